"""Leng et al.'s base case and their whole table, at the paper's 10,000 epidemics a cell."""

from pathlib import Path
from time import perf_counter

import pandas as pd

import hhme
from hhme_ibm import leng

BASE = ("half", "LSHTM", "0.8", "Household", "Compliance")


def run(shared: Path) -> list[dict]:
    population = hhme.read_population(shared / "data/leng-sample.csv")
    published = _base_case(pd.read_csv(shared / "reference/leng2021.csv", dtype={"R_init": str}))
    leng.compare(population, networks=1, epidemics=1)
    rows = []
    for label, target, selection in (
        ("base case, with calibration", 60, {"analyses": ["base"], "attack_rates": [0.2]}),
        ("whole table", 60, {}),
    ):
        start = perf_counter()
        ours = _base_case(leng.study(population, **selection).table)
        seconds = perf_counter() - start
        r = (ours["R"] - published["R"]).abs().max(skipna=False)
        deaths = (ours / published - 1)["relative_deaths"].abs().max(skipna=False)
        if not (r <= 0.03 and deaths <= 0.15):
            raise AssertionError(f"the base case is off by {r:.3f} in R and {deaths:.0%} in deaths")
        note = f"base case within {r:.3f} in R and {deaths:.1%} in deaths"
        rows.append(
            {
                "case": f"leng2021: {label}",
                "seconds": seconds,
                "target_seconds": target,
                "note": note,
            }
        )
    return rows


def _base_case(table: pd.DataFrame) -> pd.DataFrame:
    base = table[(table.iloc[:, 1:6] == BASE).all(axis=1)]
    return base.pivot(index="Scenario", columns="Outcome", values="sar_20")
