"""Fig 7: out-of-household isolation."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

import hhme
from hhme.plugin import Progress
from hhme_oohi import OutOfHouseholdIsolation
from hhme_paper.drawing import panels, shade
from hhme_paper.runs import tracked

_READINGS_A_DAY = 20  # A class's peak is read off the output times.


def compute(scenario: hhme.Scenario, progress: Progress) -> pd.DataFrame:
    """A row for each `leaving_rate`: the product of detection rate and probability."""
    model, settings, rows = scenario.model(), dict(scenario.projection), []
    policy = next(p for p in scenario.policies if isinstance(p, OutOfHouseholdIsolation))
    settings["times"] = np.arange(0, settings["days"], 1 / _READINGS_A_DAY).tolist()
    for rate in tracked(scenario.sweep["oohi.detection_rate"], progress):
        settings["policies"] = [replace(policy, detection_rate=rate, probability=1)]
        result = model.project(**settings)
        rows.append(
            {
                "leaving_rate": rate,
                "vulnerable_peak": result.prevalence("I", "vulnerable").max(),
                "vulnerable_infections": result.cumulative_infections("vulnerable")[-1],
                "vulnerable_ever_infected": 1 - result.final_by_class["vulnerable"]["S"],
                "adults_isolated_peak": result.prevalence("Q", "adults").max(),
                "adults_isolated": result.cumulative_entries("Q", "adults")[-1],
                "adults_days_isolated": result.person_days("Q", "adults"),
            }
        )
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> dict[str, Figure]:
    relative = 100 * table / table.iloc[0]
    shown = {
        "Vulnerable: peak in I, % of baseline": relative["vulnerable_peak"],
        "Vulnerable: new infections, % of baseline": relative["vulnerable_infections"],
        "Peak number away, per million adults": 1e6 * table["adults_isolated_peak"],
        "Stays begun, per million adults": 1e6 * table["adults_isolated"],
    }
    rates = pd.Index(np.linspace(0, table["leaving_rate"].max(), 51), name="Detections per day")
    chances = pd.Index(np.linspace(0, 1, 51), name="Probability of isolating")
    figure, axes = panels(list(shown), 2, "Out-of-household isolation, over 100 days")
    for panel, values in zip(axes, shown.values(), strict=True):
        grid = PchipInterpolator(table["leaving_rate"], values)(np.outer(chances, rates))
        figure.colorbar(shade(panel, pd.DataFrame(grid, chances, rates)))
    return {"fig7-isolation": figure}
