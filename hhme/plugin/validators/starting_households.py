"""The households of day 0 in a finite population: who lives with whom, and in what state."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import hhme
from hhme.plugin.array_types import Floats, Ints
from hhme.plugin.sampling import round_fairly
from hhme.plugin.validators.model_description import ModelDescription

_CHUNK = 65_536  # states decoded at a time
_NEARLY_WHOLE = 0.01  # of a case
_MOST_FIXED = 10**8  # cases: among more, chance hardly moves their number


def draw_population(
    description: ModelDescription, households: int, rng: np.random.Generator
) -> tuple[hhme.Population, int]:
    """The population that the policies make of a finite one, and its number of households.

    A policy may define `draw_population(population, households, rng)`, which returns the same two
    things. Otherwise, or where a subclass overrides only `change_population`, that is used.

    Parameters
    ----------
    description
        The model and its policies.
    households
        The number of households before any policy acts.
    rng
        The source of random numbers.
    """
    population = description.model.population
    for policy in description.policies:
        if _draws_its_own(policy):
            population, households = policy.draw_population(population, households, rng)  # type: ignore[attr-defined]
        else:
            population = policy.change_population(population)
    return population, households


def _draws_its_own(policy: hhme.Policy) -> bool:
    nearest = next(vars(kind) for kind in type(policy).__mro__ if _changes_population(kind))
    return "draw_population" in nearest


def _changes_population(kind: type) -> bool:
    return not {"draw_population", "change_population"}.isdisjoint(vars(kind))


class _CampaignsToCome(hhme.Policy):
    """Puts off the campaigns that have dates, so that day 0 is seen before any of their doses."""

    def change_disease(self, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
        flows = [
            flow
            if isinstance(flow.coverage, float | tuple | None)
            else replace(flow, coverage=hhme.Series([1.0], [flow.rate]))
            for flow in disease.flows
        ]
        return disease if tuple(flows) == disease.flows else replace(disease, flows=flows)


class _States(NamedTuple):
    """The states in which households of one composition may start."""

    block: int
    places: Ints
    chance: Floats
    cases: Ints


class DayZero:
    """Draws each household's state from the ODE's start, given its composition.

    The number of cases is not left to chance. A `prevalence` that stands for one case gives exactly
    one in every draw, and one that stands for 2.4 gives two or three. A `start` that lists every
    state's share keeps those shares, so there only the number of households with a case is fixed.

    Parameters
    ----------
    description
        The model and its policies.
    prevalence, immunity, start, start_date, immunity_from, outcomes
        As in `Model.project`.
    """

    def __init__(
        self,
        description: ModelDescription,
        prevalence: float,
        immunity: float,
        start: ArrayLike | Mapping[str, Any] | None,
        start_date: datetime.date | str | None = None,
        immunity_from: Literal["early_growth", "epidemic"] = "early_growth",
        outcomes: Sequence[hhme.Outcome] = (),
    ) -> None:
        model = description.standing
        if start is None:
            shares = model.start(prevalence, immunity, immunity_from=immunity_from)
        else:
            kept = description.model.project(
                1e-6,
                prevalence=prevalence,
                immunity=immunity,
                immunity_from=immunity_from,
                start=start,
                policies=(*description.policies, _CampaignsToCome()),
                outcomes=outcomes,
                start_date=start_date,
                keep_distributions=True,
            ).distributions
            assert kept is not None
            shares = kept[0]
        self._space, self._origin = model.space, description.among(model.disease.susceptible[:1])
        self._first_levels = [
            i == 0 for each in model.disease.statuses for i in range(len(each.levels))
        ]
        self._exact = start is None or isinstance(start, Mapping)
        self._states: dict[tuple[int, ...], _States] = {}
        cases_a_household, is_case = 0.0, description.cases(description.undated)
        is_case = np.pad(is_case, ((0, 0), (0, len(self._first_levels))))
        for block, heads in enumerate(model.population.compositions.tolist()):
            own = shares[model.space.offsets[block] : model.space.offsets[block + 1]]
            if len(index := np.flatnonzero(own > 0)):
                chunks = np.array_split(index, -(-len(index) // _CHUNK))
                cases = np.concatenate([self._decode(block, c)[:, is_case].sum(1) for c in chunks])
                chance = own[index] / own[index].sum()
                self._states[tuple(heads)] = _States(block, index, chance, cases.astype(np.int64))
                cases_a_household += float(own[index] @ cases)
        self.prevalence = cases_a_household / model.population.mean_size
        """The share of people who are cases on day 0."""

    def draw(
        self, population: hhme.Population, households: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Ints]:
        """Head counts by state, class and compartment, and the number of households in each state.

        After the compartments comes a column for each of the description's `levels`, in which the
        first class has 1 if the household is at that level.

        Parameters
        ----------
        population, households
            As `draw_population` gives them.
        rng
            The source of random numbers.
        """
        allotted = round_fairly(population.shares * households, rng)
        counts, numbers, known, totals = [], [], [], []
        for heads, number in zip(population.compositions, allotted, strict=True):
            if number and (states := self._states.get(tuple(heads.tolist()))):
                known.append(states)
                totals.append(number)
            elif number:
                # The ODE has no such household. The comparison of sizes will show that.
                levels = np.outer(np.arange(len(heads)) == 0, self._first_levels)
                counts.append(np.hstack([np.outer(heads, self._origin), levels])[None])
                numbers.append(np.array([number]))
        chances = np.zeros((len(known), population.sizes.max() + 2))
        for row, states in zip(chances, known, strict=True):
            row[:] = np.bincount(states.cases, states.chance, len(row))
        by_cases = _households_by_cases(np.array(totals, np.int64), chances, rng)
        wanted = self.prevalence * population.mean_size * households
        if self._exact and wanted < _MOST_FIXED:
            _set_cases(by_cases, chances, _whole_cases(wanted, rng), rng)
        for states, row in zip(known, by_cases, strict=True):
            drawn = np.zeros(len(states.places), np.int64)
            for cases in np.flatnonzero(row):
                alike = states.cases == cases
                drawn[alike] = _multinomial(row[cases], states.chance[alike], rng)
            counts.append(self._decode(states.block, states.places[drawn > 0]))
            numbers.append(drawn[drawn > 0])
        return np.concatenate(counts).astype(np.int16), np.concatenate(numbers)

    def _decode(self, block: int, index: Ints) -> np.ndarray:
        """Head counts by class and compartment, listing only the stretches that hold a state."""
        stretches = np.split(index, np.flatnonzero(np.diff(index // 512)) + 1)
        return np.concatenate(
            [
                self._listed(block, range(each[0], each[-1] + 1))[each - each[0]]
                for each in stretches
            ]
        )

    def _listed(self, block: int, states: range) -> np.ndarray:
        counts = self._space.counts(block, states)[:, 0]
        if not self._first_levels:
            return counts
        levels = np.zeros((*counts.shape[:2], len(self._first_levels)), counts.dtype)
        columns = self._space.statuses(block, states)[:, 0] + np.flatnonzero(self._first_levels)
        np.put_along_axis(levels[:, 0], columns, 1, axis=1)
        return np.concatenate([counts, levels], axis=2)


def _multinomial(number: int, weights: Floats, rng: np.random.Generator) -> Ints:
    # Rare outcomes first: the draw loses digits in what is left after the common ones.
    order, drawn = np.argsort(weights, kind="stable"), np.zeros(len(weights), np.int64)
    drawn[order] = rng.multinomial(number, weights[order] / weights.sum())
    return drawn


def _whole_cases(expected: float, rng: np.random.Generator) -> int:
    if round(expected) and abs(expected - round(expected)) < _NEARLY_WHOLE:
        return round(expected)
    return int(expected + rng.random())


def _households_by_cases(totals: Ints, chances: Floats, rng: np.random.Generator) -> Ints:
    """The number of households by composition and by cases in them. `chances` has those axes."""
    table = np.zeros(chances.shape, np.int64)
    some = np.where(chances[:, 0] > 0, chances[:, 1:].sum(axis=1), 1)
    with_a_case = np.minimum(round_fairly(some * totals, rng), totals)
    table[:, 0] = totals - with_a_case
    for row in np.flatnonzero(with_a_case):
        table[row, 1:] = _multinomial(with_a_case[row], chances[row, 1:], rng)
    return table


def _set_cases(table: Ints, chances: Floats, wanted: int, rng: np.random.Generator) -> None:
    """Clear random households of cases, then seed others, until `table` holds `wanted` cases."""
    cases = np.arange(table.shape[1])
    missing = wanted - int(table.sum(axis=0) @ cases)
    possible = (chances[:, :1] > 0) & (cases > 0)
    while missing:
        if missing < 0:
            weights, step = table * possible.astype(float), -1
        else:
            weights, step = table[:, :1] * chances * (possible & (cases <= missing)), 1
        if not weights.any():
            return
        row, column = divmod(rng.choice(table.size, p=weights.ravel() / weights.sum()), len(cases))
        table[row, column] += step
        table[row, 0] -= step
        missing -= step * int(column)
