"""The study's figure. It is made without pyplot, so it needs no display."""

from typing import TYPE_CHECKING

from matplotlib import colormaps
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from hhme_percolation.danon.thresholds import Study

LABELS = {
    "giant": "Largest component, share of bubbles",
    "small_mean": "Mean size of the other components",
}


def plot_study(result: "Study") -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    panels = figure.subplot_mosaic([[curve, "thresholds"] for curve in LABELS], width_ratios=[3, 2])
    ranking = panels["thresholds"]
    order = list(result.table.sort_values("threshold_theory", ascending=False).index)
    names = {
        each.name: each.name + (" (dropped)" if each.rule == "drop" else "")
        for each in result.scenarios
    }
    shades = colormaps["tab20"]
    for number, name in enumerate(names):
        colour = shades((2 * number + number // 10) % 20)
        rows = result.curves.loc[name]
        for curve in LABELS:
            low, high = rows[f"{curve}_low"], rows[f"{curve}_high"]
            panels[curve].plot(rows.index, rows[curve], color=colour, label=names[name])
            panels[curve].fill_between(rows.index, low, high, color=colour, alpha=0.2, linewidth=0)
        middle, ends = (
            result.thresholds[name].mean(),
            result.thresholds[name].quantile([0.025, 0.975]),
        )
        ranking.plot(ends, [order.index(name)] * 2, color=colour, linewidth=4, alpha=0.4)
        ranking.plot(middle, order.index(name), "o", color=colour)
    for curve, label in LABELS.items():
        panels[curve].set(xlabel="Share of links kept, p", ylabel=label, xlim=(0, 1))
    panels["giant"].legend(fontsize="small", loc="best")
    exact = result.table.loc[order, "threshold_theory"]
    ranking.plot(exact, range(len(order)), "k|", markersize=14, label="theory")
    ranking.plot([], [], "o-", color="grey", label="measured, with 95% of networks")
    ranking.set_yticks(range(len(order)), [names[name] for name in order])
    ranking.set(xlabel="Percolation threshold", ylim=(-0.5, len(order) + 0.2))
    ranking.legend(fontsize="small", loc="upper right")
    return figure
