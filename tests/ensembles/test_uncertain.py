"""Distributions, the [uncertain] table, and solving many sets of values."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

import hhme
from hhme.describe.distribution import Distribution
from hhme.scenario.parameter_sets import SetSolver

TEXT = """format = 1
[population]
sizes = [3, 4, 2]
[disease]
preset = "seir"
[transmission]
sitp = [0.3, 0.25]
doubling_time = 4
[start]
prevalence = 1e-3
[run]
days = 20
[[controls]]
start = 5
between = 0.5
[uncertain]
"""
MEANS = [
    (Distribution("uniform", low=-1, high=4), 1.5),
    (Distribution("loguniform", low=1, high=10), 9 / math.log(10)),
    (Distribution("normal", mean=-3, sd=2), -3),
    (Distribution("normal", mean=0, sd=2, low=0), 2 * math.sqrt(2 / math.pi)),
    (Distribution("lognormal", median=2, sigma=0.5), 2 * math.exp(0.125)),
    (Distribution("gamma", mean=5, shape=3), 5),
    (Distribution("exponential", mean=2), 2),
    (Distribution("exponential", mean=2, low=200), 202),
    (Distribution("beta", a=2, b=6), 0.25),
    (Distribution("beta", a=2, b=1, high=0.5), 1 / 3),
]


@pytest.mark.parametrize(("distribution", "mean"), MEANS, ids=repr)
def test_quantiles_and_densities_give_the_known_mean(distribution, mean):
    assert distribution.quantile((np.arange(20_000) + 0.5) / 20_000).mean() == pytest.approx(
        mean, rel=1e-4
    )
    ends = distribution.quantile([1e-12, 1 - 1e-12])
    found, _ = quad(lambda x: x * np.exp(distribution.log_density(x)), *ends)
    assert found == pytest.approx(mean, rel=1e-7)
    beyond = distribution.log_density([distribution.low - 1, distribution.high + 1])
    assert (beyond == -np.inf).all()


@given(st.sampled_from(MEANS), st.floats(0.001, 0.999))
def test_cumulative_undoes_quantile(case, share):
    assert case[0].cumulative(case[0].quantile(share)) == pytest.approx(share, abs=1e-9)


def load(tmp_path, lines=""):
    (tmp_path / "s.toml").write_text(TEXT + lines)
    return hhme.Scenario.load(tmp_path / "s.toml")


UNIFORM = '{distribution = "uniform", low = 1, high = 2}'


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('"start.prevalence" = 3', "must be a table such as"),
        ('"start.prevalence" = {low = 0, high = 1}', "distribution is missing"),
        ('"start.prevalence" = {distribution = "gama"}', "did you mean 'gamma'"),
        ('"start.prevalence" = {distribution = "gamma", mean = 1}', "needs shape"),
        ('"start.prevalence" = {distribution = "normal", mean = 1, sd = 0}', "sd must be above 0"),
        ('"start.prevalence" = {distribution = "normal", mean = 1, sigma = 1}', "key 'sigma'"),
        ('"start.prevalence" = {distribution = "uniform", low = 1, high = 1}', "below high"),
        ('"start.prevalence" = {distribution = "loguniform", low = 0, high = 1}', "above 0"),
        ('"start.prevalence" = {distribution = "beta", a = 1, b = 1, low = 2}', "has nothing"),
        ('"start.prevalence" = {distribution = "normal", mean = 0, sd = 1, low = 99}', "nothing"),
        (f'"start.prevalance" = {UNIFORM}', "did you mean 'prevalence'"),
        (f'"disease.latent" = {UNIFORM}', "latent_days"),
        (f'"controls.1.between" = {UNIFORM}', "no entry '1'"),
        (f'"population.max_size" = {UNIFORM}', "whole number"),
        (f'"name" = {UNIFORM}', "cannot be uncertain"),
    ],
)
def test_faults_are_given_with_their_line(tmp_path, line, cause):
    with pytest.raises(hhme.InputError, match=rf"s.toml, line 17: \[uncertain\] .*{cause}"):
        load(tmp_path, line)


def test_two_growth_targets_cannot_both_be_uncertain(tmp_path):
    with pytest.raises(hhme.InputError, match=r"line 18.*set the same thing"):
        load(tmp_path, f"transmission.r_star = {UNIFORM}\ntransmission.doubling_time = {UNIFORM}")


def test_a_run_uses_its_own_values_and_saves_the_table(tmp_path):
    scenario = load(tmp_path, f"transmission.doubling_time = {UNIFORM}")
    expected = {"transmission.doubling_time": Distribution("uniform", low=1, high=2)}
    assert scenario.model().growth_rate == pytest.approx(math.log(2) / 4)
    (tmp_path / "saved.toml").write_text(scenario.resolved()[0])
    assert hhme.Scenario.load(tmp_path / "saved.toml").uncertain == expected
    assert load(tmp_path).with_values({"uncertain": expected}).uncertain == expected
    assert scenario.with_values({"transmission.r_star": 2}).uncertain == {}


def test_sets_get_their_own_answers_in_any_order(tmp_path):
    scenario = load(tmp_path)
    sets = [
        {"disease.latent_days": days, "transmission.doubling_time": time, "controls.0.between": x}
        for days in (1.0, -1.0, 2.0)
        for time in (3.0, 5.0)
        for x in (0.2, 0.9)
    ] + [{"start.prevalence": 0.01}]
    found = dict(SetSolver(scenario).solve(sets))
    backwards = dict(SetSolver(scenario).solve(sets[::-1]))
    for number, values in enumerate(sets):
        if values.get("disease.latent_days") == -1:
            assert "latent_days" in str(found[number])
            continue
        shares = found[number].solved.result().shares
        assert_allclose(shares, scenario.with_values(values).run().shares, 1e-6, 1e-12)
        assert (shares == backwards[len(sets) - 1 - number].solved.result().shares).all()
