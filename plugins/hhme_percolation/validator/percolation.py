"""R* and final size from random graphs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import hhme
from hhme.plugin import Floats, Progress
from hhme.plugin.sampling import round_fairly
from hhme.plugin.validators import (
    MOST_RUNS,
    DayZero,
    ModelDescription,
    dose_before_day_0,
    draw_population,
    replicate,
    whole_between,
)
from hhme_percolation.validator.applicability import check_scope
from hhme_percolation.validator.bonds import Bonds, People, reached

_MOST_PAIRS = 50_000_000  # of housemates in one graph: about 3 GB


@dataclass(frozen=True, kw_only=True, eq=False)
class Percolation:
    """Estimates from `percolate`, with the run along the first axis.

    Attributes
    ----------
    r_star
        R*, the mean number of households that one household's outbreak infects.
    final_size
        The share of people infected after day 0, by the time that the outbreak is over.
    final_size_by_class
        The same people by class, still as shares of everyone.
    """

    r_star: Floats
    final_size: Floats
    final_size_by_class: Floats

    def interval(self, name: str, level: float = 0.95) -> Floats:
        """The lower end, mean and upper end of a confidence interval for one of the fields.

        Parameters
        ----------
        name
            "r_star", "final_size" or "final_size_by_class".
        level
            The confidence, between 0 and 1.
        """
        from scipy.special import stdtrit

        runs = getattr(self, hhme.check.name(name, "estimate", (f.name for f in fields(self))))
        if not 0 < level < 1 or len(runs) < 2:
            raise hhme.InputError("an interval needs two runs or more, and a level between 0 and 1")
        half = stdtrit(len(runs) - 1, 0.5 + level / 2) * runs.std(axis=0, ddof=1) / len(runs) ** 0.5
        return runs.mean(axis=0) + np.multiply.outer([-1, 0, 1], half)


def percolate(
    model: hhme.Model,
    *,
    households: int = 50_000,
    runs: int = 32,
    seed: int = 0,
    prevalence: float = 0.0,
    immunity: float = 0.0,
    immunity_from: Literal["early_growth", "epidemic"] = "early_growth",
    start: ArrayLike | Mapping[str, Any] | None = None,
    policies: Sequence[hhme.Policy] = (),
    threads: int | None = None,
    progress: Progress = None,
) -> Percolation:
    """Estimate R* and the final size from random graphs of who would infect whom.

    Parameters
    ----------
    model
        A model that has both its transmission rates.
    households
        The number of households whose people make up a graph.
    runs
        The number of graphs.
    seed
        The seed of the random numbers. The same seed gives the same results.
    prevalence, immunity, immunity_from, start, policies
        As in `Model.project`.
    threads
        The most runs to make at once. By default it is `HHME_THREADS`, or the cores at hand.
    progress
        A function that is called with the share of the work done, from 0 to 1.
    """
    runs, description = (
        whole_between(runs, "runs", 1, MOST_RUNS),
        ModelDescription(model, policies),
    )
    check_scope(description)
    most = int(_MOST_PAIRS / pairs_a_household(description))
    run = partial(
        _run,
        description,
        Bonds(description),
        DayZero(description, prevalence, immunity, start, None, immunity_from),
        whole_between(households, "households", 1, most),
    )
    r_star, by_class = zip(*replicate(run, runs, seed, threads, progress), strict=True)
    return Percolation(
        r_star=np.array(r_star),
        final_size=np.sum(by_class, axis=1),
        final_size_by_class=np.array(by_class),
    )


def pairs_a_household(description: ModelDescription) -> float:
    """The mean number of ordered pairs in a household, which sets the time and memory."""
    population = description.standing.population
    return float(population.shares @ population.sizes**2)


def _run(
    description: ModelDescription,
    bonds: Bonds,
    day_zero: DayZero,
    households: int,
    rng: np.random.Generator,
) -> tuple[float, Floats]:
    population, households = draw_population(description, households, rng)
    counts, numbers = day_zero.draw(population, households, rng)
    people = People.of(counts.repeat(numbers, axis=0))
    infectivity = bonds.infectivity(people, rng)
    graph = [draw(people, infectivity, rng) for draw in (bonds.at_home, bonds.between_homes)]
    susceptible, everyone = bonds.susceptible[people.compartment], len(people.kind)
    infected = reached(everyone, np.hstack(graph), np.flatnonzero(~susceptible)) & susceptible
    return (
        _r_star(description, bonds, population, households, rng),
        np.bincount(people.kind, infected, len(population.classes)) / everyone,
    )


def _r_star(
    description: ModelDescription,
    bonds: Bonds,
    population: hhme.Population,
    households: int,
    rng: np.random.Generator,
) -> float:
    """Start an outbreak in each of many households, and count its contacts outside.

    Each outbreak counts in proportion to the susceptibility of its first case.
    """
    origin, means = description.among(description.disease.susceptible[:1]), population.class_means
    kinds = np.flatnonzero(means * bonds.susceptibility.any(axis=1))
    shed = np.zeros((len(means), len(means)))  # by class, then the first case's class
    outbreaks = -(-households // max(len(kinds), 1))
    for kind in kinds:
        chances = population.shares * population.compositions[:, kind] / means[kind]
        heads = population.compositions.repeat(round_fairly(chances * outbreaks, rng), axis=0)
        counts, each = heads[:, :, None] * origin, np.ones(len(heads), np.int64)
        people = People.of(dose_before_day_0(description, counts, each, rng)[0])
        sizes = heads.sum(axis=1)
        first_cases = sizes.cumsum() - sizes + heads[:, :kind].sum(axis=1)
        first_cases += rng.integers(heads[:, kind])
        weight = bonds.susceptibility[kind, people.compartment[first_cases]][people.home]
        infectivity = bonds.infectivity(people, rng)
        infected = reached(sizes.sum(), bonds.at_home(people, infectivity, rng), first_cases)
        shed[:, kind] = np.bincount(people.kind, weight * infectivity * infected, len(means))
    exposed = means[:, None] * bonds.outside / outbreaks
    generations = exposed / np.where(means > 0, means, np.inf) @ shed
    return float(np.abs(np.linalg.eigvals(generations)).max())
