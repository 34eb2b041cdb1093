"""Fits to real data, and how often intervals cover the truth in simulated studies."""

import json
import tomllib
from pathlib import Path
from time import perf_counter

import hhme
from benchmarks.timing import repeat
from coverage_study import TRUTH, estimates

ENGLAND = Path(__file__).resolve().parents[2] / "docs" / "england.toml"
STUDIES = 200


def _reference(shared: Path, name: str) -> tuple[Path, dict]:
    path = shared / "planning" / "fits" / f"{name}.toml"
    return path, json.loads(path.with_suffix(".json").read_text())


def households(shared: Path) -> list[dict]:
    path, reference = _reference(shared, "tecumseh")

    def check(fit: hhme.FitResult) -> None:
        for key, figures in reference["parameters"].items():
            for name, value in figures.items():
                miss = abs(fit.parameters[key][name] - value) / (figures["high"] - figures["low"])
                assert miss < 0.01, f"the {name} of {key} is off by {miss:.1%} of its interval"

    hhme.fit(path)
    tecumseh = repeat(hhme.fit, lambda: path, check, 5)
    path, expected = _reference(shared, "hong-kong")
    scenario = hhme.Scenario.load(path)
    prior = hhme.Distribution("uniform", low=0, high=1)
    posterior = hhme.Posterior(
        scenario.with_values({"uncertain": {"transmission.beta_int": prior}})
    )
    samples = []
    for _ in range(11):
        posterior.log_likelihood(posterior.start * 1.1)
        began = perf_counter()
        miss = abs(posterior.log_likelihood(posterior.start) - expected["log_likelihood"])
        samples.append(perf_counter() - began)
        assert miss < 0.01, f"the log-likelihood is off by {miss:.3g}"
    note = "matches the reference"
    return [
        {
            "case": "Tecumseh, with intervals and bands",
            **tecumseh,
            "target_seconds": 2,
            "note": note,
        },
        {
            "case": "one Hong Kong likelihood",
            "samples": samples,
            "target_seconds": 0.2,
            "note": note,
        },
    ]


def england(shared: Path) -> list[dict]:
    tables = tomllib.loads(ENGLAND.read_text("utf-8"))
    scenario = hhme.Scenario.from_dict(tables, shared / "data" / "studies")
    posterior = hhme.Posterior(scenario)
    for rows in (1, 8):  # loads the kernels for one set, and for lanes
        posterior.log_density([posterior.start] * rows)

    def row(what: str, target: float, **options: object) -> dict:
        began = perf_counter()
        fit = hhme.fit(scenario, seed=1, **options)
        seconds = perf_counter() - began
        assert fit.converged, fit.warnings
        note = f"log-likelihood {fit.log_likelihood:.2f}"
        if fit.draws is not None:
            note = f"lowest ESS {min(each['ess'] for each in fit.parameters.values()):.0f}"
        case = f"England, {len(fit.parameters)} keys: {what}"
        return {"case": case, "seconds": seconds, "target_seconds": target, "note": note}

    return [
        row("the mode, from four starts", 30, profile=False, bands=0),
        row("the posterior", 600, sample=True, starts=1, chains=8),
    ]


def coverage(shared: Path) -> list[dict]:
    rows = []
    for kind, truth in TRUTH.items():
        began, notes = perf_counter(), []
        for key, (low, _, high) in estimates(kind, list(truth), STUDIES).items():
            share = ((low <= truth[key]) & (truth[key] <= high)).mean()
            assert 0.91 <= share <= 0.99, f"{kind}: intervals cover {key} in {share:.1%} of studies"
            notes.append(f"{key} {share:.1%}")
        case, note = f"{STUDIES} simulated studies of {kind}", f"covered: {', '.join(notes)}"
        rows.append({"case": case, "seconds": perf_counter() - began, "note": note})
    return rows
