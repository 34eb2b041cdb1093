"""What a compartment means depends on the class, on rates of zero and on dates."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme import Flow
from models import SITP, families

START = {"prevalence": 1e-4, "immunity": 0.05}
SEIR = hhme.seir()


def england(disease):
    population = hhme.Population.named("england-wales-2011").truncate(max_size=4)
    model = hhme.Model(population, disease, hhme.Mixing.named("uk"))
    return model.calibrate(sitp=SITP[:3], doubling_time=5)


def assert_as_plain_seir(result, plain):
    assert_allclose(result.infection_totals, plain.infection_totals, rtol=2e-5, atol=1e-12)
    assert_allclose(result.single_outbreak_sizes, plain.single_outbreak_sizes, atol=1e-10)
    assert_allclose(result.outbreak_sizes, plain.outbreak_sizes, atol=1e-5)
    assert (result.growth_rate, result.r_star) == approx((plain.growth_rate, plain.r_star))


def test_an_exit_from_recovered_that_only_adults_take():
    result = england(SEIR.extend(["W"], [Flow("R", "W", [0, 0.01])])).project(90, **START)
    assert result.cumulative_infections("children")[-1] == approx(0.8154, abs=1e-4)
    assert result.secondary_attack_ratio(single_introduction=True)[4] == approx(0.3028, abs=1e-4)
    assert_as_plain_seir(result, england(SEIR).project(90, **START))


rates = st.lists(st.sampled_from([0, 0.02, 0.5]), min_size=2, max_size=2)
onward = st.builds(
    lambda ends, rate, start: Flow(*ends, rate, start=start),
    st.sampled_from(["RW", "WX", "RX", "WR", "XW"]),
    rates,
    st.sampled_from([None, 0, 7, 500]),
)
never = st.sampled_from([Flow("R", "I", 0), Flow("R", "E", 0.1, start=99), Flow("R", "S", 0)])


@given(st.lists(onward, max_size=3), never)
def test_moves_among_the_immune_change_no_epidemic(flows, idle):
    closed = [Flow("R", "W", 0), Flow("W", "X", 0)]
    with warnings.catch_warnings(action="ignore", category=hhme.HhmeWarning):
        result = families(SEIR.extend(["W", "X"], [*closed, *flows, idle])).project(20, **START)
    assert_as_plain_seir(result, families(SEIR).project(20, **START))


@pytest.mark.parametrize(
    "disease",
    [
        SEIR.extend(flows=[Flow("R", "S", mean_days=30)]),
        SEIR.extend(flows=[Flow("R", "S", mean_days=30)]).with_stages("R", 3),
        SEIR.extend(["W"], [Flow("R", "W", 0.1), Flow("W", "S", [0, 0.1])]),
    ],
)
def test_a_single_outbreak_loses_nobody_to_waning(disease):
    found, plain = (families(each).project(1, **START) for each in (disease, SEIR))
    # Reinfection shifts the classes of first cases a little.
    assert_allclose(found.single_outbreak_sizes, plain.single_outbreak_sizes, atol=1e-4)


def test_immunity_starts_in_the_first_of_its_stages():
    model = families(SEIR.extend(flows=[Flow("R", "S", mean_days=3000)]).with_stages("R", 3))
    people = (model.start(0, 0.1) @ model.states).groupby(level="compartment").sum()
    assert people["R.1"] / model.population.mean_size == approx(0.1, rel=0.02)


def fatal(**given):
    flows = [Flow("I", "H", 0.01), Flow("H", "R", 0.09), Flow("H", "D", 0.01)]
    return families(SEIR.extend(["H", "D"], flows, **given))


def test_a_start_with_dead_people_is_announced():
    with pytest.warns(hhme.HhmeWarning, match=r"0\.0496 in R, 0\.00044 in D"):
        result = fatal().project(1, **START)
    assert result.prevalence("D")[0] == approx(0.05 * 0.1 * 0.01 / (0.01 + 1 / 9.64))
    assert result.prevalence("H")[0] == 0


def test_a_class_that_is_a_carrier_for_ever_but_infects_nobody_has_recovered():
    disease = hhme.Disease(
        ["S", "I", "C", "R"],
        [hhme.Infection("S", "I")],
        [Flow("I", "C", 0.2), Flow("C", "R", [0, 0.1])],
        {"I": 1, "C": [0, 0.5]},
    )
    assert np.isfinite(families(disease).r_star)
    assert families(disease).project(1, **START).prevalence("C", "young")[0] > 0.01
