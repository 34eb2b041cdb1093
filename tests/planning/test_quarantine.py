import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme_quarantine import Quarantine
from policies import small

ALONE = hhme.Model(
    hhme.Population(["all"], [[1]], [1]), hhme.sir(infectious_days=4), beta_int=0, beta_ext=0
)


@given(st.floats(0.05, 2), st.floats(0.5, 4))
def test_a_lone_case_is_detected_again_until_it_recovers(rate, days):
    policy = Quarantine(detected_in="I", detection_rate=rate, days=days, stages=2)
    result = ALONE.project(150, start={"I": 0.3}, policies=[policy])
    found, still_ill = rate / (rate + 0.25), (2 / (2 + 0.25 * days)) ** 2
    stays = 0.3 * found / (1 - found * still_ill)
    assert result.measures["quarantined_person_days"] == approx(stays * days, rel=1e-4)


def test_the_peak_is_that_of_the_continuous_series_and_stays_outlast_detection():
    policy = Quarantine(detected_in="I", detection_rate=0.5, days=6, start=1, end=2.5)
    settings = {"start": {"I": 0.3}, "policies": [policy]}
    result = ALONE.project(30, times=[2.5, 10], **settings)
    at_end, later, last = result.series("quarantined")
    assert (later, last) == approx(at_end * np.exp(-np.array([7.5, 27.5]) / 6), rel=1e-4)
    assert ALONE.project(30, **settings).measures["quarantined_peak"] == approx(at_end, rel=1e-5)


def test_it_has_no_part_in_the_growth_rate_or_the_start():
    model, settings = small.model(), {"prevalence": 0.01, "immunity": 0.1}
    policy = Quarantine(detected_in="I", detection_rate=1, days=10)
    plain, found = model.project(5, **settings), model.project(5, policies=[policy], **settings)
    assert (found.growth_rate, found.r_star) == approx((plain.growth_rate, plain.r_star))
    assert_allclose(found.shares[0], plain.shares[0], 1e-9)
    assert found.r_star_day_0 < 0.5 * plain.r_star_day_0


def test_the_growth_rate_on_day_0_is_that_of_the_run():
    policy = Quarantine(detected_in="I", detection_rate=0.1, days=3, reduction=0.5, within=0.8)
    result = small.model().project(200, prevalence=1e-25, policies=[policy])
    cases = result.prevalence("I")
    assert np.log(cases[-1] / cases[-2]) == approx(result.growth_rate_day_0, rel=1e-4)


@pytest.mark.parametrize(
    "keys", [{"detected_in": []}, {"stages": 1.5}, {"days": 0}, {"reduction": 2}, {"end": 0}]
)
def test_bad_arguments_are_refused(keys):
    with pytest.raises(hhme.InputError) as caught:
        Quarantine(**{"detected_in": "I", "detection_rate": 1, "days": 3} | keys)
    assert caught.value.parameter == tuple(keys)
