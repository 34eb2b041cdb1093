"""What the studies share in running their grids."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import hhme
from hhme.plugin import Progress

Point = TypeVar("Point")


def tracked(points: Sequence[Point], progress: Progress) -> Iterator[Point]:
    for done, point in enumerate(points, 1):
        yield point
        if progress is not None:
            progress(done / len(points))


def project(model: hhme.Model, scenario: hhme.Scenario, *policies: hhme.Policy) -> hhme.Result:
    """The scenario's run, with other policies."""
    return model.project(**{**scenario.projection, "policies": policies})


def cut_for_no_growth(result: hhme.Result, between: float) -> dict[str, float]:
    """The cut between households that gives R* = 1, from a run with the multiplier `between`."""
    return {"cut_for_no_growth": 1 - between / result.r_star}


def outcomes(result: hhme.Result) -> dict[str, float]:
    return {
        "growth_rate": result.growth_rate,
        "peak": result.peak["I"],
        "ever_infected": 1 - result.final["S"],
        "households_infected": result.households_infected,
    }
