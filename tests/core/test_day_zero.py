"""Growth as things stand on day 0, and classes that infection never reaches."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import hhme
from hhme_bubbles import TemporaryBubbles
from hhme_oohi import HomeIsolation
from models import DISEASES, families

APART = hhme.Population(["a", "b"], [[2, 0], [0, 2]], [1, 1])
ALONE = hhme.Population(["all"], [[1]], [1])


def communities(outside, disease=None):
    mixing = hhme.Mixing(np.eye(2), outside)
    disease = disease or hhme.sir(infectious_days=5)
    return hhme.Model(APART, disease, mixing, beta_int=0.2, beta_ext=0.4)


@given(st.floats(0.3, 0.999), st.sampled_from([0, 0.1]), st.sampled_from(["sir", "waning"]))
def test_a_class_that_nothing_reaches_has_no_case_at_all(slower, one_way, name):
    model = communities([[1, one_way], [0, slower]], DISEASES[name])
    with pytest.warns(hhme.HhmeWarning, match="infection cannot reach b:"):
        result = model.project(365, prevalence=1e-4, immunity=0.01)
    assert not result.cumulative_infections("b").any()
    assert result.cumulative_infections("a")[-1] > 0.8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("outside", "imports"),
    [([[1, 0], [1e-9, 0.9]], 0), ([[1, 0], [0, 1]], 0), ([[1, 0], [0, 0.9]], [0, 1e-9])],
)
def test_a_class_that_is_reached_at_all_has_its_epidemic(outside, imports):
    result = communities(outside).project(365, prevalence=1e-4, imports=imports)
    assert result.cumulative_infections("b")[-1] > 0.8


@pytest.mark.parametrize("start", [{}, {"immunity": 0.1}, {"start": {"R": 0.2}}])
def test_a_run_with_nothing_seeded_warns(start):
    with pytest.warns(hhme.HhmeWarning, match="nobody is infected at the start"):
        families(hhme.sir()).project(5, **start)


@pytest.mark.parametrize(
    ("settings", "reproduction"),
    [
        ({"prevalence": 1e-3}, 2.5),
        ({"prevalence": 1e-3, "immunity": 0.2}, 2.5 * 0.8),
        ({"start": {"I": 0.2, "R": 0.4}}, 2.5 * 0.5),
        ({"imports": 1e-6, "policies": [hhme.Control(start=0, between=0.2)]}, 0.5),
        ({"imports": 1e-6, "policies": [hhme.Control(start=1, between=0.2)]}, 2.5),
        ({"imports": 1e-6, "policies": [HomeIsolation(detected_in="I", adherence=0.9)]}, 0.25),
    ],
)
def test_people_who_live_alone_have_the_textbook_figures(settings, reproduction):
    model = hhme.Model(ALONE, hhme.sir(infectious_days=5), beta_int=0, beta_ext=0.5)
    result = model.project(2, **settings)
    assert (result.r_star, result.growth_rate) == approx((2.5, 0.3))
    assert result.r_star_day_0 == approx(reproduction, rel=1e-9)
    assert result.growth_rate_day_0 == approx((reproduction - 1) / 5, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sepir", {"prevalence": 1e-14, "immunity": 0.15}),
        ("sir", {"prevalence": 1e-14, "policies": [HomeIsolation(detected_in="I", adherence=0.3)]}),
        (
            "sir",
            {"prevalence": 1e-16, "policies": [TemporaryBubbles(start=0, days=99, households=2)]},
        ),
        ("hospital", {"start": {"E": 1e-14, "R": [0.1, 0.3]}}),
    ],
)
def test_the_run_itself_grows_at_the_rate_of_day_0(name, settings):
    result = families(DISEASES[name]).project(60, **settings)
    observed = math.log(result.prevalence("I")[-1] / result.prevalence("I")[-2])
    assert observed == approx(result.growth_rate_day_0, abs=3e-4)
    assert abs(observed - result.growth_rate) > 0.01
