"""When cases can be tracked by group of classes, with no change to any result."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.describe.households import Households, StateFunction
from hhme.describe.mixing import Groups
from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.equations.parameters import Parameters

_SAMPLES = 4000


def check_groups(given: "Parameters") -> None:
    """Refuse groups within which a case's own class would matter."""
    disease, groups = given.disease, given.mixing.groups
    by_class = given.mask(disease.yet_to_be_infected)
    for infection in disease.infections:
        if infection.target in disease.yet_to_be_infected:
            raise _inexact(
                f"people can become susceptible again after {infection.target}, as when immunity "
                "wanes or a variant escapes it, and their class would be needed then"
            )
    if early := set(disease.yet_to_be_infected) & {*disease.infectious, *disease.away}:
        raise _inexact(f"people in {min(early)} are infectious or away before they are infected")
    if given.denominator == "class":
        raise _inexact('the denominator "class" counts the people of a case\'s own class')
    for name, column in zip(disease.compartments, given.infectivity.T, strict=True):
        require_alike(column, groups, given.classes, f"infectivity in {name}")
    for flow, rates in zip(disease.flows, given.flow_rates.T, strict=True):
        if not by_class[disease.compartments.index(flow.source)]:
            require_alike(rates, groups, given.classes, f"the rate of {flow.label}")
            for reached in getattr(flow.coverage, "values", ()):
                by_day = np.broadcast_to(reached, len(given.classes))
                require_alike(by_day, groups, given.classes, f"the coverage of {flow.label}")
    for flow in (*disease.flows, *given.status_flows):
        if flow.scale is not None:
            require_blind(flow.scale, given, f"the rule for {flow.label}")
    for outside in disease.outside_scales:
        require_blind(outside.scale, given, "the scale on transmission outside")


def why_full_states(given: "Parameters") -> str | None:
    """What, if anything, keeps the means by class from having equations of their own.

    A rate that depends on the household is correlated with the class of its cases, because classes
    live in different households. So the means would no longer give the outside force exactly.
    """
    disease = given.disease
    if disease.statuses:
        return f"the household status {disease.statuses[0].name!r}"
    if given.scaled_flows:
        return f"the rule for {given.distinct_flows[given.scaled_flows[0]].label}"
    return "a scale on transmission outside" if disease.outside_scales else None


def require_alike(values: Floats, groups: Groups, classes: tuple[str, ...], what: str) -> None:
    """Refuse `values` that differ within a group. Their last axis is the class."""
    for first, *others in groups:
        for other in others:
            if not np.array_equal(values[..., first], values[..., other]):
                raise _inexact(
                    f"{what} differs between {classes[first]} and {classes[other]}, which are in "
                    "one group. Make it the same, or put them in different groups"
                )


def require_blind(function: StateFunction, given: "Parameters", what: str) -> None:
    """A function must give the same when cases change class within their group.

    It is tried on a fixed sample of states: every kind of household is as likely as any other.
    """
    disease, heads, random = given.disease, given.population.compositions, np.random.default_rng(0)
    chances = random.dirichlet(np.ones(len(disease.compartments)) / 2, (_SAMPLES, 1))
    counts = random.multinomial(heads[random.integers(len(heads), size=_SAMPLES)], chances)
    levels = np.array([len(status.levels) for status in disease.statuses], np.int64)
    statuses, pooled = random.integers(levels, size=(_SAMPLES, len(levels))), counts.copy()
    infected = np.flatnonzero(~given.mask(disease.yet_to_be_infected))
    for first, *others in given.mixing.groups:
        for cls in others:
            pooled[:, first, infected] += counts[:, cls, infected]
            pooled[:, cls, infected] = 0
    one, other = (
        Households(each, given.classes, disease, statuses).evaluate(function, what)
        for each in (counts, pooled)
    )
    if not np.allclose(one, other, rtol=1e-12, atol=0):
        raise _inexact(
            f"{what} looks at the class of people who have been infected, and only their group is "
            "kept. Name whole groups in it, or put those classes in groups of their own"
        )


def _inexact(cause: str) -> InputError:
    return InputError(f"home_groups would not be exact: {cause}")
