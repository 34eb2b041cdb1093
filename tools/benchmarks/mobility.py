"""A year of `uk` under a daily mobility series, against a plain year."""

from pathlib import Path
from statistics import median

import numpy as np

import hhme
from benchmarks.timing import case, repeat, solve
from reference import assert_matches

TARGET, DAYS, PAIRS = 2.0, 365, 15


def run(shared: Path) -> list[dict]:
    # A slow swing, quiet weekends and noise, so that the slope changes every day.
    days = np.arange(DAYS + 1)
    noise = np.random.default_rng(0).normal(0, 0.03, len(days))
    factors = 0.7 + 0.25 * np.cos(days / 25) - 0.1 * (days % 7 > 4) + noise
    series = {"days": days.tolist(), "values": factors.tolist(), "interpolation": "linear"}

    def year(controls: list[dict], **values: float) -> hhme.Scenario:
        run = {f"run.{key}": value for key, value in {"days": DAYS, **values}.items()}
        return case(shared, "cases/uk").with_values({"controls": controls, **run})

    def seconds(controls: list[dict], expected: dict) -> float:
        def check(result: hhme.Result) -> None:
            assert_matches(result.summary(), expected)

        return repeat(solve, lambda: year(controls), check, 1)["samples"][0]

    sides = []
    for controls in ([], [{"between": series}]):
        exact = solve(year(controls, tolerance=1e-10)).summary()
        sides.append((controls, {key: exact[key] for key in ("peak", "final", "r_t")}))
    # In pairs, so that a change in the machine's speed falls on both.
    pairs = [[seconds(*side) for side in sides] for _ in range(PAIRS)]
    ratio = median(varying / plain for plain, varying in pairs)
    verdict = "met" if ratio <= TARGET else "**missed**"
    return [
        {
            "case": "a year of uk with a daily mobility series, linearly interpolated",
            "samples": [varying for _, varying in pairs],
            "note": f"{ratio:.2f}× a plain year; at most {TARGET:g}×: {verdict}",
        }
    ]
