"""The planning cases, as scenario files, against an independent solver's values."""

import json
from pathlib import Path

import pytest

import hhme
from reference import assert_matches

CASES = Path(__file__).parent / "cases"
NAMES = [
    "campaigns",
    "hospitals",
    "mobility-and-seasons",
    "quarantine",
    "rollout",
    "schools-and-shielding",
    "triggered",
    "two-variants",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_a_case_matches_its_reference(name):
    result = hhme.Scenario.load(CASES / f"{name}.toml").run()
    assert_matches(result.summary(), json.loads((CASES / f"{name}.json").read_text()))


@pytest.mark.parametrize("days", [[10.0], [10.0, 20.06], [10.0, 20.0, 30.0]])
def test_the_comparison_of_triggered_days_can_fail(days):
    expected = {"triggered": {"Lockdown": [10, 20]}}
    assert_matches({"triggered": {"Lockdown": [10.04, 19.96]}}, expected)
    with pytest.raises(AssertionError):
        assert_matches({"triggered": {"Lockdown": days}}, expected)
