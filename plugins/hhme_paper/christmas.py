"""Figs 5 and 6: no relaxation and five Christmas policies, over two density exponents."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import hhme
from hhme.plugin import Progress
from hhme_bubbles import TemporaryBubbles
from hhme_paper.drawing import panels, shade
from hhme_paper.runs import outcomes, project, tracked

EXPONENTS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_TITLES = (
    "No relaxation",
    "1: a pair on the 25th",
    "2: pairs on the 25th and 26th",
    "3: a triple for both days",
    "4: policy 2, a pair on the 31st",
    "5: policy 3, a pair on the 31st",
)


def policies(scenario: hhme.Scenario) -> list[list[TemporaryBubbles]]:
    """No relaxation and policies 1 to 5, from a scenario with policy 5."""
    triple, new_year = (p for p in scenario.policies if isinstance(p, TemporaryBubbles))
    pair = replace(triple, households=2, days=1)
    two_pairs = replace(pair, repeat=2)
    return [[], [pair], [two_pairs], [triple], [two_pairs, new_year], [triple, new_year]]


def compute(
    scenario: hhme.Scenario, progress: Progress, exponents: Sequence[float] = EXPONENTS
) -> pd.DataFrame:
    """At each household exponent the model is calibrated anew, to the same targets."""
    fitted, rows = scenario.model(), []
    sitp, growth = fitted.calibration.sitp_target, fitted.growth_rate
    with warnings.catch_warnings():
        # Far from the best exponent the fit is poor, as is to be expected.
        warnings.simplefilter("ignore", hhme.HhmeWarning)
        models = [
            fitted.calibrate(sitp=sitp, density_exponent=exponent, growth_rate=growth)
            for exponent in exponents
        ]
    grid = list(product(models, exponents, enumerate(policies(scenario))))
    for model, exponent, (number, periods) in tracked(grid, progress):
        result = project(model, scenario, *(replace(p, density_exponent=exponent) for p in periods))
        point = {"household_exponent": model.density_exponent, "bubble_exponent": exponent}
        rows.append({"policy": number, **point, **outcomes(result)})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> dict[str, Figure]:
    return {
        "fig5-christmas-peak": _maps(table, "peak", "Peak share in I by 31 January, %"),
        "fig6-christmas-total": _maps(
            table, "ever_infected", "People ever infected by 31 January, with the first 10%, %"
        ),
    }


def _maps(table: pd.DataFrame, outcome: str, heading: str) -> Figure:
    figure, axes = panels(_TITLES, 3, heading)
    levels = MaxNLocator(16).tick_values(100 * table[outcome].min(), 100 * table[outcome].max())
    for panel, (_, points) in zip(axes, table.groupby("policy"), strict=True):
        grid = points.pivot(index="household_exponent", columns="bubble_exponent", values=outcome)
        grid = grid.rename_axis(index="Exponent at home", columns="Exponent in bubbles")
        shading = shade(panel, 100 * grid, levels)
        span = f"{100 * points[outcome].min():.2f} to {100 * points[outcome].max():.2f}"
        panel.text(0.97, 0.03, span, ha="right", fontsize=9, transform=panel.transAxes)
        panel.label_outer()
    figure.colorbar(shading, ax=axes)
    return figure
