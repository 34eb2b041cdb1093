import json
import tomllib

import pytest

import hhme
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_oohi import HomeIsolation, OutOfHouseholdIsolation
from policies import small


@pytest.mark.parametrize("name", ["support-bubbles", "christmas", "christmas-by-age", "oohi"])
def test_reference_case(shared, name):
    path = shared / "reference" / "cases" / f"{name}.toml"
    expected = json.loads(path.with_suffix(".json").read_text())
    found = hhme.Scenario.load(path).run().summary()
    for key in ("beta_int", "density_exponent", "beta_ext", "growth_rate", "r_star"):
        assert found[key] == pytest.approx(expected[key], rel=1e-6)
    assert found["peak_day"]["I"] == pytest.approx(expected["peak_day"]["I"], abs=0.05)
    close = {"rel": 1e-4, "abs": 1e-9}
    assert found["peak"]["I"] == pytest.approx(expected["peak"]["I"], **close)
    for key in ("final", "households_infected"):
        assert found[key] == pytest.approx(expected[key], **close)
    for cls, shares in expected["final_by_class"].items():
        assert found["final_by_class"][cls] == pytest.approx(shares, **close)


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("support-bubbles", "support_bubbles_kept_out"),
        ("christmas", "bubbles_kept_out"),
        ("oohi", "isolated_cumulative"),
        ("home-isolation", "home_isolated_peak"),
    ],
)
def test_example_runs(name, measure):
    assert 0 < hhme.Scenario.load(name).run().measures[measure] < 1


EVERYTHING = """
format = 1
population = { name = "england-wales-2011", max_size = 2 }
mixing = { name = "uk" }
disease = { preset = "sir" }
transmission = { sitp = [0.3], growth_rate = 0.1 }
start = { prevalence = 0.01 }
run = { days = 8 }
controls = [{ within = 0.5, start = 2 }]
support_bubbles = { uptake = 0.3, eligible = { class = "adults", at_most = 1 }, max_size = 3 }
bubbles = [{ start = 2, days = 1, households = 3, max_size = 5, repeat = 2 }]

[oohi]
detection_rate = 1
probability = 0.5
detected_in = "I"
stay_days = 7
isolates = "adults"

[home_isolation]
detected_in = ["I", "Q"]
adherence = 0.5
start = 1
"""


def test_all_tables_combine_as_their_classes_do_and_survive_resolving(tmp_path):
    scenario = hhme.Scenario.from_dict(tomllib.loads(EVERYTHING), tmp_path)
    policies = [
        OutOfHouseholdIsolation(
            detection_rate=1, probability=0.5, detected_in="I", stay_days=7, isolates="adults"
        ),
        HomeIsolation(detected_in=["I", "Q"], adherence=0.5, start=1),
        TemporaryBubbles(start=2, days=1, households=3, max_size=5, repeat=2),
        SupportBubbles(uptake=0.3, eligible={"class": "adults", "at_most": 1}, max_size=3),
        hhme.Control(within=0.5, start=2),
    ]
    assert set(scenario.policies) == set(policies)
    direct = scenario.model().project(8, prevalence=0.01, policies=policies)
    small.assert_same_course(scenario.run(), direct)
    again = hhme.Scenario.from_dict(tomllib.loads(scenario.resolved()[0]), tmp_path)
    assert set(again.policies) == set(policies)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("uptake = 0.3", "uptake = 30", r"support_bubbles.*uptake"),
        ("uptake = 0.3", "uptake = 1", r"support_bubbles.*highest uptake"),
        ('isolates = "adults"', 'isolates = "adult"', r"oohi.*isolates"),
        ("repeat = 2", "repeats = 2", r"bubbles.*did you mean 'repeat'"),
        ("repeat = 2 }", "repeat = 2 }, { start = 3, days = 1, households = 2 }", "overlap"),
    ],
)
def test_faults_name_their_table(tmp_path, old, new, message):
    with pytest.raises(hhme.InputError, match=message):
        hhme.Scenario.from_dict(tomllib.loads(EVERYTHING.replace(old, new)), tmp_path).run()
