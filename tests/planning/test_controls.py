"""Controls at their edges: triggers that cross together or jump, and series outside the run."""

import pytest
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from policies import small
from scenario_texts import small as small_scenario

pytestmark = pytest.mark.filterwarnings("error::hhme.HhmeWarning")


@pytest.mark.parametrize(
    ("trigger", "twin"),
    [
        (("I", 0.02, 0.005), ("I", 0.02, 0.005)),
        (("infections", 0.008, 0.0005), ("infections", 0.008, 0.0005)),
        (("infections", 0.008, 0.0005), ("half", 0.004, 0.00025)),
    ],
)
def test_controls_that_cross_together_act_as_one(trigger, twin):
    """The first alone would turn the signal back at once."""
    model, half = small.model(beta_ext=0.4), hhme.Outcome("half", probability=0.5)
    schools = {"label": "Schools", "between": 0.2, "trigger": hhme.Trigger(*trigger)}
    homes = hhme.Control(label="Homes", within=0.5, trigger=hhme.Trigger(*twin))
    apart, joined = (
        model.project(90, prevalence=1e-3, policies=policies, outcomes=[half])
        for policies in ([hhme.Control(**schools), homes], [hhme.Control(**schools, within=0.5)])
    )
    assert len(joined.triggered["Schools"]) >= 3
    for label in ("Schools", "Homes"):
        assert apart.triggered[label] == approx(joined.triggered["Schools"], abs=1e-4)
    assert_allclose(apart.shares, joined.shares, 1e-4, 1e-9)


@pytest.mark.parametrize("lag", [1.0, 2.7, 5.0])
def test_a_signal_that_jumps_after_a_fixed_delay_does_not_chatter(lag):
    """Infections stop at once, so reports stop, and start again, exactly `lag` later."""
    trigger = hhme.Trigger("reports", 0.003, 0.001)
    result = small.model(hhme.sir(infectious_days=20)).project(
        40,
        prevalence=1e-3,
        policies=[hhme.Control(label="Shut", between=0, within=0, trigger=trigger)],
        outcomes=[hhme.Outcome("reports", delay=lag)],
    )
    first, *later = result.triggered["Shut"][:4]
    assert later == approx([first + lag, first + 2 * lag, first + 3 * lag], abs=1e-4)


def test_a_sweep_of_one_setting_may_pass_through_no_change(tmp_path):
    outside = {"school": [[1, 0], [0, 0]], "other": [[1, 1], [1, 1]]}
    tables = {"mixing": {"home": [[1, 1], [1, 1]], "outside": outside}}
    shut = {"setting": "school", "between": 0.1, "within": 1.2}
    swept = small_scenario(tmp_path, controls=[shut], **tables)
    found = swept.with_values({"controls.0.between": 1.0}).run()
    expected = small_scenario(tmp_path, controls=[{"within": 1.2}], **tables).run()
    assert_allclose(found.shares, expected.shares, 1e-9)


@pytest.mark.parametrize(
    ("days", "words"), [([30, 40], "it has no effect"), ([-9, -1], "only its last value acts")]
)
def test_a_series_outside_the_run_draws_a_warning(tmp_path, days, words):
    def scenario(days):
        control = {"between": {"days": days, "values": [0.9, 0.5]}}
        return small_scenario(tmp_path, run={"days": 30}, controls=[control])

    scenario([-9, 0]), scenario([29, 40])
    with pytest.warns(hhme.HhmeWarning, match=f"entry 1, between: this series lies .* {words}"):
        scenario(days)
