"""Figs 2 and 3: controls within households against controls between them."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hhme
from hhme.plugin import Progress
from hhme_paper.drawing import COLOURS, lockdown_maps, panels
from hhme_paper.runs import cut_for_no_growth, outcomes, project, tracked

_RATIOS = {"attack_ratio": False, "single_attack_ratio": True}


def compute(scenario: hhme.Scenario, progress: Progress) -> pd.DataFrame:
    model, sweep, rows = scenario.model(), scenario.sweep, []
    grid = list(product(sweep["controls.0.within"], sweep["controls.0.between"]))
    for within, between in tracked(grid, progress):
        result = project(model, scenario, hhme.Control(within=within, between=between))
        ratios = {
            f"{name}_{size}": ratio
            for name, single in _RATIOS.items()
            for size, ratio in result.secondary_attack_ratio(single_introduction=single).items()
        }
        figures = outcomes(result) | cut_for_no_growth(result, between)
        rows.append({"within": within, "between": between, **figures, **ratios})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> dict[str, Figure]:
    within = (100 * (1 - table["within"])).rename("Cut within households, %")
    return {
        "fig2-controls": lockdown_maps(table, within, "Controls within and between households"),
        "fig3-attack-ratios": _attack_ratios(table.set_index(["within", "between"])),
    }


def _attack_ratios(table: pd.DataFrame) -> Figure:
    cases = list(product(_RATIOS.items(), (0.75, 0.5)))
    titles = [
        f"{'One introduction' if single else 'Over 90 days'}, cuts of {1 - kept:.0%}"
        for (_, single), kept in cases
    ]
    figure, axes = panels(titles, 2, "Secondary attack ratio by household size")
    for panel, ((name, single), kept) in zip(axes, cases, strict=True):
        bars = {"No cut": (1.0, 1.0), "Within": (kept, 1.0)}
        if not single:
            bars |= {"Between": (1, kept), "Both": (kept, kept)}
        ratios = table.filter(regex=f"^{name}_")
        sizes = np.array([int(column.rpartition("_")[2]) for column in ratios])
        for place, (label, point) in enumerate(bars.items()):
            centres = sizes + 0.2 * (place - (len(bars) - 1) / 2)
            panel.bar(centres, 100 * ratios.loc[point], 0.2, color=COLOURS[place], label=label)
        panel.set(xlabel="Household size", ylabel="Housemates infected, %", ylim=(0, 100))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure
