"""One small population, as hhme and as the brute-force solver see it."""

import numpy as np
import pytest

import hhme
from policies import brute

CLASSES = ("children", "adults")
HOME, OUTSIDE = [[1.4, 0.6], [0.9, 1.1]], [[1.5, 0.4], [0.2, 0.9]]
HEADS, SHARES = [(0, 1), (1, 1), (0, 2)], [0.5, 0.3, 0.2]
START = {"S": 0.85, "I": 0.1, "R": 0.05}
SITP = [0.345, 0.274, 0.230, 0.200, 0.177]


def model(disease=None, heads=HEADS, shares=SHARES, **settings):
    return hhme.Model(
        hhme.Population(CLASSES, heads, shares),
        disease or hhme.sir(infectious_days=4),
        hhme.Mixing(HOME, OUTSIDE),
        **{"beta_int": 0.5, "beta_ext": 0.2, "density_exponent": 0.7, **settings},
    )


def recovery(person, household):
    return [("R", 0.25)] if person.state == "I" else []


def world(moves=recovery, **settings):
    return brute.World(HOME, OUTSIDE, 0.5, 0.2, 0.7, {"I": 1.0}, "I", moves, **settings)


def assert_agrees(result, truth):
    for cls, name in enumerate(CLASSES):
        expected = {state: brute.share(truth, state, cls) for state in result.compartments}
        assert result.final_by_class[name] == pytest.approx(expected, abs=2e-7)
    touched = sum(n for (home,), n in truth.items() if any(p.state != "S" for p in home))
    assert result.households_infected == pytest.approx(touched, abs=2e-7)


def assert_same_course(result, other):
    for name in other.compartments:
        for cls in other.classes:
            found, expected = result.prevalence(name, cls), other.prevalence(name, cls)
            np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    assert result.households_infected == pytest.approx(other.households_infected, abs=1e-7)
    assert result.growth_rate == pytest.approx(other.growth_rate, rel=1e-9)
