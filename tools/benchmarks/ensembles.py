"""Ensembles of `uk`, each draw recalibrated and saved, as `hhme ensemble` does it."""

import math
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import psutil

import hhme
from benchmarks.timing import peak_bytes, solve
from reference import assert_matches

SITP = [0.345, 0.274, 0.230, 0.200, 0.177]
UNCERTAIN = {
    "disease.latent_days": hhme.Distribution("gamma", mean=1.16, shape=20),
    "disease.prodromal_days": hhme.Distribution("gamma", mean=4.64, shape=20),
    "disease.infectious_days": hhme.Distribution("gamma", mean=5.0, shape=20),
    **{
        f"transmission.sitp.{i}": hhme.Distribution("uniform", low=0.9 * x, high=1.1 * x)
        for i, x in enumerate(SITP)
    },
    "transmission.doubling_time": hhme.Distribution("uniform", low=2.5, high=4.0),
}
CHECKED = "each has its growth rate and conserves people; 8 match single runs"


def run(shared: Path, draws: int = 2000) -> list[dict]:
    row = _measured(_warmed(), draws)
    return [row | {"target_seconds": 12, "target_bytes": 1e9, "note": CHECKED}]


def many(shared: Path, draws: int = 20_000) -> list[dict]:
    scenario = _warmed()
    tenth, row = _measured(scenario, draws // 10), _measured(scenario, draws)
    ratio = row["samples"][0] / tenth["samples"][0]
    note = f"{ratio:.1f}× the time of a tenth as many; {CHECKED}"
    return [row | {"target_bytes": 1e9, "note": note}]


def _warmed() -> hhme.Scenario:
    scenario = hhme.Scenario.load("uk").with_values({"uncertain": UNCERTAIN})
    with tempfile.TemporaryDirectory() as folder:
        hhme.ensemble(scenario, 4, out=folder)
    return scenario


def _measured(scenario: hhme.Scenario, draws: int) -> dict:
    held = []

    def sample_memory(share: float) -> None:
        if round(share * draws) % max(draws // 8, 1) == 0:
            held.append(_bytes_with_workers())

    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        ensemble = hhme.ensemble(scenario, draws, out=folder, progress=sample_memory)
        seconds, peak = perf_counter() - began, max(peak_bytes(), *held)
        _check(scenario, ensemble)
    label = f"{draws:,} draws of uk, recalibrated, with bands and figures saved"
    return {"case": label, "samples": [seconds], "peak_bytes": peak}


def _bytes_with_workers() -> int:
    """Pages that forked workers share count once, where the system says which they are."""
    own = psutil.Process()
    uses = [process.memory_full_info() for process in (own, *own.children())]
    return sum(getattr(use, "pss", use.rss) for use in uses)


def _check(scenario: hhme.Scenario, ensemble: hhme.Ensemble) -> None:
    assert not ensemble.errors, f"{len(ensemble.errors)} draws failed"
    rates = math.log(2) / ensemble.draws["transmission.doubling_time"]
    np.testing.assert_allclose(ensemble.values("growth_rate"), rates, rtol=1e-7)
    people = sum(ensemble.series(name) for name in "SEPIR")
    assert np.abs(people - 1).max() < 1e-9, "people are not conserved in every draw"
    infectious = ensemble.series("I")
    for draw in np.linspace(0, len(ensemble) - 1, 8).astype(int):
        values = {key: column[draw] for key, column in ensemble.draws.items()}
        alone = solve(scenario.with_values({**values, "run.tolerance": 1e-10}))
        found = {name: ensemble.values(f"peak.{name}")[draw] for name in alone.peak}
        assert_matches({"peak": found}, {"peak": alone.peak})
        np.testing.assert_allclose(infectious[draw], alone.prevalence("I"), rtol=1e-4, atol=1e-9)
