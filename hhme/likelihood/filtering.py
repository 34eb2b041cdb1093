"""The forward filter: households move on between visits, and are weighted by their results."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.equations.parameters import Parameters
from hhme.errors import InputError, SolverError
from hhme.likelihood.background import Background
from hhme.likelihood.chain_loops import Visits, advance
from hhme.likelihood.chains import Chains, Group
from hhme.likelihood.constant_rates import constant_rates
from hhme.resources.memory import require_memory

_FIRST_TAIL = 1e-20
_ACCURACY = 1e-10  # of each household's likelihood, as far as truncated series go

Weights = Callable[[Floats, Floats, Floats, Floats], Sequence[Floats]]
"""Columns of weights from a visit's true positives, false negatives, false positives and true
negatives. The first is the filter."""


class Person(NamedTuple):
    """All that the data say of someone. People who agree in it share an axis."""

    cls: int
    is_index: bool
    results: tuple[tuple[float, bool], ...]  # each with its day, in order


Household = tuple[Person, ...]


class Filter:
    """Follows households that each have at least one result.

    `positive` is by compartment. With `from_population`, a household that has no index case may
    start in any state; otherwise everyone but the index cases starts susceptible.
    """

    def __init__(
        self,
        parameters: Parameters,
        households: Sequence[Household],
        place: Callable[[int], str],
        positive: Bools,
        index_in: int,
        from_population: bool,
    ) -> None:
        self._place, origin = place, parameters.transitions.infections[0][0]
        anywhere = tuple(range(len(positive)))
        kinds: dict[tuple[Group, ...], int] = {}
        chain_of, axes, self._from_population = [], [], []
        for home, members in enumerate(households):
            free = from_population and not any(person.is_index for person in members)
            others = anywhere if free else (origin,)
            groups, people = zip(
                *sorted(
                    (Group(person.cls, heads, (index_in,) if person.is_index else others), person)
                    for person, heads in Counter(members).items()
                ),
                strict=True,
            )
            if groups not in kinds:
                kinds[groups] = len(kinds)
                self._from_population += [(len(kinds) - 1, home)] if free else []
            chain_of.append(kinds[groups])
            axes.append(people)
        self._chains = chains = Chains(parameters, list(kinds), lambda c: place(chain_of.index(c)))

        self._start = np.zeros(len(chains.chain))
        for chain, kind in enumerate(kinds):
            counts = chains.counts[chains.states(chain)]
            there = [counts[:, slot, g.starts[0]] == g.heads for slot, g in enumerate(kind)]
            self._start[chains.states(chain)] = np.all(there, axis=0)
        self._start[chains.status > 0] = 0
        first, sizes = chains.events.first_state[chain_of], np.diff(chains.events.first_state)
        sizes = sizes[chain_of]
        first_share = sizes.cumsum() - sizes
        self._list_visits(axes, np.array(chain_of), sizes, first_share, positive)
        self._state_of_share = np.arange(sizes.sum()) + np.repeat(first - first_share, sizes)

    def _list_visits(
        self,
        axes: Sequence[Household],
        chain_of: np.ndarray,
        sizes: np.ndarray,
        first_share: np.ndarray,
        positive: Bools,
    ) -> None:
        days = [sorted({day for person in people for day, _ in person.results}) for people in axes]
        count = np.array([len(own) for own in days])
        states, codes = int(sizes.sum()), int(sizes @ count)
        require_memory(states, 24 * states + 8 * codes, f"{self._place(0)}: the study")
        day = np.full((len(axes), count.max()), np.inf)
        positives = self._chains.counts[:, :, positive].sum(axis=2, dtype=np.int64)
        rows: dict[tuple[int, ...], int] = {}
        code = []
        for home, (people, own) in enumerate(zip(axes, days, strict=True)):
            day[home, : len(own)] = own
            results = np.zeros((len(own), len(people), 2), np.int64)
            for slot, person in enumerate(people):
                for when, result in person.results:
                    results[own.index(when), slot, int(result)] += 1
            states_here = self._chains.states(chain_of[home])
            heads = self._chains.counts[states_here.start, : len(people)].sum(axis=1)
            for visit in results:
                negatives, found = (heads @ visit).tolist()
                keys = positives[states_here, : len(people)] @ (visit @ [1, negatives + 1])
                lookup = np.zeros(keys.max() + 1, np.uint32)
                for key in np.flatnonzero(np.bincount(keys)).tolist():
                    right, missed = divmod(key, negatives + 1)
                    tally = right, missed, found - right, negatives - missed
                    lookup[key] = rows.setdefault(tally, len(rows))
                code.append(lookup[keys])
        self._tallies = np.array(list(rows), np.float64).T
        first_code = (sizes * count).cumsum() - sizes * count
        first_code = first_code[:, None] + sizes[:, None] * np.arange(count.max())
        self.visits = Visits(chain_of, first_share, count, day, first_code, np.concatenate(code))

    def run(
        self,
        parameters: Parameters,
        outside: Floats | Background,
        weights: Weights,
        log_chance: Callable[[Floats], Floats] | None = None,
    ) -> Floats:
        """The means of the `weights` by household, visit and column, given the earlier filters.

        `outside` is a constant force by class, or a projection. `log_chance` gives each household's
        answer from the means; one that is too small to trust is worked out with longer series.
        """
        table, visits = np.column_stack(weights(*self._tallies)), self.visits
        means = np.zeros((*visits.day.shape, table.shape[1]))
        means[:, :, 0] = 1
        start = self._starts(outside)[self._state_of_share]

        days = np.unique(visits.day[visits.day < np.inf])

        def solve(chosen: Bools, tails: Floats) -> int:
            done, shares, steps = np.where(chosen, 0, visits.number), start.copy(), 0
            for first, last, rates in constant_rates(self._chains, parameters, outside, days):
                steps += 1
                arrays = tails, done, shares, means
                home = advance(self._chains.events, rates, visits, table, first, last, *arrays)
                if home >= 0:
                    raise SolverError(
                        f"{self._place(home)}: rates of up to {rates.max():.3g} a day are too "
                        "fast for this household to be followed between its tests"
                    )
            return steps

        everyone = np.ones(len(means), bool)
        steps = solve(everyone, np.full(len(means), _FIRST_TAIL)) + visits.number
        if log_chance is not None:
            # Truncation only loses chance, so the first answer is a lower bound.
            tails = np.maximum(np.exp(log_chance(means)) * _ACCURACY / steps, 1e-300)
            if (tails < _FIRST_TAIL).any():
                solve(tails < _FIRST_TAIL, tails)
        return means

    def _starts(self, outside: Floats | Background) -> Floats:
        if not self._from_population:
            return self._start
        assert isinstance(outside, Background) and outside.start is not None
        start, chains = self._start.copy(), self._chains
        for chain, home in self._from_population:
            states = chains.states(chain)
            try:
                lumped = outside.start(tuple(chains.by_class[states.start].sum(axis=1).tolist()))
            except InputError as error:
                raise InputError(f"{self._place(home)}: {error}") from None
            start[states] = lumped[chains.lumped[states]] * chains.split[states]
        return start
