"""Fan charts, and bars of Sobol indices."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hhme.arrays import Floats
from hhme.errors import InputError
from hhme.report.data.curves import Curve
from hhme.report.data.ensemble_data import EnsembleData
from hhme.report.data.spread import INTERVALS, bounds_of, spread
from hhme.report.data.sweep_data import head_counts
from hhme.report.formatting import Columns
from hhme.report.views import canvas, policy_periods
from hhme.report.views.wording import Wording

Fan = Mapping[str, Floats]
"""The `spread` of a curve."""

_MOST_FILES = 40
# Each figure takes as long as some dozens of draws.
_DRAWN_ON_REQUEST = ("r_t_home", "r_t_outside", "share_infected_at_home", "households_infected")


def fan_chart(
    ensemble: EnsembleData,
    words: Wording,
    curve: Curve,
    fans: Mapping[str, Fan],
    intervals: Sequence[float],
    people: bool,
    threshold: float | None = None,
    ax: Axes | None = None,
    averted: bool = False,
) -> Figure:
    """A median and bands for each of `fans`, on the days of `ensemble` and with its policies."""
    [axes], days = canvas.panels(1, ax), ensemble.days
    time = canvas.TimeAxis(ensemble.start_date, days[-1])
    entries: list[canvas.Entry] = []
    # The baseline has no fan of what is averted, but the others keep their colours.
    for number, (name, fan) in enumerate(fans.items(), averted):
        style = canvas.line_style(number)
        entries.append((axes.plot(time.at(days), fan["median"], **style)[0], name))
        for interval in intervals:
            low, high = (fan[end] for end in bounds_of(interval))
            shade = to_rgba(style["color"], 0.18)
            axes.fill_between(time.at(days), low, high, facecolor=shade, linewidth=0)
    canvas.uncover(entries)
    colours = [canvas.line_style(averted + number)["color"] for number in range(len(fans))]
    for layers, interval in enumerate(reversed(intervals), 1):
        patches = tuple(Patch(facecolor=to_rgba(each, 1 - 0.82**layers)) for each in colours)
        entries.append((patches, f"{100 * interval:g}% of draws"))
    if threshold is not None:
        entries.append((axes.axhline(threshold, color="0.2", linestyle=":"), "Threshold"))
    marks = time.mark(axes, policy_periods.few_periods(ensemble.policies, words))
    time.dress(axes)
    among = f", {words.name(curve.of)}" if curve.of else ""
    unit = "People" if people else "Per person" if curve.per_person else ""
    unit += " a day" * (curve.daily and curve.per_person)
    canvas.label(axes, words.series(curve.name) + among + ", averted" * averted, y=unit)
    lowest = axes.get_ylim()[0] if axes.dataLim.ymin < -1e-6 * axes.dataLim.ymax else 0
    (canvas.percent_axis if curve.per_person and not people else canvas.number_axis)([axes])
    axes.set_ylim(bottom=lowest)
    return canvas.finish(axes, ax is None, entries, marks)


def stored_fan(ensemble: EnsembleData, words: Wording, name: str) -> Figure:
    """The usual bands of a series for everyone, in people if there is a head count."""
    _, curves, figures = ensemble.all_bands
    row = next(i for i, curve in enumerate(curves) if (curve.name, curve.of) == (name, None))
    fan = {statistic: values[row] for statistic, values in figures.items()}
    if people := curves[row].per_person and ensemble.has_head_count:
        heads = head_counts(ensemble, None)
        if np.nanmin(heads) < np.nanmax(heads):
            fan = spread(ensemble.series(name, people=True))
        else:
            fan = {statistic: np.nanmax(heads) * values for statistic, values in fan.items()}
    label = median_label(len(ensemble) - len(ensemble.errors), len(ensemble))
    return fan_chart(ensemble, words, curves[row], {label: fan}, INTERVALS, people)


def fan_files(ensemble: EnsembleData) -> dict[str, str]:
    names = [curve.name for curve in ensemble.all_bands.curves if curve.of is None]
    return file_names([name for name in names if name not in _DRAWN_ON_REQUEST])


def paired_fans(
    ensembles: Mapping[str, EnsembleData],
    words: Wording,
    name: str,
    of: str | None,
    averted: bool,
    people: bool,
    intervals: Sequence[float] = (0.95,),
    ax: Axes | None = None,
) -> Figure:
    """A fan for each ensemble, or of the first's series less its own if `averted`."""
    (baseline, first), *others = ensembles.items()
    if not _same_days(ensembles):
        raise InputError("these ensembles have curves on different days: see [run] times")
    base = first.series(name, of, people=people)
    fans = {} if averted else {words.run(baseline): spread(base, intervals)}
    for label, ensemble in others:
        own = ensemble.series(name, of, people=people)
        fans[words.run(label)] = spread(base - own if averted else own, intervals)
    curve = first.kept_curves().find(name, of)
    marked = others[0][1] if len(others) == 1 else first
    return fan_chart(marked, words, curve, fans, intervals, people, None, ax, averted)


def paired_files(ensembles: Mapping[str, EnsembleData], averted: bool) -> dict[str, str]:
    """For the series of infections and outcomes that can be drawn together."""
    first, *others = ensembles.values()
    names = [
        name
        for name in (first.series_names if _same_days(ensembles) else ())
        if name.endswith(("infections", ".total", ".occupancy"))
        and all(name in other.series_names for other in others)
    ]
    return file_names(names, "averted_" * averted)


def _same_days(ensembles: Mapping[str, EnsembleData]) -> bool:
    first, *others = (ensemble.days for ensemble in ensembles.values())
    return all(np.array_equal(first, days) for days in others)


def median_label(done: int, total: int) -> str:
    return f"Median of {done:,} draws" + (f"; {total - done:,} failed" if done < total else "")


def sobol_bars(indices: Columns, words: Wording, title: str, ax: Axes | None = None) -> Figure:
    """The key that matters most is at the top."""
    [axes], order = canvas.panels(1, ax, measured=True), np.argsort(indices["total"])
    rows, entries = np.arange(len(order)), []
    for number, (index, name) in enumerate((("total", "In all"), ("first_order", "Alone"))):
        bars = axes.barh(
            rows + 0.2 - 0.4 * number,
            indices[index][order],
            0.38,
            xerr=indices[f"{index}_margin"][order],
            color=canvas.line_style(number)["color"],
            error_kw={"linewidth": 0.8},
        )
        entries.append((bars[0], name))
    axes.set_yticks(
        rows, [canvas.caption(words.key(key)) for key in indices["key"][order]], **canvas.LITERAL
    )
    axes.grid(False)
    canvas.label(axes, title, x="Share of the variance")
    if ax is None:
        canvas.figure_of(axes).set_size_inches(6.5, max(2.2, 1.1 + 0.4 * len(rows)))
    return canvas.finish(axes, ax is None, entries)


def file_names(names: Sequence[str], prefix: str = "") -> dict[str, str]:
    """For the first few: names that are safe, and distinct even where letter case is ignored."""
    files: dict[str, str] = {}
    for name in names[:_MOST_FILES]:
        stem = prefix + re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:80]
        taken = {file.lower() for file in files.values()}
        numbered = (f"{stem}{f'_{n}' * (n > 1)}.png" for n in range(1, len(files) + 2))
        files[name] = next(file for file in numbered if file.lower() not in taken)
    return files
