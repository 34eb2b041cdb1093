"""Fig 1: convergence to exponential growth."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hhme
from hhme.plugin import Progress
from hhme_paper.drawing import COLOURS, panels

_MATCHED_DAY = 14


def compute(scenario: hhme.Scenario, progress: Progress) -> pd.DataFrame:
    result = scenario.run(progress=progress)
    cases = np.sum([result.prevalence(name) for name in "EPI"], axis=0)
    growth = np.exp(result.growth_rate * (result.days - _MATCHED_DAY))
    exponential = np.interp(_MATCHED_DAY, result.days, cases) * growth
    return pd.DataFrame({"day": result.days, "cases": cases, "exponential": exponential})


def draw(table: pd.DataFrame) -> dict[str, Figure]:
    titles = ["Share of people in E, P or I", "Model over exponential"]
    figure, (left, right) = panels(titles, 2, "Early growth, with a doubling time of three days")
    day, label = table["day"], f"Exponential through day {_MATCHED_DAY}"
    left.semilogy(day, table["cases"], color=COLOURS[1], label="Model")
    left.semilogy(day, table["exponential"], "--", color=COLOURS[2], label=label)
    left.legend(frameon=False)
    right.axhline(1, linestyle="--", color=COLOURS[2])
    right.plot(day, table["cases"] / table["exponential"], color=COLOURS[1])
    for panel in (left, right):
        panel.set_xlabel("Day")
    return {"fig1-growth": figure}
