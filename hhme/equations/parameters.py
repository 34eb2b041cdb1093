"""A model's description as arrays, and the transitions that its structure must have."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.describe import checks
from hhme.describe.disease import Disease
from hhme.describe.graph import reachable
from hhme.describe.mixing import Groups, Mixing
from hhme.describe.population import Population
from hhme.describe.processes import Flow, OutsideScale
from hhme.describe.roles import Roles, roles_of
from hhme.equations.case_groups import check_groups, why_full_states
from hhme.equations.course import whole_infectivity
from hhme.errors import InputError, concerning

Denominator = Literal["others", "class"]


class Transitions(NamedTuple):
    """Which events exist, whatever their rates. Models that agree in this share one structure."""

    flows: tuple[tuple[int, int], ...]
    """The source and target of each. Flows that differ only in rate or dates count as one."""
    possible: tuple[tuple[bool, ...], ...]
    """By class and flow: whether its rate is ever above 0."""
    together: tuple[bool, ...]
    """By flow: whether all of a household's people move at once."""
    infections: tuple[tuple[int, int], ...]
    variants: tuple[int, ...]
    """By infection."""
    status_flows: tuple[tuple[int, int, int], ...]
    """The status of each, and its source and target levels."""
    separable: bool
    """Whether every rate is a sum over the axes of a block, so that it can have two factors."""


@dataclass(frozen=True, eq=False)
class Parameters:
    """All that a model is given. Arrays have the class on their first axis."""

    population: Population
    disease: Disease
    mixing: Mixing
    denominator: Denominator
    density_exponent: float
    beta_int: float | None
    beta_ext: float | None

    def check(self) -> None:
        """Raise now if a list of values does not match the classes."""
        with concerning("disease"):
            for name in ("flow_rates", "relative_susceptibility", "infectivity", "susceptibility"):
                getattr(self, name)
        if self.has_groups:
            with concerning("mixing", "home_groups"):
                check_groups(self)

    def with_rates(self, **rates: float) -> "Parameters":
        """With another `beta_int`, `beta_ext` or `density_exponent`. No cached array depends on
        those, so all are shared."""
        other = copy(self)
        checks.settle(other, **rates)
        return other

    def has_events_of(self, other: "Parameters") -> bool:
        """Whether the two diseases are plain ones that differ in their rates alone."""
        return (
            self.transitions == other.transitions
            and self.transitions.separable
            and self.disease.compartments == other.disease.compartments
            and list(self.disease.variants) == list(other.disease.variants)
            and self.term_of_flow == other.term_of_flow
            and not (self.done_before_day_0 or other.done_before_day_0)
        )

    @property
    def has_groups(self) -> bool:
        return any(len(own) > 1 for own in self.mixing.home_groups.values())

    @property
    def case_groups(self) -> Groups | None:
        """The groups by which cases are tracked, or None if they are tracked by class."""
        return self.mixing.groups if self.has_groups and not why_full_states(self) else None

    def rate(self, name: Literal["beta_int", "beta_ext"]) -> float:
        """One of the two transmission rates, which must be known by now."""
        if (rate := getattr(self, name)) is None:
            message = f"the model has no {name} yet: give it, or call calibrate"
            raise InputError(message, parameter=[name])
        return float(rate)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.population.classes

    def mask(self, names: Iterable[str]) -> Bools:
        """By compartment: whether it is among `names`."""
        chosen = set(names)
        return np.array([name in chosen for name in self.disease.compartments])

    @cached_property
    def flow_rates(self) -> Floats:
        """By class and flow of the disease."""
        return self._columns((flow.rate, f"{flow.label}: rate") for flow in self.disease.flows)

    @cached_property
    def relative_susceptibility(self) -> Floats:
        """By class and infection."""
        routes = self.disease.infections
        return self._columns((i.susceptibility, f"susceptibility in {i.source}") for i in routes)

    @cached_property
    def infectivity(self) -> Floats:
        """By class and compartment."""
        given, names = self.disease.infectivity, self.disease.compartments
        return self._columns((given.get(name, 0.0), f"infectivity of {name}") for name in names)

    @cached_property
    def infectivity_by_variant(self) -> Floats:
        """By variant, class and compartment. A disease without variants counts as one."""
        own = self.disease.variants.values()
        return np.array(
            [self.infectivity * self.mask(names) for names in own] or [self.infectivity]
        )

    @cached_property
    def cases_by_variant(self) -> Bools:
        """By variant and compartment: where its infectious people are, or will be after flows."""
        disease = self.disease
        backwards = [(f.target, f.source) for f in disease.flows if f.source in disease.cases]
        own = list(disease.variants.values()) or [disease.cases]
        return np.array([self.mask(reachable(names, backwards)) for names in own])

    @property
    def n_forces(self) -> int:
        """One force of infection acts on each class for each variant."""
        return len(self.classes) * (len(self.disease.variants) or 1)

    @cached_property
    def case_places(self) -> list[int]:
        """The positions of the compartments of active cases."""
        return list(map(self.disease.compartments.index, self.disease.cases))

    @cached_property
    def contacts(self) -> Floats:
        """sus[a] · home[a,b]."""
        return self.susceptibility[:, None] * self.mixing.home

    @cached_property
    def away(self) -> Bools:
        return self.mask(self.disease.away)

    @cached_property
    def unit_coupling_by_setting(self) -> Floats:
        """sus[a] · outside[a,b] / <N_b>, or 0 for a class that holds nobody."""
        contacts, people = (
            self.susceptibility[:, None] * self.mixing.by_setting,
            self.population.class_means,
        )
        return np.divide(contacts, people, out=np.zeros_like(contacts), where=people > 0)

    @cached_property
    def by_coverage(self) -> Bools:
        """By flow of the disease: whether it has a coverage in place of a rate."""
        return np.array([flow.coverage is not None for flow in self.disease.flows], bool)

    @property
    def done_before_day_0(self) -> list[tuple[int, Floats]]:
        """The distinct flow and coverage by class of each campaign that has no days."""
        flows = enumerate(self.disease.flows)
        done = [i for i, flow in flows if isinstance(flow.coverage, float | tuple)]
        return [(self.term_of_flow[i], self.flow_rates[:, i]) for i in done]

    @cached_property
    def status_flows(self) -> list[Flow]:
        return [flow for status in self.disease.statuses for flow in status.flows]

    @cached_property
    def status_rates(self) -> Floats:
        return np.array([flow.rate for flow in self.status_flows], np.float64)

    @cached_property
    def status_factors(self) -> Floats:
        """Outward, inward and within, for each combination of levels, the last changing fastest."""
        factors = np.ones((3, 1))
        for status in self.disease.statuses:
            kinds = status.outward, status.inward, status.within
            own = np.array([[kind.get(level, 1.0) for level in status.levels] for kind in kinds])
            factors = (factors[:, :, None] * own[:, None]).reshape(3, -1)
        return factors

    @cached_property
    def has_functions(self) -> bool:
        """Whether any rate depends on a user's function of the household's state."""
        return any(process.scale is not None for kind in self.dated_kinds for process in kind)

    @property
    def dated_kinds(self) -> tuple[Sequence[Flow | OutsideScale], ...]:
        """The processes that may have dates: flows of people, those of statuses, outside scales."""
        return self.disease.flows, self.status_flows, self.disease.outside_scales

    @cached_property
    def undated(self) -> tuple[Bools, Bools, Bools]:
        """For each of the `dated_kinds`, the processes that have no dates."""
        flows, changes, scales = (
            np.array([process.start is process.end is None for process in processes], bool)
            for processes in self.dated_kinds
        )
        return flows, changes, scales

    @cached_property
    def undated_rates(self) -> Floats:
        """By class and distinct flow, while no dated flow acts."""
        return self.rates_while(self.undated[0])

    def rates_while(self, flows_on: Bools) -> Floats:
        """By class and distinct flow, while those flows of the disease act. Campaigns have none."""
        return self.by_distinct_flow(self.flow_rates * (flows_on & ~self.by_coverage))

    @property
    def whole_infectivity(self) -> Floats:
        """By variant and class: infectivity summed over a case's course."""
        return whole_infectivity(self) if self.scaled_flows else self._whole_infectivity

    @cached_property
    def _whole_infectivity(self) -> Floats:
        return whole_infectivity(self)

    @cached_property
    def susceptibility(self) -> Floats:
        return checks.by_class(self.disease.susceptibility, self.classes, "susceptibility")

    def _columns(self, values: Iterable[tuple[checks.PerClass, str]]) -> Floats:
        size = len(classes := self.classes)
        columns = [
            [value] * size if isinstance(value, float) else checks.by_class(value, classes, what)
            for value, what in values
        ]
        return np.array(columns, np.float64).reshape(-1, size).T

    @cached_property
    def term_of_flow(self) -> list[int]:
        """For each flow of the disease, its place in `distinct_flows`."""
        kinds: list[tuple[object, ...]] = []
        given = [
            (flow.source, flow.target, flow.scale, flow.whole_households and moves)
            for flow, moves in zip(
                self.disease.flows, (self.flow_rates.T > 0).tolist(), strict=True
            )
        ]
        for kind in given:
            if kind not in kinds:
                kinds.append(kind)
        return [kinds.index(kind) for kind in given]

    @cached_property
    def distinct_flows(self) -> list[Flow]:
        """The first of each set of flows that differ only in rate or dates."""
        terms = self.term_of_flow
        return [self.disease.flows[terms.index(term)] for term in dict.fromkeys(terms)]

    @cached_property
    def scaled_flows(self) -> list[int]:
        """The distinct flows whose rate depends on the household's state."""
        return [i for i, flow in enumerate(self.distinct_flows) if flow.scale is not None]

    def by_distinct_flow(self, rates: Floats) -> Floats:
        """Rates by class and flow of the disease, added up by distinct flow."""
        if len(self.distinct_flows) == len(self.term_of_flow):
            return rates
        return rates @ np.equal.outer(self.term_of_flow, range(len(self.distinct_flows)))

    @cached_property
    def transitions(self) -> Transitions:
        disease, position = self.disease, self.disease.compartments.index
        together = tuple(flow.whole_households for flow in self.distinct_flows)
        variants: list[str | None] = [*disease.variants, None]
        whole = disease.outside_scales, disease.away, disease.statuses, self.scaled_flows, *together
        return Transitions(
            tuple((position(flow.source), position(flow.target)) for flow in self.distinct_flows),
            tuple(map(tuple, (self.by_distinct_flow(self.flow_rates) > 0).tolist())),
            together,
            tuple((position(i.source), position(i.target)) for i in disease.infections),
            tuple(variants.index(i.variant) for i in disease.infections),
            tuple(
                (i, status.levels.index(flow.source), status.levels.index(flow.target))
                for i, status in enumerate(disease.statuses)
                for flow in status.flows
            ),
            separable=not any(whole),
        )

    def roles(self, flow_rates: Floats) -> Roles:
        """What each compartment means to each class, while the distinct flows have those rates."""
        return self._roles(flow_rates > 0)

    @cached_property
    def _roles(self) -> Callable[[Bools], Roles]:
        return roles_of(self.disease, self.distinct_flows, self.infectivity > 0)
