"""A disease as data: compartments, and the processes between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType

import numpy as np

from hhme import limits
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.display import html_table
from hhme.describe.graph import reachable
from hhme.describe.processes import Flow, Infection, OutsideScale, listed
from hhme.describe.status import HouseholdStatus
from hhme.describe.variants import check_variants, listed_variants
from hhme.errors import InputError, concerning, unknown_name


@dataclass(frozen=True, eq=False, repr=False)
class Disease:
    """Compartments, with the infections and flows between them.

    `sir`, `seir`, `sepir` and `sedur` make the usual ones.

    Parameters
    ----------
    compartments
        The names of the compartments.
    infections
        The moves that infection causes. Everyone starts in the source of the first.
    flows
        The moves that happen at a rate, such as recovery.
    infectivity
        By compartment, the relative infectiousness of a person there: a number, or one for each
        class. A compartment that is left out has 0.
    susceptibility
        A factor on the rate of being infected by others, for all classes or for each.
    away
        Compartments whose people are not at home. They are not counted in the household's size, and
        infect nobody there.
    recovered
        The compartments in which outbreaks leave people. By default they are those from which no
        flow leads on, except back to susceptibility.
    outside_scales
        Factors on a household's transmission to others, which depend on its state.
    stages
        By name, the compartments that results add up under that name. `with_stages` fills it.
    variants
        By the name of each variant, its infectious compartments, which alone drive the infections
        that name it. Calibration, the growth rate and the start are the first variant's.
    statuses
        States of the household as a whole, such as being in quarantine.

    Examples
    --------
    >>> import hhme
    >>> sirs = hhme.Disease(
    ...     compartments=["S", "I", "R"],
    ...     infections=[hhme.Infection("S", "I")],
    ...     flows=[hhme.Flow("I", "R", mean_days=5), hhme.Flow("R", "S", mean_days=180)],
    ...     infectivity={"I": 1},
    ... )
    >>> sirs.susceptible, sirs.infectious
    (('S',), ('I',))
    """

    compartments: Sequence[str]
    infections: Sequence[Infection]
    flows: Sequence[Flow]
    infectivity: Mapping[str, PerClass]
    susceptibility: PerClass = 1.0
    _: KW_ONLY
    away: Sequence[str] = ()
    recovered: Sequence[str] | None = None
    outside_scales: Sequence[OutsideScale] = ()
    stages: Mapping[str, Sequence[str]] = field(default_factory=dict)
    variants: Mapping[str, Sequence[str]] = field(default_factory=dict)
    statuses: Sequence[HouseholdStatus] = ()

    def __post_init__(self) -> None:
        compartments = checks.names(self.compartments, "compartments")
        limits.at_most(len(compartments), limits.COMPARTMENTS, "the number of compartments")
        if not isinstance(self.infectivity, Mapping):
            raise InputError(
                "infectivity must map compartments to numbers", parameter=["infectivity"]
            )
        infectivity = {}
        for name, value in self.infectivity.items():
            with concerning("infectivity", name):
                infectivity[name] = checks.per_class(value, f"infectivity of {name}")
        checks.settle(
            self,
            compartments=compartments,
            infections=listed(Infection, self.infections, "infections"),
            flows=listed(Flow, self.flows, "flows"),
            outside_scales=listed(OutsideScale, self.outside_scales, "outside_scales"),
            statuses=listed(HouseholdStatus, self.statuses, "statuses"),
            variants=MappingProxyType(listed_variants(self.variants)),
            infectivity=MappingProxyType(infectivity),
            susceptibility=checks.per_class(self.susceptibility, "susceptibility"),
            away=checks.names(self.away, "away"),
            stages=MappingProxyType({name: tuple(of) for name, of in self.stages.items()}),
        )
        if self.recovered is not None:
            checks.settle(self, recovered=checks.names(self.recovered, "recovered"))
        self._check_names()
        self._check_roles()
        check_variants(self)
        checks.names([status.name for status in self.statuses], "statuses")

    def _check_names(self) -> None:
        used = {
            "infectivity": tuple(self.infectivity),
            "away": self.away,
            "recovered": self.recovered or (),
            **{f"stages of {name}": members for name, members in self.stages.items()},
            **{f"infection {i.source} → {i.target}": (i.source, i.target) for i in self.infections},
            **{flow.label: (flow.source, flow.target) for flow in self.flows},
        }
        for place, named in used.items():
            for name in named:
                if name not in self.compartments:
                    error = unknown_name("compartment", name, self.compartments)
                    raise InputError(f"{place}: {error}")
        checks.names((*self.compartments, *self.stages), "compartments and their stages")

    def _check_roles(self) -> None:
        if not self.infections:
            raise InputError("a disease needs an infection")
        for name in self.susceptible:
            if name in self.away:
                raise InputError(f"{name} cannot be both susceptible and away from home")
            if name in self.infectious:
                raise InputError(f"{name} cannot be both susceptible and infectious")
        for infection in self.infections:
            if infection.target in self.susceptible:
                raise InputError(
                    f"infection leads to {infection.target}, which is susceptible",
                    parameter=["infections"],
                )
        entries = [i.target for i in self.infections if i.source == self.susceptible[0]]
        if not set(entries) & set(self.cases):
            raise InputError(
                f"no flow leads from {entries[0]} to a compartment with infectivity above 0"
            )
        for name in self.recovered or ():
            if name in self.cases:
                raise InputError(
                    f"recovered: people in {name} can still infect others", parameter=["recovered"]
                )

    @cached_property
    def susceptible(self) -> tuple[str, ...]:
        """Compartments whose people can be infected. Everyone starts in the first."""
        return tuple(dict.fromkeys(infection.source for infection in self.infections))

    @cached_property
    def infectious(self) -> tuple[str, ...]:
        """Compartments with an infectivity above 0 in some class."""
        given = self.infectivity
        return tuple(c for c in self.compartments if c in given and np.count_nonzero(given[c]))

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """Compartments of active cases: people who are infectious or may yet become so."""
        backwards = [(f.target, f.source) for f in self.flows if f.source not in self.susceptible]
        found = reachable(self.infectious, backwards)
        return tuple(name for name in self.compartments if name in found)

    @cached_property
    def yet_to_be_infected(self) -> tuple[str, ...]:
        """Compartments whose people can be infected, now or after some flows."""
        backwards = [(flow.target, flow.source) for flow in self.flows if np.any(flow.rate)]
        found = reachable(self.susceptible, backwards)
        return tuple(name for name in self.compartments if name in found)

    @cached_property
    def reported(self) -> Mapping[str, tuple[str, ...]]:
        """The compartments of results, each with those that it adds up."""
        group_of = {member: name for name, members in self.stages.items() for member in members}
        shown = dict.fromkeys(group_of.get(name, name) for name in self.compartments)
        return MappingProxyType({name: tuple(self.stages.get(name, (name,))) for name in shown})

    def members(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """The compartments that `names` stand for: a staged one gives all its stages.

        Parameters
        ----------
        names
            The name of a compartment, or several.
        """
        found: list[str] = []
        for name in checks.one_or_many(names):
            if name not in self.stages and name not in self.compartments:
                raise unknown_name("compartment", name, self.reported)
            found += self.stages.get(name, (name,))
        return tuple(dict.fromkeys(found))

    def extend(
        self,
        compartments: Sequence[str] = (),
        flows: Sequence[Flow] = (),
        *,
        infections: Sequence[Infection] = (),
        infectivity: Mapping[str, PerClass] | None = None,
        away: Sequence[str] = (),
        outside_scales: Sequence[OutsideScale] = (),
        statuses: Sequence[HouseholdStatus] = (),
        variants: Mapping[str, Sequence[str]] | None = None,
    ) -> "Disease":
        """A copy of this disease with more in it.

        Parameters
        ----------
        compartments
            The names of the new compartments.
        flows, infections
            The new moves. A flow from a staged compartment leaves every stage, and a move into one
            enters its first.
        infectivity
            Relative infectiousness by compartment. It replaces any that a compartment had.
        away, outside_scales, statuses
            More of each, as in `Disease`.
        variants
            By variant, infectious compartments to add to it.

        Examples
        --------
        >>> import hhme
        >>> stay = [hhme.Flow("I", "H", 0.01), hhme.Flow("H", "R", mean_days=10)]
        >>> hhme.sir().extend(["H"], stay, away=["H"])
        <Disease S I R H, infectious in I>
        """

        def first(name: str) -> str:
            return self.stages.get(name, (name,))[0]

        added_to = listed_variants(variants or {})
        added = [
            replace(flow, source=source, target=first(flow.target))
            for flow in listed(Flow, flows, "flows")
            for source in self.stages.get(flow.source, (flow.source,))
        ]
        routes = [
            replace(infection, target=first(infection.target))
            for infection in listed(Infection, infections, "infections")
        ]
        return replace(
            self,
            compartments=(*self.compartments, *checks.names(compartments, "compartments")),
            infections=(*self.infections, *routes),
            flows=(*self.flows, *added),
            infectivity={**self.infectivity, **(infectivity or {})},
            away=(*self.away, *checks.names(away, "away")),
            outside_scales=(*self.outside_scales, *outside_scales),
            statuses=(*self.statuses, *statuses),
            variants={
                name: (*self.variants.get(name, ()), *added_to.get(name, ()))
                for name in {**self.variants, **added_to}
            },
        )

    def with_stages(self, name: str, stages: int) -> "Disease":
        """A copy in which a compartment has an Erlang duration, with the same mean and branching.

        Parameters
        ----------
        name
            The compartment. Its stages are "NAME.1", "NAME.2" and so on, which results add up.
        stages
            The number of stages. More give a less variable duration, and more states.

        Examples
        --------
        >>> import hhme
        >>> hhme.seir().with_stages("E", 2).compartments
        ('S', 'E.1', 'E.2', 'I', 'R')
        """
        checks.position(name, self.compartments, "compartment")
        count = checks.whole_number(stages, f"stages of {name}", 1, limits.COMPARTMENTS)
        if count == 1:
            return self
        exits = [flow for flow in self.flows if flow.source == name]
        if name in self.susceptible or not exits or name not in self.reported:
            raise InputError(f"{name} cannot have stages: it has no duration of its own")
        if any((f.scale, f.start, f.end, f.coverage) != (None,) * 4 for f in exits):
            raise InputError(f"give {name} its stages before adding dated or scaled flows from it")
        if len({np.size(flow.rate) for flow in exits} - {1}) > 1:
            raise InputError(f"the flows from {name} have lists of rates of different lengths")
        chain = [f"{name}.{i + 1}" for i in range(count)]
        pace = np.asarray(sum(np.array(flow.rate) for flow in exits)) * count

        def spread(names: Iterable[str]) -> list[str]:
            return [new for old in names for new in (chain if old == name else [old])]

        def staged(flow: Flow) -> Flow:
            if flow.source == name:
                return replace(flow, source=chain[-1], rate=np.multiply(flow.rate, count).tolist())
            return replace(flow, target=spread([flow.target])[0])

        return replace(
            self,
            compartments=spread(self.compartments),
            infections=[replace(i, target=spread([i.target])[0]) for i in self.infections],
            flows=[*map(staged, self.flows), *(Flow(*at, pace.tolist()) for at in pairwise(chain))],
            infectivity={new: v for old, v in self.infectivity.items() for new in spread([old])},
            away=spread(self.away),
            recovered=None if self.recovered is None else spread(self.recovered),
            stages={**self.stages, name: chain},
            variants={variant: spread(own) for variant, own in self.variants.items()},
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Disease) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self.compartments)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        return tuple(getattr(self, part.name) for part in fields(self))

    def __repr__(self) -> str:
        return f"<Disease {' '.join(self.reported)}, infectious in {', '.join(self.infectious)}>"

    def _repr_html_(self) -> str:
        rows = [[i.source, i.target, "infection"] for i in self.infections]
        rows += [[f.source, f.target, str(np.round(f.rate, 4))] for f in self.flows]
        return html_table(repr(self)[1:-1], ["from", "to", "rate per day"], rows)
