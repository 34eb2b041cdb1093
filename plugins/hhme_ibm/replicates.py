"""Independent runs, and whether their mean agrees with a value that was worked out otherwise."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

import hhme

Floats = NDArray[np.float64]
Progress = Callable[[float], None] | None
Check = dict[str, str | float | bool]
Outcome = TypeVar("Outcome")

FALSE_ALARMS = 0.001
FEWEST_RUNS, MOST_RUNS = 8, 100_000
_SOLVER_RELATIVE, _SOLVER_ABSOLUTE = 1e-4, 1e-9


def whole(value: object, what: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise hhme.InputError(f"{what} must be a whole number, not {value!r}")
    if int(value) < least or (most is not None and int(value) > most):
        bounds = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise hhme.InputError(f"{what} must be {bounds}, not {int(value):,}")
    return int(value)


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that takes the whole from `start` to `end`."""
    return progress and (lambda done: progress(start + done * (end - start)))


def replicate(
    run: Callable[[np.random.Generator], Outcome],
    runs: int,
    seed: int,
    threads: int | None,
    progress: Progress,
) -> list[Outcome]:
    """Each run has a random stream of its own, so the threads make no difference."""
    streams = np.random.SeedSequence(whole(seed, "seed", 0)).spawn(runs)
    outcomes: list[Outcome] = []
    pool = ThreadPoolExecutor(_threads(threads))
    try:
        for outcome in pool.map(run, map(np.random.default_rng, streams)):
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes) / runs)
    finally:
        pool.shutdown(cancel_futures=True)
    return outcomes


def _threads(given: int | None) -> int:
    if given is not None:
        return whole(given, "threads", 1)
    if setting := os.environ.get("HHME_THREADS", "").strip():
        return whole(int(setting) if setting.isdecimal() else setting, "HHME_THREADS", 1)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Comparison(NamedTuple):
    """One quantity at several points. `runs` has the axes run and point.

    `grain` is what one simulated person or household adds to it: counts too small to have a
    spread prove nothing.
    """

    name: str
    points: Sequence[str]
    ode: Floats
    runs: Floats
    grain: Floats | float = 0.0


def margins(comparisons: Sequence[Comparison], scatter: float) -> list[Floats]:
    """How far the mean of the runs may lie from the ODE, at every point of each comparison.

    The main part is Student's interval, with `FALSE_ALARMS` shared between all the points.
    `scatter` is the relative spread of the number of cases between runs. Runs that take off early
    or late bend their mean away from the ODE, by a term of second order in it.
    """
    from scipy.special import stdtrit

    runs, points = len(comparisons[0].runs), sum(len(each.points) for each in comparisons)
    deviations = -stdtrit(runs - 1, FALSE_ALARMS / 2 / points) / np.sqrt(runs) + min(2 * scatter, 1)
    return [
        deviations * each.runs.std(axis=0, ddof=1)
        + 2 * each.grain
        + _SOLVER_RELATIVE * np.abs(each.ode)
        + _SOLVER_ABSOLUTE
        for each in comparisons
    ]


def worst_point(comparison: Comparison, margin: Floats) -> Check:
    """A row of a verdict, for the point that takes up most of its margin."""
    mean = comparison.runs.mean(axis=0)
    used = np.abs(mean - comparison.ode) / margin
    at = int(used.argmax())
    return {
        "check": comparison.name,
        "worst_at": comparison.points[at],
        "ode": float(comparison.ode[at]),
        "simulated": float(mean[at]),
        "margin": float(margin[at]),
        "agrees": bool(used[at] <= 1),
    }
