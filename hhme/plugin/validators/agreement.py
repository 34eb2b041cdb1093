"""Independent runs, and whether their mean agrees with a value that was worked out otherwise."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

import hhme
from hhme.plugin.array_types import Floats
from hhme.plugin.parallel import Progress, map_in_threads

_Outcome = TypeVar("_Outcome")

FALSE_ALARMS = 0.001
"""The nominal chance that a correct model fails a validation."""
FEWEST_RUNS, MOST_RUNS = 8, 100_000
FEWEST_HOUSEHOLDS = 1_000
_SOLVER_RELATIVE, _SOLVER_ABSOLUTE = 1e-4, 1e-9


def whole_between(value: object, what: str, least: int, most: int) -> int:
    """Return a value as a whole number, or raise an `InputError` that gives both limits.

    Parameters
    ----------
    value
        What the user gave.
    what
        The name of the argument, for the error's message.
    least, most
        The limits, both of which are allowed.
    """
    number = hhme.check.whole_number(value, what, -sys.maxsize)
    if not least <= number <= most:
        message = f"{what} must be from {least:,} to {most:,}, not {number:,}"
        raise hhme.InputError(message, parameter=(what,))
    return number


def model_and_projection(
    subject: "hhme.Scenario | hhme.Model", changes: Mapping[str, Any]
) -> tuple[hhme.Model, dict[str, Any]]:
    """The model that a validator is to check, and the arguments of its projection.

    Parameters
    ----------
    subject
        A scenario, which brings its own arguments, or a model.
    changes
        Arguments of `Model.project`, which take the place of the scenario's.
    """
    plain = {"policies": (), "prevalence": 0.0, "immunity": 0.0, "imports": 0.0}
    plain |= {"start": None, "start_date": None, "immunity_from": "early_growth"}
    if isinstance(subject, hhme.Model):
        return subject, {**plain, **changes}
    if not isinstance(subject, hhme.Scenario):
        raise hhme.InputError(f"expected an hhme.Scenario or an hhme.Model, not {subject!r}")
    return subject.model(), {**plain, **subject.projection, **changes}


def replicate(
    run: Callable[[np.random.Generator], _Outcome],
    runs: int,
    seed: int,
    threads: int | None = None,
    progress: Progress = None,
) -> list[_Outcome]:
    """The outcomes of independent runs. Each has its own random stream, whatever the threads.

    Parameters
    ----------
    run
        Makes one run from a random generator.
    runs
        How many to make.
    seed
        The same seed gives the same outcomes.
    threads, progress
        As in `map_in_threads`.
    """
    streams = np.random.SeedSequence(hhme.check.whole_number(seed, "seed")).spawn(runs)
    if threads is not None:
        threads = hhme.check.whole_number(threads, "threads", 1)
    return list(map_in_threads(run, map(np.random.default_rng, streams), threads, progress))


class Quantity(NamedTuple):
    """One quantity at several points, by the ODE and in each run.

    Attributes
    ----------
    name
        What the verdict calls it.
    points
        A label for each point, such as "day 10".
    ode
        The ODE's value, by point.
    runs
        The simulated values, by run and point.
    grain
        What one simulated person or household adds to the value. It widens the margin, because
        counts too small to vary between runs are no evidence of a difference.
    """

    name: str
    points: Sequence[str]
    ode: Floats
    runs: Floats
    grain: Floats | float = 0.0


def margins(quantities: Sequence[Quantity], scatter: float) -> list[Floats]:
    """How far the mean of the runs may lie from the ODE, at every point of each quantity.

    The main part is Student's interval, with `FALSE_ALARMS` shared between all the points.

    Parameters
    ----------
    quantities
        All that the verdict compares.
    scatter
        The relative spread of the number of cases between runs. Runs that take off early or late
        bend their mean away from the ODE, by a term of second order in it.
    """
    from scipy.special import stdtrit

    runs, points = len(quantities[0].runs), sum(len(each.points) for each in quantities)
    deviations = -stdtrit(runs - 1, FALSE_ALARMS / 2 / points) / np.sqrt(runs) + min(2 * scatter, 1)
    return [
        deviations * each.runs.std(axis=0, ddof=1)
        + 2 * each.grain
        + _SOLVER_RELATIVE * np.abs(each.ode)
        + _SOLVER_ABSOLUTE
        for each in quantities
    ]


def worst_point(quantity: Quantity, margin: Floats) -> dict[str, str | float | bool]:
    """A row of a verdict, for the point of a quantity that takes up most of its margin.

    Parameters
    ----------
    quantity
        The values by the ODE and in each run.
    margin
        Its margin at each point, from `margins`.
    """
    mean = quantity.runs.mean(axis=0)
    used = np.abs(mean - quantity.ode) / margin
    at = int(used.argmax())
    return {
        "check": quantity.name,
        "worst_at": quantity.points[at],
        "ode": float(quantity.ode[at]),
        "simulated": float(mean[at]),
        "margin": float(margin[at]),
        "agrees": bool(used[at] <= 1),
    }
