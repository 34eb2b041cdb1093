"""Simulated household studies, as tables that hhme's kinds of data can read.

Households are drawn from the model's population. They do not infect one another, and dated flows
and campaigns play no part.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import hhme
from hhme.plugin import Ints, check
from hhme.plugin.validators import ModelDescription, by_class
from hhme_ibm.events.household_counts import HouseholdCounts
from hhme_ibm.events.timeline import Timeline

Columns = dict[str, list[Any]]
_LONGEST_OUTBREAK = 100_000.0  # days
_MOST_COPIES = 128  # the compartments that a disease may have


def simulate_outcomes(
    model: hhme.Model,
    households: int,
    *,
    escape: float | Sequence[float] = 1.0,
    index_cases: int = 0,
    at_least_one: bool = False,
    seed: int = 0,
) -> Columns:
    """Who is infected in each household's outbreak, for `hhme.PersonOutcomes`.

    Parameters
    ----------
    model
        It needs `beta_int`. Its disease may have no flow into or out of a susceptible compartment.
    households
        The number of households to draw.
    escape
        The chance that a person escapes infection from outside; one number, or one for each class.
    index_cases
        The members, chosen at random, who are infected to begin with.
    at_least_one
        Leave out the households in which nobody is infected.
    seed
        The same seed gives the same study.
    """
    disease, classes = model.disease, model.population.classes
    for flow in disease.flows:
        if {flow.source, flow.target} & set(disease.susceptible):
            raise hhme.InputError(f"with the {flow.label}, final outcomes cannot be simulated")
    spared = by_class(escape, classes, "escape")
    check.number(spared.max(), "escape", 0, 1)
    study = _Study(model, households, index_cases, 0.0, seed)
    routes = [each for each in disease.infections if each.source == disease.susceptible[0]]
    targets = np.array([disease.compartments.index(route.target) for route in routes])
    weights = np.column_stack([by_class(r.susceptibility, classes, "it") for r in routes])
    weights[~weights.any(axis=1)] = 1
    onward = weights.cumsum(axis=1)[study.cls]
    route = (onward <= study.rng.random((len(onward), 1)) * onward[:, -1:]).sum(axis=1)
    first = study.index | (study.rng.random(len(onward)) >= spared[study.cls])
    study.state[first] = targets[route[first]]
    study.advance(math.inf)
    infected = study.state != study.origin
    kept = study.with_any(infected) if at_least_one else np.ones(len(infected), bool)
    return study.columns(kept) | {"infected": infected[kept].astype(int).tolist()}


def simulate_final_sizes(model: hhme.Model, households: int, **settings: Any) -> Columns:
    """The study of `simulate_outcomes`, counted for `hhme.FinalSizes`.

    Parameters
    ----------
    model, households, **settings
        The arguments of `simulate_outcomes`.
    """
    people = simulate_outcomes(model, households, **settings)
    homes = np.unique(people["household"], return_inverse=True)[1]
    infected = np.bincount(homes, people["infected"]).astype(int)
    tally = sorted(
        Counter(zip(np.bincount(homes).tolist(), infected.tolist(), strict=True)).items()
    )
    return {
        "size": [size for (size, _), _ in tally],
        "infected": [cases for (_, cases), _ in tally],
        "households": [number for _, number in tally],
    }


def simulate_tests(
    model: hhme.Model,
    households: int,
    days: Sequence[float],
    *,
    positive_in: str | Sequence[str],
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    index_in: str | None = None,
    outside_force: float | Sequence[float] = 0.0,
    at_least_one: bool = False,
    seed: int = 0,
) -> Columns:
    """Tests of every member of each household, for `hhme.RepeatedTests`.

    Parameters
    ----------
    model, households, seed
        As in `simulate_outcomes`, but any flows are allowed.
    days
        The days of the tests.
    positive_in
        The compartments whose people are truly positive.
    sensitivity, specificity
        The chance of the right result for someone who is truly positive, and for anyone else.
    index_in
        If given, one member of each household, chosen at random, is in it on day 0.
    outside_force
        The rate of infection from outside, per day; one number, or one for each class.
    at_least_one
        Leave out the households with no positive result.
    """
    disease, days = model.disease, sorted(check.number(day, "days") for day in days)
    if not days:
        raise hhme.InputError("days needs the day of at least one test")
    chance = np.where(
        np.isin(disease.compartments, disease.members(positive_in)),
        check.number(sensitivity, "sensitivity", 0, 1),
        1 - check.number(specificity, "specificity", 0, 1),
    )
    study = _Study(model, households, int(index_in is not None), outside_force, seed)
    if index_in is not None:
        study.state[study.index] = disease.compartments.index(disease.members(index_in)[0])
    results = np.zeros((len(study.state), len(days)), int)
    for visit, wait in enumerate(np.diff(days, prepend=0).tolist()):
        study.advance(wait)
        results[:, visit] = study.rng.random(len(results)) < chance[study.state]
    kept = study.with_any(results.sum(axis=1)) if at_least_one else np.ones(len(results), bool)
    tests = {"day": days * int(kept.sum()), "result": results[kept].ravel().tolist()}
    return study.columns(np.flatnonzero(kept).repeat(len(days))) | tests


class _Study:
    """People, in order of household, each with a class and a compartment."""

    def __init__(
        self, model: hhme.Model, households: int, index_cases: int, outside_force: Any, seed: int
    ) -> None:
        self.rng = rng = np.random.default_rng(check.whole_number(seed, "seed"))
        population, disease = model.population, model.disease
        if disease.variants or disease.statuses:
            raise hhme.InputError("a study with variants or household statuses cannot be simulated")
        check.whole_number(index_cases, "index_cases", 0, int(population.sizes.min()))
        number = check.whole_number(households, "households", 1)
        heads = rng.choice(population.compositions, number, p=population.shares)
        self.classes, sizes = population.classes, heads.sum(axis=1)
        self.home = np.arange(number).repeat(sizes)
        self.cls = np.tile(np.arange(len(self.classes)), number).repeat(heads.ravel())
        self.seat = np.arange(len(self.home)) - (sizes.cumsum() - sizes)[self.home]
        self.index = np.lexsort((rng.random(len(self.home)), self.home)).argsort()
        self.index = self.seat[self.index] < index_cases
        self.origin = disease.compartments.index(disease.susceptible[0])
        self.state = np.full(len(self.home), self.origin)
        self._shape = len(self.classes), int(sizes.max()), len(disease.compartments)
        check.whole_number(
            math.prod(self._shape[1:]), "members times compartments", 1, _MOST_COPIES
        )
        seated = model.replace(disease=_seated(disease, self._shape[1]), beta_ext=0.0)
        self._description = ModelDescription(seated, ())
        self._timeline = Timeline(self._description, 1.0, outside_force, None, None)

    def advance(self, days: float) -> None:
        """Move everyone on, or with infinite `days`, until no case is left."""
        counts = np.zeros((self.home[-1] + 1, *self._shape), np.int16)
        counts[self.home, self.cls, self.seat, self.state] = 1
        states, which = np.unique(counts, axis=0, return_inverse=True)
        # The simulation only counts households by state, so each starting state has its own run.
        for i, state in enumerate(states):
            alike = np.flatnonzero(which.ravel() == i)
            counts[alike] = self.rng.permutation(self._run(state, len(alike), days))
        self.state = counts[self.home, self.cls, self.seat].argmax(axis=1)

    def _run(self, state: Ints, households: int, days: float) -> Ints:
        start, timeline = state.reshape(1, len(self.classes), -1), self._timeline
        homes = HouseholdCounts(self._description, start, np.array([households]), self.rng)
        homes.enter(timeline.phases[0])
        day, peak = 0.0, timeline.peak_imports(0, 1)
        while day < days and (homes.cases or days < math.inf):
            if day >= _LONGEST_OUTBREAK and days == math.inf:
                raise hhme.InputError(f"an outbreak has not ended after {day:,.0f} days")
            until = days if days < math.inf else day + 1000
            day = homes.advance(day, until, timeline.imports, peak, (0.0, math.inf), 1)
        counts, numbers = homes.census()
        return counts.repeat(numbers, axis=0).reshape(households, *self._shape)

    def with_any(self, chosen: np.ndarray) -> np.ndarray:
        """By person: whether anyone in their household is `chosen`."""
        return np.bincount(self.home, chosen)[self.home] > 0

    def columns(self, people: np.ndarray) -> Columns:
        return {
            "household": (self.home[people] + 1).tolist(),
            "person": (self.seat[people] + 1).tolist(),
            "class": np.take(self.classes, self.cls[people]).tolist(),
            "index": self.index[people].astype(int).tolist(),
        }


def _seated(disease: hhme.Disease, seats: int) -> hhme.Disease:
    """A copy of the compartments for each member of a household, so that counts tell them apart."""

    def copies(names: Sequence[str]) -> list[str]:
        return [f"{name} of member {seat + 1}" for seat in range(seats) for name in names]

    def moves(given: Sequence[Any]) -> list[Any]:
        return [
            replace(move, source=source, target=target)
            for move in given
            for source, target in zip(copies([move.source]), copies([move.target]), strict=True)
        ]

    def unseated(scale: Callable[[hhme.Households], Any]) -> Callable[[hhme.Households], Any]:
        def scaled(homes: hhme.Households) -> Any:
            counts = homes.counts.reshape(len(homes), len(homes.classes), seats, -1).sum(axis=2)
            return scale(hhme.Households(counts, homes.classes, disease))

        return scaled

    flows = [
        replace(flow, scale=flow.scale and unseated(flow.scale))
        for flow in disease.flows
        if flow.start is flow.end is flow.coverage is None
    ]
    return hhme.Disease(
        copies(disease.compartments),
        moves(disease.infections),
        moves(flows),
        {copy: value for name, value in disease.infectivity.items() for copy in copies([name])},
        disease.susceptibility,
        away=copies(disease.away),
    )
