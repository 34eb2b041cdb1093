"""Counts and surveys, on an epidemic whose means have closed forms."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logit

import hhme
from hhme.sweeps.draws import drawn

IMPORTS, RECOVERY, PEOPLE, SHARES = np.array([0.01, 0.03]), 0.2, 9000, np.array([1, 2]) / 3
MONDAY = datetime.date(2021, 3, 1)


def infected_by(day):
    """Per person of each class. Only imports infect."""
    return 1 - np.exp(-IMPORTS * np.maximum(day, 0)[..., None])


def infectious_on(day):
    day = np.asarray(day)[..., None]
    return IMPORTS * (np.exp(-IMPORTS * day) - np.exp(-RECOVERY * day)) / (RECOVERY - IMPORTS)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    (folder / "homes.csv").write_text("young,old,count\n1,2,1\n")

    def scenario(text, changes=None, **entry):
        (folder / "data.csv").write_text(text)
        tables = {
            "format": 1,
            "population": {"file": "homes.csv", "people": PEOPLE},
            "mixing": {"home": [[1, 1], [1, 1]], "outside": [[1, 2], [1, 2]]},
            "disease": {"preset": "sir", "infectious_days": 1 / RECOVERY},
            "transmission": {"beta_int": 0.0, "beta_ext": 0.0},
            "imports": {"rate": IMPORTS.tolist()},
            "run": {"days": 30, "start_date": MONDAY, "tolerance": 1e-9},
            "outcomes": [
                {"name": "beds", "from": "infections", "probability": [0.5, 0.1]}
                | {"delay": 2, "stay": 3}
            ],
            "data": [{"file": "data.csv", **entry}],
        }
        return hhme.Scenario.from_dict(tables, folder).with_values(changes or {})

    return scenario


def fitted(scenario):
    fit = hhme.fit(scenario)
    return fit.log_likelihood, fit.tables[0].figures["expected"]


@given(st.sampled_from([0, 1e-11, 1e-4, 0.3, 20]), st.floats(0.1, 3))
def test_counts_are_poisson_or_negative_binomial(scenario, dispersion, scale):
    keys = {"kind": "counts", "of": "infections", "dispersion": dispersion, "scale": scale}
    found = hhme.Posterior(scenario("day,count\n0,190\n3,\n4,NA\n29,0\n7,160\n", **keys))
    days, counts = np.array([0, 29, 7]), [190, 0, 160]
    mean = scale * PEOPLE * (infected_by(days + 1) - infected_by(days)) @ SHARES
    truth = stats.poisson(mean)
    if dispersion > 1e-9:
        truth = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
    assert found.log_likelihood({}) == pytest.approx(truth.logpmf(counts).sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "keys", "first", "after"),
    [
        ("date,count\n2021-03-01,9\n2021-03-08,9\n", {"period": 7}, [0, 7], [7, 14]),
        ("start,end,count\n2,4,9\n10,10,9\n11,29,9\n", {}, [2, 10, 11], [5, 11, 30]),
        ("date,start,end,count\n2021-03-07,2021-03-04,2021-03-10,9\n", {}, [3], [10]),
        ("day,date,count\n5,2021-03-06,9\n", {}, [5], [6]),
        ("day,date,count\n1,2021-03-06,9\n", {"date_column": "date"}, [5], [6]),
        ("day,date,count\n4,2021-03-06,9\n", {"day_column": "day"}, [4], [5]),
        ("start,count\n3,9\n", {"period": 7}, [3], [10]),
        (
            "day,a,b\n0,1,1\n2,3,1\n3,1,\n40,1,1\n",
            {"column": ["a", "b"], "first": 1, "last": 29},
            [2],
            [3],
        ),
    ],
)
def test_totals_of_an_outcome_over_periods(scenario, text, keys, first, after):
    _, expected = fitted(scenario(text, kind="counts", of="beds", **keys))
    cases = infected_by(np.array(after) - 2) - infected_by(np.array(first) - 2)
    assert expected == pytest.approx(PEOPLE * cases @ (SHARES * [0.5, 0.1]), rel=1e-6)


def test_levels_by_class_and_with_a_weekday_pattern(scenario):
    text, days = "day,count\n5,1\n7,1\n30,1\n", np.array([5, 7, 30])
    weekday = [3, 2, 2, 2, 2, 1, 2]
    _, expected = fitted(scenario(text, kind="counts", of="I", weekday=weekday, **{"class": "old"}))
    assert expected == pytest.approx(6000 * infectious_on(days)[:, 1] * [0.5, 1.5, 1], rel=1e-6)
    _, expected = fitted(scenario(text, kind="counts", of="beds.occupancy"))
    beds = (infected_by(days - 2) - infected_by(days - 5)) @ (SHARES * [0.5, 0.1])
    assert expected == pytest.approx(PEOPLE * beds, rel=1e-6)


def test_a_survey_is_binomial_in_its_class(scenario):
    keys = {"of": ["I", "R"], "class": "young", "sensitivity": 0.8, "specificity": 0.95}
    text = "day,positive,tested\n10,12,100\n10,3,40\n20,0,0\n"
    share = infected_by(np.array(10))[0]
    truth = stats.binom.logpmf([12, 3], [100, 40], 0.8 * share + 0.05 * (1 - share)).sum()
    assert fitted(scenario(text, kind="survey", **keys))[0] == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize(("row", "percent"), [("0.07,0.05,0.1", False), ("7,5,10", True)])
def test_an_estimate_with_an_interval_over_a_round(scenario, row, percent):
    text = f"start_date,end_date,middle,lower,upper\n2021-03-06,2021-03-08,{row}\n"
    share = (infectious_on([5, 6, 7]) @ SHARES).mean()
    error = (logit(0.1) - logit(0.05)) / (2 * 1.959964)
    truth = stats.norm.logpdf(logit(0.07), logit(share), error)
    found, _ = fitted(scenario(text, kind="survey", of="I", percent=percent))
    assert found == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("day,count\n1,2\n30,2\n", {}, r"data.csv, line 3.*reach day 31"),
        ("date,count\n2021-02-28,2\n", {}, r"data.csv, line 2.*before day 0"),
        ("day,count\n1,2\n2,2.5\n", {}, r"line 3.*not a count"),
        ("day,count\n1,2\n2,-1\n", {}, r"line 3.*at least 0"),
        ("day,count\n1,2\n7,2\n", {"period": 7}, r"line 3.*line 2 also counts this day"),
        ("start,end,count\n5,4,2\n", {}, r"line 2.*the last day must be"),
        ("start,stop,count\n5,11,2\n", {}, r"data.csv.*give end_column or period"),
        ("day,date,count\n1,2021-03-06,2\n", {}, r"line 2.*the date is day 5"),
        (
            "day,count\n5,1\n",
            {"changes": {"uncertain": {"data.0.last": {"distribution": "exponential", "mean": 9}}}},
            r"data.0.last cannot be fitted",
        ),
        ("day,count\n5,1\n0,2\n", {"of": "beds"}, r"line 3.*no chance"),
        ("day,count\n5,1\n", {"of": "bed"}, r"entry 1, of: .*did you mean 'beds'"),
        ("day,count\n5,1\n", {"class": "yung"}, r"entry 1, class: .*'young'"),
        ("day,count\n5,1\n", {"weekday": [1, 1]}, r"weekday: .*seven factors"),
        ("day,count\n5,1\n", {"changes": {"population.people": None}}, r"give people"),
        ("day,positive,tested\n5,4,3\n", {"kind": "survey", "of": "I"}, r"line 2.*of 3 tested"),
        ("day,positive,tested\n5,1,3\n", {"kind": "survey"}, r"a survey is of compartments"),
        ("day,estimate,low,high\n5,2,1,3\n", {"kind": "survey"}, r"line 2.*percent = true"),
        (
            "day,estimate,low,high\n5,.1,.2,.3\n",
            {"kind": "survey"},
            r"line 2.*outside its interval",
        ),
    ],
)
def test_impossible_data_are_placed(scenario, text, keys, words):
    with pytest.raises(hhme.InputError, match=words):
        hhme.fit(scenario(text, **{"kind": "counts", "of": "infections"} | keys))


def test_home_groups_give_the_same_counts_and_refuse_an_unknown_start(scenario):
    spreading = {"transmission.beta_int": 0.2, "transmission.beta_ext": 0.05}
    grouped = spreading | {"mixing.home_groups": {"all": ["young", "old"]}}
    entry = {"kind": "counts", "of": "I", "class": "old"}
    full, short = (scenario("day,count\n9,900\n", x, **entry) for x in (spreading, grouped))
    assert short.model().space.households is not short.model().space
    assert fitted(short)[1] == pytest.approx(fitted(full)[1], rel=1e-6)
    text = "household,person,class,day,result\n1,1,young,3,1\n1,2,old,3,0\n1,3,old,3,0\n"
    with pytest.raises(hhme.InputError, match="leave out home_groups"):
        hhme.fit(scenario(text, grouped, kind="tests", positive_in="I"))


def test_tested_households_start_after_a_campaign_on_day_0(scenario):
    text = "household,person,class,day,result\n1,1,young,0,1\n1,2,old,0,0\n1,3,old,0,0\n"
    campaign = {"vaccination": [{"from": "S", "to": "R", "coverage": 0.3, "start": 0}]}
    found, _ = fitted(scenario(text, campaign, kind="tests", positive_in="R"))
    assert found == pytest.approx(np.log(0.3 * 0.7**2))


def test_a_date_and_a_random_walk_are_recovered(scenario, tmp_path):
    base = {
        "transmission.beta_ext": 0.2,
        "population.people": 1e6,
        "run.tolerance": None,
        "controls": [
            {"start": 20.4, "between": 0.3},
            {"between": {"days": [5, 12], "values": [0.7, 0.5]}},
        ],
    }
    entry = {"kind": "counts", "of": "infections"}
    truth = scenario("day,count\n0,1\n", base, **entry).run()
    counts = np.diff(truth.cumulative_infections()) * 1e6
    text = "day,count\n" + "".join(f"{day},{x:.0f}\n" for day, x in enumerate(counts))
    dates = {"low": datetime.date(2021, 3, 16), "high": datetime.date(2021, 3, 28)}
    uncertain = {
        "controls.0.start": {"distribution": "uniform", **dates},
        "controls.1.between": {"distribution": "random_walk", "sigma": 0.4},
    }
    elsewhere = {"controls.0.start": dates["low"], "controls.1.between.values": [1, 1]}
    unsure = scenario(text, base, **entry).with_values(elsewhere | {"uncertain": uncertain})
    fit = hhme.fit(unsure, profile=False, bands=0, starts=1)
    assert fit.converged
    assert list(fit.mode.values()) == pytest.approx([20.4, 0.7, 0.5], abs=0.01)
    fit.save(tmp_path)
    assert hhme.load(tmp_path).summary()["dates"] == {"controls.0.start": {"mode": "2021-03-21"}}
    rows = (tmp_path / "parameters.csv").read_text().splitlines()
    assert [row.split(",")[-1] for row in rows] == ["mode_date", "2021-03-21", "", ""]
    assert "2021-03-21 (day 20.4" in fit._repr_html_()
    assert "Control 1: start: 21 March 2021 (no" in (tmp_path / "report.html").read_text("utf-8")
    steps = stats.lognorm.logpdf([0.7, 0.5], 0.4, scale=[1, 0.7]).sum()
    assert hhme.Posterior(unsure).log_prior([20.4, 0.7, 0.5]) == pytest.approx(steps - np.log(12))
    first, second = (f"controls.1.between.values.{i}" for i in range(2))
    values = drawn(unsure.uncertain, 4096, "random", 0)
    assert np.std(np.log(values[second] / values[first])) == pytest.approx(0.4, rel=0.05)
    # A walk goes on from a value that is fixed, or that a table gives.
    assert unsure.with_values({first: 0.01}).uncertain[second].quantile(0.5) == pytest.approx(0.01)
    assert hhme.ensemble(unsure, table={first: [0.01, 0.01]}, workers=1).draws[second].max() < 0.05


def test_only_keys_that_take_a_date_are_days(scenario):
    season = {"start": 3, "within": 0.5, "between": {"amplitude": 0.1, "peak_day": 9}}
    days = ("controls.0.start", "controls.0.between.peak_day")
    others = ["controls.0.within", "disease.infectious_days", "outcomes.0.delay", "data.0.scale"]
    uncertain = {key: {"distribution": "uniform", "low": 1, "high": 9} for key in [*days, *others]}
    changes = {"controls": [season], "uncertain": uncertain}
    unsure = scenario("day,count\n5,9\n", changes, kind="counts", of="infections")
    assert hhme.Posterior(unsure).day_keys == days


@pytest.mark.parametrize("key", ["disease.infectious_days", "outcomes.0.delay"])
def test_a_duration_cannot_have_dates_for_its_prior(scenario, key):
    low, high = datetime.date(2020, 3, 5), datetime.date(2020, 3, 9)
    prior = {key: {"distribution": "uniform", "low": low, "high": high}}
    changes = {"run.start_date": datetime.date(2020, 3, 1), "uncertain": prior}
    with pytest.raises(hhme.InputError, match="low: this cannot be a date"):
        scenario("day,count\n5,9\n", changes, kind="counts", of="infections")


def test_pages_name_the_classes_and_outcomes_of_a_fit(scenario, tmp_path):
    prior = {"uncertain": {"imports.rate.1": {"distribution": "uniform", "low": 0, "high": 0.1}}}
    unsure = scenario("day,positive,tested\n9,4,500\n", prior, kind="survey", of="beds.occupancy")
    hhme.fit(unsure, profile=False, bands=0, starts=1, out=tmp_path)
    assert "imported infection, old:" in (tmp_path / "report.html").read_text("utf-8")
    assert hhme.load(tmp_path).plot().axes[0].get_title("left") == "1: Positive for “Beds”"
