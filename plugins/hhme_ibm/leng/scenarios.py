"""Who may form a bubble with whom, and the pairs of households that follow."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hhme
from hhme.plugin import Ints, Record
from hhme.plugin.sampling import deal_groups
from hhme_ibm.leng.ages import Ages
from hhme_ibm.leng.parameters import Parameters

Count = Annotated[int, Field(ge=0, strict=True)]
Mask = NDArray[np.bool_]


class Pairing(Record):
    """A rule by which eligible households pair at random.

    Parameters
    ----------
    ages
        The age band or class whose members are counted.
    at_least, at_most
        The fewest and most such people in an eligible household. By default there is no most.
    partner
        Whether the partner is another "eligible" household, or "any" household.
    """

    ages: str = "0+"
    at_least: Count = 1
    at_most: Count | None = None
    partner: Literal["eligible", "any"] = "eligible"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.at_most is not None and self.at_most < self.at_least:
            raise ValueError(f"at_most ({self.at_most}) is below at_least ({self.at_least})")
        return self


class Scenario(Record):
    """Who forms bubbles with whom.

    Parameters
    ----------
    name
        Its name in tables and plots.
    pairings
        Rules that are applied in turn, to the households that are still alone.
    contacts
        "clustered" keeps the bubbles. The others deal the bubbles' transmissions out again at
        random, as "fixed" contacts (a link that works both ways still does) or "varying" ones.
    """

    name: str
    pairings: tuple[Pairing, ...] = ()
    contacts: Literal["clustered", "fixed", "varying"] = "clustered"

    @model_validator(mode="after")
    def _plainly_named(self) -> Self:
        # Such a name is inert in a spreadsheet, a terminal and a plot.
        if not re.fullmatch(r"[^\W_][\w .+:/-]{0,59}", self.name):
            raise ValueError(
                f"name: {self.name!r} must start with a letter or digit and hold up to 60 "
                "letters, digits, spaces and . + : / - _"
            )
        return self


_YOUNG_FAMILIES, _LIVING_ALONE, _ALL = Pairing(ages="0-9"), Pairing(at_most=1), Pairing()
SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario(name="C1"),
        Scenario(name="C2", pairings=(_ALL,), contacts="fixed"),
        Scenario(name="C3", pairings=(_ALL,), contacts="varying"),
        Scenario(name="1", pairings=(_YOUNG_FAMILIES,)),
        Scenario(name="2", pairings=(Pairing(ages="0-19"),)),
        Scenario(name="3", pairings=(_LIVING_ALONE,)),
        Scenario(name="4", pairings=(Pairing(ages="20+", at_most=1, partner="any"),)),
        Scenario(name="5", pairings=(_YOUNG_FAMILIES, _LIVING_ALONE)),
        Scenario(name="6", pairings=(_ALL,)),
    )
}


def resolve(wanted: Sequence[str | Scenario] | None) -> list[Scenario]:
    """Scenarios from names and objects. "C2:4" and "C3:4" are the comparators of scenario 4."""
    if wanted is None:
        return list(SCENARIOS.values())
    entries = [wanted] if isinstance(wanted, str | Scenario) else list(wanted)
    known = SCENARIOS | {entry.name: entry for entry in entries if isinstance(entry, Scenario)}
    chosen: dict[str, Scenario] = {}
    for entry in entries:
        scenario = entry if isinstance(entry, Scenario) else named(str(entry), known)
        earlier = chosen.setdefault(scenario.name, scenario)
        if scenario != earlier or scenario != SCENARIOS.get(scenario.name, scenario):
            raise hhme.InputError(f"two different scenarios are named {scenario.name!r}")
    if not chosen:
        raise hhme.InputError("scenarios is empty")
    return list(chosen.values())


def named(name: str, known: dict[str, Scenario]) -> Scenario:
    comparator, _, of = name.partition(":")
    if name in known:
        return known[name]
    if comparator in ("C2", "C3") and of in known:
        return known[of].replace(name=name, contacts=SCENARIOS[comparator].contacts)
    raise hhme.InputError(
        f"unknown scenario {name!r}. Known: {', '.join(known)}, and C2:NAME or C3:NAME for "
        "the comparators of one of them"
    )


class Matchmaker:
    """A scenario's rules, worked out for each composition of a population."""

    def __init__(
        self, scenario: Scenario, population: hhme.Population, parameters: Parameters
    ) -> None:
        ages, heads = Ages(population.classes, parameters.ages), population.compositions
        self.scenario, self.parameters = scenario, parameters
        self.allowed = np.ones(len(heads), np.bool_)
        if parameters.shielded is not None:
            self.allowed = heads @ ages.members(parameters.shielded, "shielded") == 0
        self.eligible = []
        for rule in scenario.pairings:
            count = heads @ ages.members(rule.ages, f"scenario {scenario.name}")
            most = np.inf if rule.at_most is None else rule.at_most
            self.eligible.append((rule.at_least <= count) & (count <= most))

    def pairs(self, kinds: Ints, rng: np.random.Generator) -> Ints:
        """Rows of two households in close contact, for households of compositions `kinds`."""
        allowed = self.allowed[kinds]
        first = self._round(kinds, allowed, self.parameters.uptake, rng)
        if not self.parameters.non_adherence:
            return first
        partner = np.full(len(kinds), -1)
        partner[first] = first[:, ::-1]
        second = self._round(kinds, partner >= 0, self.parameters.non_adherence, rng)
        return np.concatenate([first, second[partner[second[:, 0]] != second[:, 1]]])

    def _round(self, kinds: Ints, willing: Mask, share: float, rng: np.random.Generator) -> Ints:
        free = self.allowed[kinds]
        found = [np.empty((0, 2), np.int64)]
        for rule, eligible in zip(self.scenario.pairings, self.eligible, strict=True):
            seeking = free & willing & eligible[kinds]
            # Seekers who choose in turn from all that are free reveal part of a random matching.
            pairs = deal_groups(np.flatnonzero(free if rule.partner == "any" else seeking), 2, rng)
            pairs = pairs[seeking[pairs].any(axis=1)]
            pairs = pairs[: round(share * len(pairs))]
            free[pairs] = False
            found.append(pairs)
        return np.concatenate(found)
