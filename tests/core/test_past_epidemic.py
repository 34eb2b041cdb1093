"""Starts whose immunity comes from running the epidemic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

import hhme
from models import DISEASES, families, random_models, uk

EPIDEMIC = {"immunity_from": "epidemic"}
ALONE = hhme.Population(["all"], [[1]], [1])


def share(model, shares, compartment):
    people = model.states.xs(compartment, axis=1, level=1).sum(axis=1)
    return shares @ people / model.population.mean_size


def test_the_refusal_names_the_option_which_then_works():
    model = uk(4)
    with pytest.raises(hhme.InputError, match=r'immunity_from = "epidemic".*is 0\.\d+$'):
        model.start(1e-5, 0.6)
    result = model.project(1, prevalence=1e-5, immunity=0.6, **EPIDEMIC)
    assert (result.prevalence("R")[0], result.prevalence("E")[0]) == approx((0.6, 1e-5), rel=1e-11)
    assert "running the epidemic" in result.assumptions["Start"]


@settings(max_examples=15)
@given(random_models(), st.floats(1e-6, 0.9999), st.floats(1e-9, 1))
def test_any_level_is_met_exactly(model, immunity, part):
    prevalence = part * (1 - immunity)
    shares = model.start(prevalence, immunity, **EPIDEMIC)
    assert shares.min() >= 0
    assert np.add.reduceat(shares, model.space.offsets[:-1]) == approx(model.population.shares)
    assert share(model, shares, "R") == approx(immunity, rel=1e-10)
    assert share(model, shares, "E") == approx(prevalence, rel=1e-7)


@pytest.mark.parametrize("name", ["sepir", "hospital"])
def test_it_is_where_an_epidemic_that_is_stopped_leaves_the_households(name):
    model = families(DISEASES[name]).calibrate(doubling_time=3)
    stop = hhme.Control(start=55, between=0)
    ended = model.project(500, prevalence=1e-7, policies=[stop], times=[], keep_distributions=True)
    assert 0.05 < ended.final["R"] < 0.9
    shares = model.start(0, ended.final["R"], **EPIDEMIC)
    assert shares == approx(ended.distributions[-1], abs=1e-5)


@pytest.mark.parametrize("beta_ext", [0, 0.1, 0.2, 0.25, 2])
def test_growth_on_day_0_has_the_immunity(beta_ext):
    model = hhme.Model(ALONE, hhme.sir(infectious_days=5), beta_int=0, beta_ext=beta_ext)
    result = model.project(1, prevalence=0.01, immunity=0.9, **EPIDEMIC)
    assert result.r_star_day_0 == approx(5 * beta_ext * 0.1)


def test_classes_are_used_up_by_their_susceptibility():
    people = hhme.Population(["a", "b"], [[1, 0], [0, 1]], [1, 1])
    mixing = hhme.Mixing(np.eye(2), np.ones((2, 2)))
    model = hhme.Model(people, hhme.sir(susceptibility=[1, 0.2]), mixing, beta_int=0, beta_ext=0.1)
    dose = brentq(lambda x: np.exp(-x) + np.exp(-0.2 * x) - 0.2, 0, 99)
    result = model.project(1, prevalence=1e-12, immunity=0.9, **EPIDEMIC)
    assert result.shares[0, :, 0] == approx(np.exp([-dose, -0.2 * dose]), rel=1e-4)


def test_the_recovered_who_can_be_infected_again_are_spared():
    model = families(hhme.sir().extend(infections=[hhme.Infection("R", "I", 0.3)]))
    shares = model.start(0.2, 0.7, **EPIDEMIC)
    assert (share(model, shares, "I"), share(model, shares, "R")) == approx((0.2, 0.7), rel=1e-11)


def test_what_cannot_be_reached_is_refused():
    shielded = hhme.sir().extend(
        ["V"], [hhme.Flow("S", "V", coverage=0.25)], infections=[hhme.Infection("V", "I", 0)]
    )
    with pytest.raises(hhme.InputError, match=r"highest feasible immunity is 0\.7(5|499)$"):
        families(shielded).start(0, 0.8, **EPIDEMIC)
    model = families(hhme.sir())
    with pytest.raises(hhme.InputError, match=r"prevalence 0\.5 is too high"):
        model.start(0.5, 0.6, **EPIDEMIC)
    with pytest.raises(hhme.InputError, match="did you mean 'epidemic'"):
        model.start(0, 0.1, immunity_from="epidemics")
    with pytest.raises(hhme.InputError, match="either start"):
        model.project(1, start={"I": 0.1}, **EPIDEMIC)


def test_comparisons_and_checkpoints_tell_the_two_starts_apart(tmp_path):
    model, start = families(hhme.sir()), {"prevalence": 1e-3, "immunity": 0.05}
    plain = model.project(20, **start, checkpoint=tmp_path, checkpoint_every=0)
    other = model.project(20, **start, **EPIDEMIC)
    assert [k for k, x in plain.input_digests.items() if other.input_digests[k] != x] == ["start"]
    with pytest.raises(hhme.CheckpointError, match="differs in its start"):
        model.project(20, **start, **EPIDEMIC, checkpoint=tmp_path)


def test_a_scenario_has_the_option_and_saves_it(tmp_path):
    changes = {"population.max_size": 3, "start.immunity": 0.7, "run.days": 2}
    scenario = hhme.Scenario.load("uk").with_values(changes)
    with pytest.raises(hhme.InputError, match="immunity_from"):
        scenario.estimate()
    scenario = scenario.with_values({"start.immunity_from": "epidemic"})
    assert scenario.estimate()
    (tmp_path / "saved.toml").write_text(scenario.resolved()[0], "utf-8")
    assert hhme.Scenario.load(tmp_path / "saved.toml").run().prevalence("R")[0] == approx(0.7)


@pytest.mark.parametrize("from_b_to_a", [0, 0.2])
def test_new_cases_are_not_put_in_a_class_that_the_epidemic_cannot_reach(from_b_to_a):
    """With a partly immune, b would grow faster than a if it had any case."""
    apart = hhme.Population(["a", "b"], [[2, 0], [0, 2]], [1, 1])
    contacts = hhme.Mixing(np.eye(2), [[1, from_b_to_a], [0, 0.9]])
    disease, rates = hhme.sir(infectious_days=5), {"beta_int": 0.2, "beta_ext": 0.4}
    with pytest.warns(hhme.HhmeWarning, match="cannot reach b"):
        both = hhme.Model(apart, disease, contacts, **rates).project(
            365, prevalence=1e-4, immunity=0.15, **EPIDEMIC
        )
    alone = hhme.Model(hhme.Population(["a"], [[2]], [1]), disease, **rates).project(
        365, prevalence=2e-4, immunity=0.3, **EPIDEMIC
    )
    assert both.infection_totals[-1, 1] == 0
    assert both.infection_totals[-1, 0] == approx(alone.infection_totals[-1, 0], rel=1e-4)
