"""Danon et al.'s nine scenarios at full size."""

from pathlib import Path
from time import perf_counter

import pandas as pd

import hhme
from hhme_percolation import danon


def run(shared: Path) -> list[dict]:
    population = hhme.read_population(shared / "data/as-published/HHSizes.csv")
    published = pd.read_csv(shared / "reference/danon2021.csv", index_col="scenario")
    danon.study(population, households=1_000, networks=2)
    start = perf_counter()
    result = danon.study(population, households=100_000, networks=100)
    seconds = perf_counter() - start
    error = (result.table.loc[published.index] - published).abs()
    theory, measured = error["threshold_theory"], error["threshold_measured"]
    if not ((theory <= [0.003] * 6 + [0.01] * 3).all() and (measured <= 0.02).all()):
        raise AssertionError(f"the thresholds differ from the published ones by\n{error}")
    return [
        {
            "case": "danon2021: 9 scenarios, 100 networks of 100,000 households",
            "seconds": seconds,
            "target_seconds": 30,
            "note": f"thresholds within {theory.max():.4f} (theory) and "
            f"{measured.max():.4f} (measured)",
        }
    ]
