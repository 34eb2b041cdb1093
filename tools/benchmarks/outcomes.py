"""What three outcomes add to `uk`, with nothing kept from one run to the next."""

from pathlib import Path
from statistics import median

import hhme
from benchmarks.timing import case, repeat, solve

TARGET = 0.15
OUTCOMES = [
    {
        "name": "admissions",
        "from": "I",
        "probability": [0.001, 0.03],
        "delay": {"mean": 6.0, "shape": 2.5},
        "stay": {"mean": 8.0, "shape": 1.3},
    },
    {
        "name": "deaths",
        "from": "admissions",
        "probability": [0.01, 0.2],
        "delay": {"mean": 10.0, "shape": 1.7},
    },
    {"name": "cases", "from": "infections", "probability": 0.3, "delay": 4.0},
]


def run(shared: Path) -> list[dict]:
    def check(result: hhme.Result) -> None:
        if result.outcome_totals:
            found, infected = result.series("cases.total")[-1], result.cumulative_infections()[-5]
            assert abs(found / infected - 0.3) < 1e-5, f"{found} cases from {infected} infections"

    def seconds(values: dict) -> float:
        timed = repeat(solve, lambda: case(shared, "cases/uk").with_values(values), check, 1)
        return timed["samples"][0]

    # In pairs, so that a change in the machine's speed falls on both. The first pair warms up.
    pairs = [(seconds({}), seconds({"outcomes": OUTCOMES})) for _ in range(42)][1:]
    added = median(more / plain for plain, more in pairs) - 1
    verdict = "met" if added < TARGET else "**missed**"
    return [
        {
            "case": "uk with admissions, beds, deaths and cases",
            "samples": [more for _, more in pairs],
            "note": f"they add {added:.0%}; under {TARGET:.0%}: {verdict}",
        }
    ]
