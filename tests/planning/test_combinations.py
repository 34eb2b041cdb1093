"""Policies together: against a solver written by hand, and in sweeps, checkpoints and storage."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme_bubbles import TemporaryBubbles, sizing
from hhme_oohi import OutOfHouseholdIsolation
from hhme_quarantine import Quarantine
from planning import by_hand
from planning.combined import TABLES, scenario
from policies import small

pytestmark = pytest.mark.filterwarnings("error::hhme.HhmeWarning")

LOCKDOWN = {
    "label": "Lockdown",
    "between": 0.1,
    "within": 0.2,
    "trigger": {"on": "I", "above": 0.09, "below": 0.05, "delay": 0.3},
}


def assert_agrees(result, on, group_size=2):
    truth, quarantined = by_hand.solve(on, group_size)
    for cls, name in enumerate(result.classes):
        expected = dict.fromkeys(result.compartments, 0.0) | by_hand.shares(truth, cls)
        assert result.final_by_class[name] == approx(expected, abs=2e-6)
    assert result.measures.get("quarantined_person_days", 0) == approx(quarantined, rel=2e-5)


@pytest.mark.parametrize("on", [*combinations(TABLES, 2), tuple(TABLES)], ids=" + ".join)
def test_policies_together_agree_with_the_solver_by_hand(tmp_path, on):
    assert_agrees(scenario(tmp_path, on).run(), on)


@pytest.mark.parametrize(
    "other", ["quarantine", "household campaign", "household rollout", "rollout", "variants"]
)
def test_bubbles_of_three_lump_partners_only_where_that_is_exact(tmp_path, other):
    on = ("bubbles", other)
    triples = {"bubbles.0.households": 3, "bubbles.0.max_size": 4}
    assert_agrees(scenario(tmp_path, on).with_values(triples).run(), on, 3)


def test_the_count_of_a_bubbles_states_includes_statuses(tmp_path):
    given = scenario(tmp_path, ["quarantine"])
    home = given.model().under(given.policies).space
    pairs = TemporaryBubbles(start=0, days=1, households=2)
    assert sizing.full_product(home, 2, 4)[1] == pairs.grouped(home).n_states
    heads = home.population.compositions
    assert sizing.states_in_pairs(home, heads, 4) == home.n_states**2


def test_isolated_cases_return_as_their_own_variant_would_leave_them(tmp_path):
    disease = scenario(tmp_path, ["variants"]).disease

    def returns_to(detected_in):
        policy = OutOfHouseholdIsolation(
            detection_rate=1, probability=1, detected_in=detected_in, stay_days=3, isolates="all"
        )
        return policy.change_disease(disease, ["all"]).flows[-1].target

    assert (returns_to("I"), returns_to("J")) == ("R", "Z")
    with pytest.raises(hhme.InputError, match=r"returns_to.*can end in R or Z"):
        returns_to(["I", "J"])


def test_a_campaign_from_recovery_does_not_change_where_isolated_cases_return():
    disease = hhme.Disease(
        ["S", "I", "over", "boosted"],
        [hhme.Infection("S", "I")],
        [hhme.Flow("I", "over", 0.2), hhme.Flow("over", "boosted", coverage=hhme.Series([9], [1]))],
        {"I": 1},
    )
    policy = OutOfHouseholdIsolation(
        detection_rate=1, probability=1, detected_in="I", stay_days=3, isolates="all"
    )
    assert policy.change_disease(disease, ["all"]).flows[-1].target == "over"


def test_two_quarantines_are_refused(tmp_path):
    policy = Quarantine(detected_in="I", detection_rate=1, days=3)
    with pytest.raises(hhme.InputError, match="only one"):
        scenario(tmp_path, []).model().project(5, prevalence=0.01, policies=[policy, policy])


@pytest.fixture
def everything(tmp_path):
    """Every policy, a series from a file, and a trigger that switches during the bubbles."""
    (tmp_path / "mobility.csv").write_text("day,work,shops\n0,1,1\n3,0.7,0.9\n5,0.9,0.4\n")
    series = {"between": {"file": "mobility.csv", "column": "work", "interpolation": "linear"}}
    controls = [LOCKDOWN, series, *TABLES["controls"]["controls"]]
    return scenario(tmp_path, TABLES, controls=controls)


def assert_same(found, expected, rtol=1e-12):
    assert_allclose(found.shares, expected.shares, rtol, 1e-3 * rtol)
    assert_allclose(found.r_t, expected.r_t, 10 * rtol)
    assert found.measures == approx(expected.measures, rel=rtol)
    assert found.triggered["Lockdown"] == approx(expected.triggered["Lockdown"], rel=rtol)
    for name in ("doses_given_2", "quarantined"):
        assert_allclose(found.series(name), expected.series(name), rtol, 1e-3 * rtol)
    for name, values in expected.infections_by_variant.items():
        assert_allclose(found.infections_by_variant[name], values, rtol, 1e-3 * rtol)


def test_a_trigger_among_other_policies_equals_a_control_on_its_days(everything):
    result = everything.run()
    on, off = result.triggered["Lockdown"]
    assert on == approx(0.3) and 2 < off < 4
    dated = {"controls.0.trigger": None, "controls.0.start": on, "controls.0.end": off}
    again = everything.with_values(dated | {"run.times": [off - 0.3]}).run()
    assert again.prevalence("I")[0] == approx(0.05, rel=1e-5)
    assert again.final == approx(result.final, abs=1e-6)


def test_a_trigger_that_fires_at_once_in_a_stiff_run_loses_no_time():
    model = small.model(hhme.seir(latent_days=1e-4))
    triggered = hhme.Control(between=0.1, trigger=hhme.Trigger("I", 0.01))
    runs = [
        model.project(3, start={"I": 0.1}, policies=[control])
        for control in (triggered, hhme.Control(between=0.1, start=0))
    ]
    assert_allclose(*(run.shares for run in runs), 1e-6, 1e-12)


class Killed(Exception):
    pass


def kill(given, folder, share):
    def stop(done):
        if done > share:
            raise Killed

    with pytest.raises(Killed):
        given.run(progress=stop, checkpoint=folder, checkpoint_every=0)


def test_a_run_that_is_killed_again_and_again_resumes_to_the_same_answer(everything, tmp_path):
    for share in (0.005, 0.3, 0.7, 0.99):
        kill(everything, tmp_path / "saved", share)
    done = []
    found = everything.run(progress=done.append, checkpoint=tmp_path / "saved")
    assert done[0] > 0.9
    assert_same(found, everything.run(), 1e-5)


CHANGES = {
    "controls.0.trigger.below": 0.06,
    "controls.1.between.column": "shops",
    "controls.2.setting": "other",
    "controls.3.between.amplitude": 0.2,
    "controls.4.involving": "adults",
    "controls.4.within.values.1": 3,
    "mixing.outside.school.0.0": 2.0,
    "imports.variant": "J",
    "vaccination.0.coverage.1": 0.1,
    "vaccination.1.order": ["children", "adults"],
    "vaccination.1.end": 3.5,
    "vaccination.2.whole_households": False,
    "vaccination.3.doses_per_day": 0.05,
    "quarantine.detection_rate": 0.3,
    "quarantine.detected_in": ["I", "J"],
    "quarantine.within": 1.0,
}


def test_a_checkpoint_refuses_another_policy(everything, tmp_path):
    everything = everything.with_values({"bubbles": None})
    kill(everything, tmp_path / "saved", 0.5)
    for key, value in CHANGES.items():
        with pytest.raises(hhme.CheckpointError):
            everything.with_values({key: value}).run(checkpoint=tmp_path / "saved")


def test_a_model_that_is_reused_follows_every_change(everything):
    everything = everything.with_values({"bubbles": None})
    model = everything.model()
    before = everything.run(reuse=model)
    for key, value in CHANGES.items():
        changed = everything.with_values({key: value})
        found = changed.run(reuse=model)
        assert_same(found, changed.run(), 1e-9)
        assert np.abs(found.shares - before.shares).max() > 1e-5, key


def test_a_stored_result_opens_whole_and_reruns_without_its_files(everything, tmp_path):
    result = everything.run()
    result.save(tmp_path / "out")
    for name in ("mobility.csv", "households.csv"):
        (tmp_path / name).unlink()
    stored = hhme.load(tmp_path / "out")
    assert stored.mixing == result.mixing
    assert_same(stored, result)
    assert_same(hhme.Scenario.load(tmp_path / "out").run(), result)


def test_a_sweep_over_files_and_policies_is_saved_and_reruns(everything, tmp_path):
    (tmp_path / "quiet.csv").write_text("day,work\n0,0.2\n")
    axes = {
        "controls.1.between.file": ["mobility.csv", "quiet.csv"],
        "vaccination.1.doses_per_day": [0, 0.1],
        "quarantine.stages": [1, 2],
    }
    swept = everything.with_values({"bubbles": None, "sweep": axes})
    table = hhme.sweep(swept, out=tmp_path / "out", workers=1).to_frame()
    last = swept.with_values({key: values[-1] for key, values in axes.items()}).run()
    assert table["cumulative_infections"].nunique() == 8
    assert table["cumulative_infections"].iloc[-1] == approx(last.cumulative_infections()[-1])
    for name in ("mobility.csv", "quiet.csv"):
        (tmp_path / name).unlink()
    again = hhme.sweep(hhme.Scenario.load(tmp_path / "out"), workers=1).to_frame()
    assert_allclose(again["cumulative_infections"], table["cumulative_infections"], 1e-12)


def test_a_comparison_takes_policies_for_no_difference_of_inputs(tmp_path):
    plain = scenario(tmp_path, ["variants"]).run()
    policies = scenario(tmp_path, ["variants", "controls", "rollout", "quarantine"]).run()
    comparison = hhme.compare({"nothing": plain, "policies": policies})
    comparison.save(tmp_path / "out")
    assert "doses_given" in "".join(f.read_text() for f in (tmp_path / "out").glob("*.csv"))
    other = scenario(tmp_path, ["variants"]).with_values({"imports.variant": "J"}).run()
    with pytest.raises(hhme.HhmeWarning, match="imports"):
        hhme.compare({"nothing": plain, "other": other})


def test_a_comparison_notices_variants_or_a_status_that_only_one_run_has():
    def run(variants=None, statuses=()):
        routes = [hhme.Infection("S", c, 0.5, variants and c) for c in "IJ"]
        flows = [hhme.Flow(c, "R", 0.25) for c in "IJ"]
        disease = hhme.Disease(
            list("SIJR"), routes, flows, {"I": 1, "J": 2}, variants=variants or {}
        )
        return small.model(disease.extend(statuses=statuses)).project(5, start={"I": 0.1})

    wary = hhme.HouseholdStatus("mood", ["a", "b"], [hhme.Flow("a", "b", 1)], inward={"b": 0.5})
    others = {"variants": run({"I": "I", "J": "J"}), "household statuses": run(statuses=[wary])}
    for words, other in others.items():
        for pair in ((run(), other), (other, run())):
            with pytest.raises(hhme.HhmeWarning, match=f"more than its policies: {words}\\."):
                hhme.compare(*pair)
