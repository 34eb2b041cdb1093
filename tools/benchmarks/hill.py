"""The daily model of Christmas bubbles, against the published medians and intervals."""

import time
from pathlib import Path

import pandas as pd

import hhme
from hhme_ibm import hill

KEYS = ["scenario", "start", "adherence", "age"]


def run(shared: Path) -> list[dict]:
    population = hhme.read_population(shared / "data" / "england-wales-3.csv")
    published = pd.read_csv(shared / "reference" / "hill2023.csv")
    hill.simulate(population, "E", households=1000, runs=2)

    def timed(label: str, target: float | None, **choice: object) -> dict:
        began = time.perf_counter()
        ours = hill.study(population, **choice).cumulative()
        seconds = time.perf_counter() - began
        note = _checked(ours, published)
        return {"case": label, "seconds": seconds, "target_seconds": target, "note": note}

    return [
        timed(
            "hill2023: 100 runs of scenario C",
            10,
            scenarios=["C"],
            starts=["2020-12-23"],
            adherences=[0.7],
        ),
        timed(
            "hill2023: 100 runs of the slowest, scenario E from 13 December",
            10,
            scenarios=["E"],
            starts=["2020-12-13"],
            adherences=[0.3],
        ),
        timed("hill2023: the whole study, 20 times 100 runs", 20 * 10),
    ]


def _checked(ours: pd.DataFrame, published: pd.DataFrame) -> str:
    both = ours.astype({"start": str}).merge(published, on=KEYS, suffixes=("_ours", ""))
    if len(both) != len(ours):
        raise AssertionError(f"only {len(both)} of our {len(ours)} rows are published")
    outside = both[~both["median_ours"].between(both["low"], both["high"])]
    if len(outside):
        raise AssertionError(f"medians outside the published intervals:\n{outside}")
    gap = (both["median_ours"] / both["median"] - 1)[both["age"] == "all"].abs().max()
    if gap > 0.05:
        raise AssertionError(f"an all-ages median is {gap:.1%} from the published one")
    return f"{len(both)} medians inside the published intervals; all ages within {gap:.1%}"
