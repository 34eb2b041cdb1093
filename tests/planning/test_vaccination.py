import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme_vaccination import Vaccination
from policies import small

pytestmark = pytest.mark.filterwarnings("error::hhme.HhmeWarning")

PERFECT = hhme.sir(infectious_days=4).extend(["V"], infections=[hhme.Infection("V", "I", 0)])
MODEL = small.model(PERFECT)
SHARES = np.array([0.2, 0.8])  # of children and adults
shares = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0.01, 0.99))


def without_an_epidemic(*policies, days=20, **settings):
    return MODEL.project(days, prevalence=1e-14, policies=policies, **settings)


def vaccinated(result):
    return np.column_stack([result.prevalence("V", name) for name in result.classes])


@given(
    st.tuples(shares, shares),
    st.floats(0.01, 0.3),
    st.floats(-5, 10),
    st.one_of(st.none(), st.floats(0.5, 12)),
    st.sampled_from([None, ["adults", "children"], ["children", "adults"]]),
)
def test_without_an_epidemic_every_dose_moves_someone(coverage, pace, start, length, order):
    end = None if length is None else start + length
    policy = Vaccination(
        "S", "V", coverage=coverage, start=start, end=end, doses_per_day=pace, order=order
    )
    result = MODEL.replace(beta_ext=0).project(20, prevalence=1e-14, policies=[policy])
    needed = SHARES * coverage
    doses = np.minimum(pace * np.clip(result.days - start, 0, length), needed.sum())
    if order is None:
        expected = np.outer(doses / (needed.sum() or 1), coverage)
    else:
        waiting = needed[::-1] * (np.array(result.classes) != order[0])
        expected = np.clip(doses[:, None] - waiting, 0, needed) / SHARES
    assert_allclose(vaccinated(result), expected, atol=1e-5)
    assert_allclose(result.series("doses_given"), doses, atol=1e-6)
    assert result.measures["doses_given"] == approx(doses[-1], abs=1e-6)


def test_doses_are_counted_whatever_the_state_of_those_who_get_them():
    policy = Vaccination("S", "V", coverage=1, start=1, doses_per_day=0.25)
    result = MODEL.project(9, start={"I": 0.1, "R": 0.4}, policies=[policy])
    assert result.measures["doses_given"] == approx(1)
    assert result.final["S"] == 0 and 0.3 < result.final["V"] < 0.5


@pytest.mark.parametrize(("start", "first_day"), [(None, 0), (-3, 0), (0, 0), (5, 5), (20, 21)])
def test_a_campaign_at_once(start, first_day):
    result = without_an_epidemic(Vaccination("S", "V", coverage=[0.5, 0.9], start=start))
    expected = np.outer(result.days >= first_day, [0.5, 0.9])
    assert_allclose(vaccinated(result), expected, atol=1e-9)
    assert_allclose(result.series("doses_given"), expected @ SHARES)
    assert (result.r_star < 0.5 * MODEL.r_star) == (start is None)


def test_campaigns_reach_people_independently():
    half = Vaccination("S", "V", coverage=0.5, start=2)
    result = without_an_epidemic(half, half)
    assert result.final["V"] == approx(0.75)
    assert (result.measures["doses_given"], result.measures["doses_given_2"]) == approx((0.5, 0.5))


@given(st.floats(0, 0.99))
def test_vaccinating_whole_households_cuts_r_star_in_proportion(coverage):
    policy = Vaccination("S", "V", coverage=coverage, whole_households=True)
    assert MODEL.under([policy]).r_star == approx((1 - coverage) * MODEL.r_star)


@pytest.mark.parametrize(("start", "end"), [("2021-01-04", 9), (3, "2021-01-10")])
def test_dates_mean_their_days(start, end):
    keys = {"coverage": 0.9, "doses_per_day": 0.13, "order": ["children", "adults"]}
    by_date, by_day = (
        without_an_epidemic(
            Vaccination("S", "V", start=first, end=last, **keys),
            start_date=datetime.date(2021, 1, 1),
        )
        for first, last in ((start, end), (3, 9))
    )
    assert_allclose(by_date.shares, by_day.shares, 1e-12)
    assert by_date.measures["doses_given"] == approx(0.78)


def test_a_class_outside_the_order_gets_no_doses():
    result = without_an_epidemic(Vaccination("S", "V", coverage=0.5, start=0, order=["Adults"]))
    assert vaccinated(result)[-1] == approx([0, 0.5])
    with pytest.warns(hhme.HhmeWarning, match="children have a coverage, but get no doses"):
        MODEL.under([Vaccination("S", "V", coverage=[0.5, 0.5], start=0, order=["adults"])])


@pytest.mark.parametrize(
    ("source", "target", "start", "words"),
    [("R", "V", None, "give start = 0"), ("S", "R", 1, "households_infected")],
)
def test_doubtful_campaigns_draw_a_warning(source, target, start, words):
    with pytest.warns(hhme.HhmeWarning, match=words):
        MODEL.under([Vaccination(source, target, coverage=0.5, start=start)])


@pytest.mark.parametrize(
    "keys",
    [{"coverage": "all"}, {"order": []}, {"whole_households": 1}, {"doses_per_day": True}],
)
def test_arguments_of_the_wrong_kind_are_refused(keys):
    with pytest.raises(hhme.InputError) as caught:
        Vaccination("S", "V", **{"coverage": 0.5, "start": 0} | keys)
    assert caught.value.parameter == tuple(keys)


def test_a_schedule_may_not_pass_its_own_highest():
    class Boastful(hhme.CoverageSchedule):
        def highest(self):
            return [0, 0.5]

        def series(self, population, start_date):
            return hhme.Series([1], [0.5])

    model = MODEL.replace(disease=PERFECT.extend(flows=[hhme.Flow("S", "V", coverage=Boastful())]))
    with pytest.raises(hhme.InputError, match="passes"):
        model.project(5, prevalence=0.01)
