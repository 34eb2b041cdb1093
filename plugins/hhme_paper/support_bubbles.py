"""Fig 4: support bubbles under lockdowns of varying strength."""

from dataclasses import replace
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

import hhme
from hhme.plugin import Progress
from hhme_bubbles import SupportBubbles
from hhme_paper.drawing import lockdown_maps
from hhme_paper.runs import cut_for_no_growth, outcomes, project, tracked


def compute(scenario: hhme.Scenario, progress: Progress) -> pd.DataFrame:
    model, sweep, rows = scenario.model(), scenario.sweep, []
    bubbles = next(policy for policy in scenario.policies if isinstance(policy, SupportBubbles))
    grid = list(product(sweep["support_bubbles.uptake"], sweep["controls.0.between"]))
    for uptake, between in tracked(grid, progress):
        policies = replace(bubbles, uptake=uptake), hhme.Control(between=between)
        result = project(model, scenario, *policies)
        figures = outcomes(result) | cut_for_no_growth(result, between)
        rows.append({"uptake": uptake, "between": between, **figures, **result.measures})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> dict[str, Figure]:
    uptake = (100 * table["uptake"]).rename("Uptake among the eligible, %")
    return {"fig4-support-bubbles": lockdown_maps(table, uptake, "Support bubbles")}
