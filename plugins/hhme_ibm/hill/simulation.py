"""Many runs of one schedule, on a pool of threads."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

import hhme
from hhme.plugin import (
    Ints,
    Progress,
    Record,
    bytes_available,
    map_in_threads,
    sampling,
    thread_count,
)
from hhme_ibm.hill.ages import AGE_GROUPS, in_age_groups
from hhme_ibm.hill.community import draw_community
from hhme_ibm.hill.epidemic import run_epidemic
from hhme_ibm.hill.field_types import Whole
from hhme_ibm.hill.parameters import Parameters
from hhme_ibm.hill.run_results import Outcome
from hhme_ibm.hill.visits import Schedule, Visit, visits_by_day

MAX_RUNS = 100_000
MAX_PEOPLE = 1_000_000_000


class _Effort(Record):
    households: Annotated[Whole, Field(ge=1, le=sampling.MAX_HOUSEHOLDS)]
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)]
    seed: Annotated[Whole, Field(ge=0)]
    threads: Annotated[Whole, Field(ge=1)]


def simulate(
    population: hhme.Population,
    schedule: Schedule = "A",
    parameters: Parameters | None = None,
    *,
    households: int = 100_000,
    runs: int = 100,
    seed: int = 0,
    draw_by: sampling.Weighting = "households",
    ages: Mapping[str, str] | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Outcome:
    """Run one schedule of visits many times, on fresh households each time.

    Parameters
    ----------
    population
        The households, by age.
    schedule
        One of the paper's scenarios, "A" to "E", or a list of visits.
    parameters
        The disease, isolation and dates. By default they are the paper's.
    households, runs
        The number of households in a run, and the number of runs.
    seed
        A run depends only on this and its number, so schedules with one seed start from the same
        people and the same cases.
    draw_by
        Whether compositions are drawn by their share of "households" or of "people".
    ages
        The age group, "0-19", "20-64" or "65+", of each class whose name does not tell it.
    threads
        The most runs to make at once. By default it is `HHME_THREADS`, or the cores at hand.
    progress
        A function that is called with the share of the work done, from 0 to 1.
    """
    given = parameters or Parameters()
    threads = thread_count() if threads is None else threads
    effort = _Effort(households=households, runs=runs, seed=seed, threads=threads)
    grouped = in_age_groups(population, ages or {})
    diary = visits_by_day(schedule, given.dates)
    mean_size = float(sampling.composition_shares(grouped, draw_by) @ grouped.sizes)
    workers = _threads_that_fit(effort, mean_size, diary, given)

    def one_run(run: int) -> tuple[Ints, ...]:
        rng = np.random.default_rng(np.random.SeedSequence(effort.seed, spawn_key=(run,)))
        community = draw_community(grouped, effort.households, draw_by, given, rng)
        people = np.array([np.count_nonzero(community.age == a) for a in range(len(AGE_GROUPS))])
        return people, *run_epidemic(community, diary, given, rng)

    finished = map_in_threads(one_run, range(effort.runs), workers, progress)
    people, infections, isolating = map(np.array, zip(*finished, strict=True))
    return Outcome(given.dates, people, infections, isolating)


def _threads_that_fit(
    effort: _Effort, mean_size: float, diary: Sequence[Visit | None], given: Parameters
) -> int:
    people = effort.households * mean_size
    if people > MAX_PEOPLE:
        raise hhme.InputError(f"a run would hold {people:,.0f} people; the limit is {MAX_PEOPLE:,}")
    days_kept = min(given.tracing_days, len(diary)) + 2
    bubble = max((visit.households for visit in diary if visit), default=0)
    each_run = people * (40 + days_kept) + effort.households * (64 + 4 * bubble * days_kept)
    results = effort.runs * len(diary) * 64
    available = bytes_available()
    if each_run + results > available:
        raise hhme.TooLargeError(
            f"{effort.runs:,} runs of {effort.households:,} households need about "
            f"{(each_run + results) / 1e9:.1f} GB, and {available / 1e9:.1f} GB is free"
        )
    return min(effort.threads, effort.runs, int((available - results) // each_run))
