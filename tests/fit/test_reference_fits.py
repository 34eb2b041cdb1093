"""Fits and likelihoods against those of other methods."""

import json
from pathlib import Path

import pytest

import hhme

pytestmark = pytest.mark.filterwarnings("error::hhme.HhmeWarning")


def check(path, share_of_width, log_likelihood_within=0.01, **options):
    reference = json.loads(path.with_suffix(".json").read_text())
    fit = hhme.fit(path, bands=0, workers=1, **options)
    found = fit.summary()
    assert found["converged"]
    if "log_likelihood" in reference:
        assert abs(found["log_likelihood"] - reference["log_likelihood"]) < log_likelihood_within
    assert list(found["parameters"]) == list(reference.get("parameters", {}))
    for key, figures in reference.get("parameters", {}).items():
        within = share_of_width * (figures["high"] - figures["low"])
        for name, value in figures.items():
            assert found["parameters"][key][name] == pytest.approx(value, abs=within), (key, name)
    return fit


@pytest.mark.parametrize("name", ["tecumseh", "tecumseh-exponent", "netherlands", "hong-kong"])
def test_household_studies(shared, name):
    check(shared / "planning" / "fits" / f"{name}.toml", 0.01)


def test_admissions_and_a_survey():
    fit = check(Path(__file__).parent / "cases" / "hospitals.toml", 0, 0.05)
    # These data were simulated from the model, so they fall in its bands.
    assert 0.9 < fit.tables[0].covered < 0.99


def test_the_posterior_of_the_boarding_school(shared):
    path = shared / "planning" / "fits" / "boarding-school.toml"
    check(path, 0.1, sample=True, chains=8, starts=1)
