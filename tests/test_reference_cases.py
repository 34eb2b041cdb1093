import json
from pathlib import Path

import pytest

import hhme
from reference import assert_matches

CASES = Path(__file__).resolve().parents[2] / "shared" / "reference" / "cases"


# Without the folder, one placeholder remains for the `shared` fixture to skip with its reason.
@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.toml")) or ["uk"])
def test_case_matches_its_reference(shared, name):
    result = hhme.Scenario.load(CASES / f"{name}.toml").run()
    assert_matches(result.summary(), json.loads((CASES / f"{name}.json").read_text()))


def test_the_built_in_example_is_the_uk_case_but_for_its_rounded_census(shared):
    summary = hhme.Scenario.load("uk").run().summary()
    expected = json.loads((CASES / "uk.json").read_text())
    for key in ("beta_int", "density_exponent", "beta_ext", "r_star", "final"):
        assert summary[key] == pytest.approx(expected[key], rel=2e-3)
    assert summary["peak"]["I"] == pytest.approx(expected["peak"]["I"], rel=1e-3)


@pytest.mark.parametrize(
    ("expected", "near", "far"),
    [
        ({"r_star": 2.0}, {"r_star": 2.000001}, {"r_star": 2.00001}),
        ({"peak_day": {"I": 50}}, {"peak_day": {"I": 50.04}}, {"peak_day": {"I": 50.06}}),
        ({"final": {"R": 0.5}}, {"final": {"R": 0.50004}}, {"final": {"R": 0.50006}}),
        ({"final": {"Q": 0.0}}, {"final": {"Q": 1e-10}}, {"final": {"Q": float("nan")}}),
        ({"final": {"Q": 0.0}}, {"final": {"Q": 0.0, "R": 1.0}}, {"final": {"R": 1.0}}),
    ],
)
def test_the_comparison_can_fail(expected, near, far):
    assert_matches(near, expected)
    with pytest.raises(AssertionError):
        assert_matches(far, expected)
