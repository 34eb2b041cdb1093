"""The validators: a million households, the shared cases, a wrong beta_ext, and the error.

Run as a script, it counts false alarms: `python tools/benchmarks/ibm.py SHARED SEEDS HOUSEHOLDS`.
"""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np

import hhme
import hhme_ibm
import hhme_percolation

WITHOUT_TIME = ("support-bubbles", "uk", "uk-as-published", "uk-declining")


def run(shared: Path) -> list[dict]:
    cases = _cases(shared)
    uk = cases["uk"].model()
    hhme_ibm.simulate(uk, 10, households=100, prevalence=0.01)
    rows = [_million(uk, json.loads((shared / "reference/cases/uk.json").read_text()))]
    for name, scenario in cases.items():
        rows.append(_verdict(f"validate: {name}", hhme_ibm.validate, scenario, True))
    for file in sorted((shared / "planning/cases").glob("*.toml")):
        scenario = hhme.Scenario.load(file)
        rows.append(_verdict(f"validate: {file.stem}", hhme_ibm.validate, scenario, True))
    for factor in (0.9, 1.1):
        label = f"validate: uk, simulated with beta_ext × {factor}"
        wrong = uk.replace(beta_ext=factor * uk.beta_ext)
        rows.append(_verdict(label, hhme_ibm.validate, cases["uk"], False, simulated=wrong))
    for name in WITHOUT_TIME:
        rows.append(_verdict(f"percolation: {name}", hhme_percolation.validate, cases[name], True))
    return [*rows, _scaling(uk)]


def _cases(shared: Path) -> dict[str, hhme.Scenario]:
    files = sorted((shared / "reference/cases").glob("*.toml"))
    return {file.stem: hhme.Scenario.load(file) for file in files}


def _row(label: str, seconds: float, target: float, note: str) -> dict:
    return {"case": label, "seconds": seconds, "target_seconds": target, "note": note}


def _million(uk: hhme.Model, reference: dict) -> dict:
    start = perf_counter()
    found = hhme_ibm.simulate(uk, 90, households=1_000_000, prevalence=1e-5)
    seconds = perf_counter() - start
    left, peak = found.prevalence("S")[0, -1], found.prevalence("I").max()
    if abs(left - reference["final"]["S"]) > 0.002 or abs(peak - reference["peak"]["I"]) > 0.002:
        raise AssertionError(f"the run leaves {left:.4f} susceptible, after a peak of {peak:.4f}")
    note = f"{found.events:,} events, peak {peak:.4f}, {left:.4f} left susceptible"
    return _row("simulate: a million households through uk", seconds, 5, note)


def _margin_used(verdict: hhme.Verdict) -> float:
    return max(abs(row["simulated"] - row["ode"]) / row["margin"] for row in verdict.checks)


def _verdict(label: str, validate, scenario: hhme.Scenario, expected: bool, **settings) -> dict:
    start = perf_counter()
    verdict = validate(scenario, **settings)
    seconds = perf_counter() - start
    outcome = "agrees" if verdict.agrees else "disagrees"
    note = f"{outcome}; the worst point is at {_margin_used(verdict):.2f} of its margin"
    if verdict.agrees != expected:
        raise AssertionError(f"{label}: {note}")
    return _row(label, seconds, 60, note)


def _scaling(uk: hhme.Model) -> dict:
    sizes, errors, start = (1_000, 4_000, 16_000, 64_000), [], perf_counter()
    ode = uk.project(60, prevalence=0.01).prevalence("I")
    for households in sizes:
        found = hhme_ibm.simulate(uk, 60, households=households, runs=128, prevalence=0.01)
        errors.append(np.sqrt(np.mean((found.prevalence("I") - ode) ** 2)))
    slope = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    note = f"errors {', '.join(f'{error:.2g}' for error in errors)}: slope {slope:.2f}"
    if abs(slope + 0.5) > 0.08:
        raise AssertionError(note)
    return _row("simulate: error from 1,000 to 64,000 households", perf_counter() - start, 60, note)


def false_alarms(shared: Path, seeds: int, households: int) -> None:
    """Print a line for each verdict. No seed is used twice."""
    cases = _cases(shared)
    trials = [("simulation", hhme_ibm, name) for name in cases]
    trials += [("percolation", hhme_percolation, name) for name in WITHOUT_TIME]
    for seed, (label, method, name) in enumerate(trials * seeds):
        verdict = method.validate(cases[name], seed=seed, households=households)
        print(label, name, seed, verdict.agrees, f"{_margin_used(verdict):.2f}", flush=True)


if __name__ == "__main__":
    false_alarms(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
