"""Line plots and heat maps of a sweep."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hhme.arrays import Floats
from hhme.errors import InputError, unknown_name
from hhme.report.data.sweep_data import SweepData, axis_values, column_names, value_text
from hhme.report.formatting import date_column, decimal
from hhme.report.views import canvas
from hhme.report.views.wording import Wording

_SHARES = {
    "cumulative_infections",
    "households_infected",
    "peak",
    "final",
    "final_by_class",
    "secondary_attack_ratio",
    "outcomes",
    "policy_series",
    "share_by_variant",
    "share_infected_at_home",
    "infections_by_source",
    "infections_by_variant",
}
_DRAWN_IF_VARYING = ("growth_rate", "measures", "growth_rate_day_0")
_MOST_PANELS = 12
_MISSING = "0.85"


class _Key(NamedTuple):
    """A swept key as plotted: its values are put in order if they have one."""

    name: str
    order: np.ndarray
    values: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, name: str, given: Sequence[Any]) -> "_Key":
        values = axis_values(given)
        order = np.arange(len(given)) if values.dtype == object else np.argsort(values)
        texts = [
            decimal(given[i], 6) if values.dtype == float else value_text(given[i]) for i in order
        ]
        return cls(name, order, values[order], texts)

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "if"


def file_names(sweep: SweepData) -> dict[str, str]:
    """The quantities that are worth a figure, each with a file name that is safe on any system."""

    def varies(values: Floats) -> bool:
        return bool(np.nanmax(values) - np.nanmin(values) > 1e-9 * np.nanmax(np.abs(values)))

    values, names = sweep.quantities, {path: name for name, path in column_names(sweep).items()}
    paths = [path for path in values if np.isfinite(values[path]).any()]
    peaks = [p for p in paths if p[0] == "peak" and np.nanmax(values["peak_day", p[1]]) > 0]
    # Where people only gather, the peak is the final value.
    waves = [p for p in peaks if (values[p] > 1.001 * values["final", p[1]]).any()]
    others = [p for p in paths if p[0] in _DRAWN_IF_VARYING and varies(values[p])]
    early, day_0 = ("growth_rate",), ("growth_rate_day_0",)
    if day_0 in others and np.allclose(values[day_0], values[early], equal_nan=True):
        others.remove(day_0)
    totals = [p for p in (("cumulative_infections",), ("households_infected",)) if p in paths]
    figures = ("total", "peak_occupancy")
    outcomes = [p for p in paths if p[0] == "outcomes" and p[2] in figures]
    outcomes = [("people", *p) if ("people", *p) in paths else p for p in outcomes]
    files: dict[str, str] = {}
    for path in (*totals, *waves[-3:], *others[:4], *outcomes[:6]):
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", names[path])[:60]
        clashes = f"{stem}.png".casefold() in map(str.casefold, files.values())
        files[names[path]] = f"{stem}.{len(files)}.png" if clashes else f"{stem}.png"
    return files


def is_share(path: tuple[str, ...]) -> bool:
    return path[0] in _SHARES and not date_column(path)


def plot(
    sweep: SweepData,
    words: Wording,
    quantity: str,
    kind: str | None,
    x: str | None,
    at: Mapping[str, Any],
    ax: Axes | None,
) -> Figure:
    if quantity not in (names := column_names(sweep)):
        raise unknown_name("quantity", quantity, names)
    if kind not in (None, "line", "heatmap"):
        raise unknown_name("kind of plot", kind, ("line", "heatmap"))
    grid, keys = _arranged(sweep, sweep.quantities[names[quantity]], x, at)
    keys = [key._replace(name=words.key(key.name)) for key in keys]
    if kind == "heatmap" and len(keys) < 2:
        raise InputError("a heat map needs two keys that vary")
    combinations = itertools.product(*(range(len(key.texts)) for key in keys[2:]))
    shown = list(itertools.islice(combinations, _MOST_PANELS))
    long_labels = any(max(map(len, key.texts)) > 6 and not _even(key) for key in keys[:2])
    axes = canvas.panels(len(shown), ax, measured=long_labels or len(keys) > 2 or len(at) > 1)
    slices = [grid.T[combination[::-1]].T for combination in shown]
    path = names[quantity]
    as_share, name = is_share(path), words.figure(path)
    # The title has the name, unless it is needed for the keys that are held.
    unit = "People" if path[0] == "people" else "Share" * as_share
    unit = "Per person" if path[0] in ("cumulative_infections", "outcomes") and as_share else unit
    axis_name = name if at or len(keys) > 2 else unit
    if kind == "heatmap" or (kind is None and len(keys) > 1 and len(keys[1].texts) > 4):
        _heat_maps(axes, slices, keys, axis_name, as_share, ax is None)
    else:
        _lines(axes, slices, keys, axis_name, as_share, ax is None)
    for panel, combination in zip(axes, shown, strict=True):
        held = [(words.key(key), value_text(value)) for key, value in at.items()]
        held += [(key.name, key.texts[i]) for key, i in zip(keys[2:], combination, strict=True)]
        lines = [canvas.caption(f"{key} = {text}") for key, text in held]
        title = "\n".join(lines) or canvas.caption(name)
        panel.set_title(title, loc="left", y=1, fontsize=10, **canvas.LITERAL)
    figure = canvas.figure_of(axes[0])
    if (count := math.prod(grid.shape[2:])) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {count:,} panels")
    return figure


def _arranged(
    sweep: SweepData, values: Floats, x: str | None, at: Mapping[str, Any]
) -> tuple[Floats, list[_Key]]:
    """The values at the held keys, with an axis for each free key: `x`, then the longest."""
    for name in (*at, *([x] if x else [])):
        if name not in sweep.axes:
            raise unknown_name("swept key", name, sweep.axes)
    free = [name for name in sweep.axes if name not in at]
    if not free or x in at:
        raise InputError("`at` must leave a key to go along the bottom of the plot")
    free.sort(key=lambda name: (name != x, -len(sweep.axes[name])))
    free = [free[0], *(name for name in free[1:] if len(sweep.axes[name]) > 1)]
    index = [slice(None) if name in free else _held(sweep, name, at) for name in sweep.axes]
    remaining = [name for name in sweep.axes if name in free]
    grid = values.reshape(sweep.shape)[tuple(index)].transpose(list(map(remaining.index, free)))
    keys = [_Key.of(name, sweep.axes[name]) for name in free]
    return grid[np.ix_(*(key.order for key in keys))], keys


def _held(sweep: SweepData, name: str, at: Mapping[str, Any]) -> int:
    if name not in at:
        return 0
    values, wanted = list(sweep.axes[name]), at[name]
    if wanted in values:
        return values.index(wanted)
    for position, value in enumerate(values):
        if isinstance(value, float) and isinstance(wanted, float) and math.isclose(value, wanted):
            return position
    raise unknown_name(f"value of {name}", wanted, map(value_text, values))


def _named_ticks(axis: Axis, key: _Key, **style: Any) -> None:
    """Ticks at 0, 1, ... that stand for the key's values."""
    places = range(0, len(key.texts), math.ceil(len(key.texts) / 8))
    texts = [canvas.caption(key.texts[i], 22) for i in places]
    if sum(map(len, texts)) < 34:
        style = {}
    axis.set_ticks(places, texts, **canvas.LITERAL, **style)


def _lines(
    axes: list[Axes], slices: list[Floats], keys: list[_Key], name: str, as_share: bool, own: bool
) -> None:
    bottom, texts = keys[0], keys[1].texts if len(keys) > 1 else [""]
    ordered = bottom.values.dtype != object
    places = bottom.values if ordered else np.arange(len(bottom.texts))
    for ax, values in zip(axes, slices, strict=True):
        entries: list[canvas.Entry] = []
        for number, curve in enumerate(values.reshape(len(places), -1).T):
            style = canvas.line_style(number, joined=ordered)
            size = 5 if len(places) < 30 else 2
            [line] = ax.plot(places, curve, marker="o", markersize=size, **style)
            entries.append((line, texts[number]))
        canvas.uncover(entries)
        if not ordered:
            _named_ticks(ax.xaxis, bottom, rotation=30, ha="right")
            ax.set_xlim(-0.5, len(places) - 0.5)
        elif not bottom.numeric:
            canvas.date_axis(ax, places[0], places[-1])
            if len(places) <= 5:
                ax.set_xticks(places)
        elif places[0] > 0 and places[-1] >= 100 * places[0] and _geometric(places):
            ax.set_xscale("log")
        canvas.label(ax, x=bottom.name, y=name)
    # The axis will begin at 0, so the usual margin would leave the highest markers cut in half.
    if (known := np.nan_to_num(slices, posinf=0, neginf=0)).max() > 0 <= known.min():
        axes[0].set_ylim(top=1.06 * known.max())
    (canvas.percent_axis if as_share else canvas.number_axis)(axes)
    legend = entries if len(keys) > 1 else []
    canvas.finish(axes[0], own, legend, _gaps(slices, "none"), title=keys[1].name if legend else "")


def _geometric(values: np.ndarray) -> bool:
    return bool(len(values) > 2 and np.median(values) < 0.15 * values[-1])


def _gaps(slices: list[Floats], colour: str) -> list[canvas.Entry]:
    if not (count := int(np.isnan(slices).sum())):
        return []
    return [(Patch(facecolor=colour), f"No value at {count:,} of {np.size(slices):,} points")]


def _heat_maps(
    axes: list[Axes], slices: list[Floats], keys: list[_Key], name: str, as_share: bool, own: bool
) -> None:
    known = np.array(slices)[np.isfinite(slices)]
    norm = Normalize(known.min(), known.max()) if known.size else Normalize(0, 1)
    colours = mpl.colormaps["viridis"].with_extremes(bad=_MISSING)
    for ax, values in zip(axes, slices, strict=True):
        # Unevenly spaced values get equal cells, so that none is too thin to see.
        places = [k.values if _even(k) else np.arange(len(k.texts)) for k in keys[:2]]
        ax.grid(False)
        mesh = ax.pcolormesh(*places, values.T, norm=norm, cmap=colours, shading="nearest")
        if not _even(keys[0]):
            _named_ticks(ax.xaxis, keys[0], rotation=30, ha="right")
        if not _even(keys[1]):
            _named_ticks(ax.yaxis, keys[1])
        canvas.label(ax, x=keys[0].name, y=keys[1].name)
    ticks = canvas.percent_ticks() if as_share else canvas.number_ticks()
    figure = canvas.finish(axes[0], own, _gaps(slices, _MISSING))
    bar = figure.colorbar(mesh, ax=axes, format=ticks, fraction=0.22, pad=0.03)
    bar.ax.tick_params(labelsize=9)
    bar.set_label(canvas.caption(name, 36), **canvas.LITERAL)


def _even(key: _Key) -> bool:
    if not key.numeric or len(key.values) < 7:
        return False
    steps = np.diff(key.values)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.05, atol=0))
