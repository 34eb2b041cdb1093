"""Results that are worked out together are right, and the same to the bit as those made alone."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hhme
from core.test_together import KINDS, SEPIR
from hhme import Control, Delay, Outcome
from hhme.model import outputs
from hhme.model.model import planned
from hhme.model.request import Request
from hhme.stepping.tasks import solve_alone
from hhme.stepping.together import solve_together
from models import DISEASES, families
from report.runs import assert_same

ALONE = hhme.Population(["people"], [[1]], [1])


def solved(model, **settings):
    return solve_alone(
        planned(model, Request(**{"days": 30, "prevalence": 1e-3, **settings})).solve()
    )


def together(runs, detail="all"):
    found = dict(solve_together(run.reporting(detail) for run in runs))
    return [found[number] for number in range(len(runs))]


def numbers(result):
    return {
        field.name: getattr(result, field.name)
        for field in dataclasses.fields(result)
        if field.name not in ("population", "mixing", "calibration")
    }


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, read = [], outputs._read

    def counted(wanted):
        found = read(wanted)
        sizes.append(len(wanted))
        return found

    monkeypatch.setattr(outputs, "_read", counted)
    return sizes


def with_beds(x):
    beds = Outcome("beds", "I", probability=[x / 9, 0.2], delay=Delay(4 * x, 2.5), stay=Delay(7, 2))
    return SEPIR, {"outcomes": [beds], "policies": [Control(start=20 * x, between=x / 2)]}


def many_stages(x):
    disease = hhme.sir(infectious_days=9 * x).with_stages("I", 9)
    return hhme.Model(ALONE, disease, beta_int=0, beta_ext=x), {"times": [30]}


SETS = KINDS | {
    "outcomes": with_beds,
    "one class on one day": many_stages,
    "sources": lambda x: (families(DISEASES["vaccinated"], beta_int=x / 5), {"imports": x / 1e4}),
}
del SETS["bubbles"]


@pytest.mark.parametrize("kind", SETS)
def test_a_result_does_not_feel_its_neighbours_in_the_last_bit(batch_sizes, kind):
    sets = [SETS[kind](x) for x in (0.3, 0.55, 0.9)]
    runs = [solved(model, **settings) for model, settings in sets]
    forwards, backwards, rows = together(runs), together(runs[:0:-1]), together(runs, "summary")
    assert batch_sizes == [3, 2, 3]
    for number, run in enumerate(runs):
        alone = run.result()
        assert_same(numbers(forwards[number]), numbers(alone))
        assert_same(rows[number].summary(), alone.summary())
        if number:
            assert_same(numbers(backwards[-number]), numbers(alone))


def test_results_of_a_batch_match_closed_forms(batch_sizes):
    """People who live alone follow the plain SIR equations, whose peak and R_t are known."""
    rates = [(0.5, 0.2), (0.9, 0.25), (0.4, 0.1), (1.5, 0.5)]
    runs = [
        solved(
            hhme.Model(ALONE, hhme.sir(infectious_days=1 / gamma), beta_int=0, beta_ext=beta),
            days=70,
            tolerance=1e-9,
        )
        for beta, gamma in rates
    ]
    assert len({len(run.solution.days) for run in runs}) > 1
    for (beta, gamma), result in zip(rates, together(runs), strict=True):
        r, s = beta / gamma, result.prevalence("S")
        peak = s[0] + result.prevalence("I")[0] - (1 + np.log(r * s[0])) / r
        assert result.peak["I"] == pytest.approx(peak, rel=1e-7)
        assert_allclose(result.r_t, r * s, rtol=1e-5)
        assert_allclose(result.cumulative_infections(), s[0] - s, atol=1e-8)
        assert_allclose(result.cumulative_entries("R"), np.log(s[0] / s) / r, atol=1e-7)
        assert result.person_days("I") == pytest.approx(np.log(s[0] / s[-1]) / beta, rel=1e-7)
    assert batch_sizes == [4]


def test_outcomes_of_a_batch_match_closed_forms(batch_sizes):
    """Imports alone infect after an exponential time, and a like delay makes that a gamma."""
    model, rates = hhme.Model(ALONE, hhme.sir(), beta_int=0, beta_ext=0), [0.05, 0.2, 0.5]
    runs = [
        solved(
            model,
            prevalence=0,
            imports=rate,
            tolerance=1e-9,
            outcomes=[Outcome("ill", "infections", probability=rate, delay=Delay(2 / rate, 2))],
        )
        for rate in rates
    ]
    for rate, result in zip(rates, together(runs), strict=True):
        truth = stats.gamma(3, scale=1 / rate)
        assert_allclose(result.series("ill.total"), rate * truth.cdf(result.days), atol=1e-7)
        assert_allclose(result.series("ill"), rate * truth.pdf(result.days), atol=1e-7)
    assert batch_sizes == [3]


def test_a_run_that_fails_as_it_is_read_spoils_no_other():
    finished = False

    def imports(day):
        if finished:
            raise KeyError("no more")
        return 1e-5

    runs = [solved(SEPIR, imports=each) for each in (1e-5, imports, 2e-5)]
    finished = True
    first, failure, last = together(runs, "curves")
    assert isinstance(failure, KeyError | hhme.InputError)
    assert_same([first.summary(), last.summary()], [run.result().summary() for run in runs[::2]])


def test_runs_that_hold_distributions_or_groups_wait_for_no_other(batch_sizes):
    model, settings = KINDS["bubbles"](0.5)
    together([solved(SEPIR, keep_distributions=True), solved(model, **settings)] * 2)
    assert batch_sizes == [1] * 4


@pytest.mark.parametrize("prevalence", [1e-5, 1e-4, 1e-3, 1e-2])
def test_rounding_makes_no_figure_where_nobody_infects_anyone(prevalence):
    model = families(hhme.seir()).replace(beta_int=0, beta_ext=0)
    result = model.project(80, prevalence=prevalence, policies=[Control(start=30, between=0.5)])
    assert np.isnan(result.share_infected_at_home).all()
    assert "share_infected_at_home" not in result.summary()
    assert result.peak_day["S"] == 0


def test_the_fewest_infections_have_their_share_at_home():
    model = families(hhme.seir()).replace(beta_ext=0)
    assert_allclose(model.project(20, prevalence=1e-30).share_infected_at_home[1:], 1)
