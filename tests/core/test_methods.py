import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme.kernels import tableau
from hhme.project.curve import Curve
from hhme.project.solution import Trace
from hhme.stepping.explicit import STABLE_REACH

A = np.pad(tableau.WEIGHTS, ((0, 0), (0, 1)))


def trees(order):
    """For each rooted tree of that order, its elementary weights by stage and its density."""
    if order == 1:
        return [(np.ones(7), 1)]
    return [
        (trunk * (A @ branch), density // (order - size) * order * branch_density)
        for size in range(1, order)
        for branch, branch_density in trees(size)
        for trunk, density in trees(order - size)
    ]


def test_the_runge_kutta_pair_has_orders_five_and_four():
    for weights, highest in ((A[-1], 5), (tableau.FOURTH_ORDER, 4)):
        for order in range(1, highest + 1):
            for elementary, density in trees(order):
                assert weights @ elementary == approx(1 / density, abs=1e-13)


def test_the_longest_explicit_step_is_stable():
    for z in np.linspace(-STABLE_REACH, -0.01, 200):
        assert abs(1 + z * A[-1] @ np.linalg.solve(np.eye(7) - z * A, np.ones(7))) < 1


def test_curves_are_exact_for_quintics():
    quintic = np.polynomial.Polynomial.fromroots([-1, 0.1, 2, 3.5, 6]) / 10
    nodes, days = np.array([0, 0.4, 1.5, 2.1, 4]), np.linspace(0, 4, 23)
    curve = Curve([Trace(nodes, quintic(nodes)[:, None], quintic.deriv()(nodes)[:, None])], [()])
    expected = [quintic(days), quintic.deriv()(days), quintic.integ()(days)]
    steps, within = curve.steps_of(days, 0, 4), curve.values_at(*curve.gauss_points())[0]
    found = *curve.values_at(days, steps), curve.integrator(days, steps, 0 * steps)(within)
    assert_allclose(np.squeeze(found), expected, atol=1e-11)
    height, day = np.squeeze(curve.maxima(np.eye(1)))
    top = max((root for root in quintic.deriv().roots() if 0 < root < 4), key=quintic)
    assert (height, day) == approx((quintic(top), top), rel=1e-9)


@pytest.mark.parametrize("days", [150, 400])
def test_a_logistic_rise_peaks_on_its_last_day(days):
    alone = hhme.Population(["people"], [[1]], [1])
    sis = hhme.Disease(["S", "I"], [hhme.Infection("S", "I")], [hhme.Flow("I", "S", 0.5)], {"I": 1})
    model = hhme.Model(alone, sis, beta_int=0).calibrate(r_star=4)
    result = model.project(days, prevalence=0.01)
    assert result.peak["I"] == approx(0.75, rel=1e-4)
    assert result.peak_day == {"S": 0, "I": days}


@pytest.mark.parametrize("days", [14, 16, 20])
def test_the_few_who_escape_a_large_epidemic_are_counted_closely(days):
    """Under one force, a class four times as susceptible escapes with the fourth power."""
    alone = hhme.Population(["frail", "hardy"], [[1, 0], [0, 1]], [1, 1])
    contacts = hhme.Mixing(np.ones((2, 2)), np.ones((2, 2)))
    model = hhme.Model(alone, hhme.sir(susceptibility=[1, 0.25]), contacts, beta_int=0)
    result = model.calibrate(growth_rate=1.5).project(days, prevalence=1e-6)
    final = result.summary()["final_by_class"]
    assert final["frail"]["S"] == approx(final["hardy"]["S"] ** 4, rel=5e-5, abs=5e-10)
