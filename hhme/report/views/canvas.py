"""What all plots share: figures, time axes, marks for policies, and names drawn as they are."""

import datetime
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates as calendar
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from hhme.errors import InputError
from hhme.report.data.result_data import Span
from hhme.report.formatting import dates, decimal, printable, shortened

Entry = tuple[Artist | tuple[Artist, ...], str]
"""A line, a patch or several side by side, and its name in a legend."""

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
PANEL = (4.6, 3.1)
# Okabe and Ito's colours, which stay distinct with colour blindness.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_SHADES = ("#7f7f7f", "#8e6bbf", "#b5a000", "#00a0a8", "#d0506a", "#5a8f29")
_MARGINS = (0.92, 0.34, 0.55, 0.32)  # inches: left, right, bottom, top
_ROW_INCHES = 0.19
_LEGEND_WIDTH = 52
_TITLE_WIDTH = 44  # characters at full size
_UNSEEN = 0.005  # a gap between curves, as a share of their height, that a line's width hides
_for_files = ContextVar("for_files", default=False)


@contextmanager
def for_files() -> Iterator[None]:
    """Draw without pyplot, so with no window, and whatever the user's Matplotlib settings."""
    from matplotlib import style

    token = _for_files.set(True)
    try:
        settings = {"svg.fonttype": "none", "svg.hashsalt": "hhme"}
        with style.context(["default", settings]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        _for_files.reset(token)


def save_png(figure: Figure, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=min(150, 4000 / max(figure.get_size_inches())))


def panels(
    count: int, ax: Axes | None = None, measured: bool = False, share_y: bool = True
) -> list[Axes]:
    """That many axes on a new figure, or else the user's own. Call `finish` when they are drawn.

    Margins are fixed unless `measured`, since measuring labels doubles the time to draw.
    """
    if ax is not None:
        if count > 1:
            raise InputError(f"this plot has {count} panels, so it cannot be drawn on one `ax`")
        return [ax]
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    layout: dict[str, Any] = {
        "figsize": (PANEL[0] * columns, PANEL[1] * rows),
        "layout": "constrained" if measured else None,
    }
    if _for_files.get():
        figure = Figure(**layout)
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(**layout)
    axes: list[Axes] = []
    for number in range(count):
        first = axes[0] if axes and share_y else None
        axes.append(figure.add_subplot(rows, columns, number + 1, sharey=first))
        axes[-1].spines[["top", "right"]].set_visible(False)
        axes[-1].grid(axis="y", color="0.9", linewidth=0.6)
        axes[-1].set_axisbelow(True)
        axes[-1].tick_params(labelsize=9)
        axes[-1].locator_params(nbins=6)
    return axes


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def line_style(number: int, joined: bool = True) -> dict[str, Any]:
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)] * joined}


def uncover(entries: Sequence[Entry]) -> None:
    """Widen each line that a later one hides, so that it shows on both sides of that one."""
    lines = [line for line, _ in entries if isinstance(line, Line2D)]
    depths = [0] * len(lines)
    for place in reversed(range(len(lines))):
        above = (n for n in range(place + 1, len(lines)) if _hides(lines[n], lines[place]))
        depths[place] = max((depths[n] + 1 for n in above), default=0)
    step = min(2.5, 10 / max([1, *depths]))
    for line, depth in zip(lines, depths, strict=True):
        line.set_linewidth(line.get_linewidth() + step * depth)
        line.set_markersize(line.get_markersize() + step * depth)


def _hides(upper: Line2D, lower: Line2D) -> bool:
    (x, y), (upper_x, upper_y) = (np.asarray(line.get_xydata()).T for line in (lower, upper))
    if not (drawn := np.isfinite(y)).any() or not len(upper_x):
        return False
    if not np.array_equal(x, upper_x):
        upper_y = np.interp(x, upper_x, upper_y, np.nan, np.nan)
    return bool(np.all(np.abs(upper_y - y)[drawn] <= _UNSEEN * np.abs(y[drawn]).max()))


def caption(text: str, width: int = 44) -> str:
    return shortened(printable(text), width)


def label(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    if title:
        size = 11 if len(title) <= _TITLE_WIDTH else 9
        ax.set_title(caption(title, 54), loc="left", y=1, fontsize=size, **LITERAL)
    if x:
        ax.set_xlabel(caption(x), **LITERAL)
    if y:
        ax.set_ylabel(caption(y, 36), **LITERAL)


def percent_ticks() -> FuncFormatter:
    return FuncFormatter(lambda share, _: f"{decimal(100 * share, 6)}%")


def number_ticks() -> FuncFormatter:
    """Millions are written as 1.5m, which fits the margin."""

    def text(number: float, _: int) -> str:
        return f"{decimal(number / 1e6, 8)}m" if abs(number) >= 1e6 else decimal(number, 8)

    return FuncFormatter(text)


def date_axis(ax: Axes, first: np.datetime64, last: np.datetime64) -> None:
    days = (last - first) / np.timedelta64(1, "D")
    locator = calendar.AutoDateLocator(minticks=3, maxticks=5, interval_multiples=False)
    locator.intervald[calendar.DAILY] = [1, 2, 3, 7, 14, 21, 28]
    form = "%b %Y" if days > 200 else "%d %b" if days >= 3 else "%H:%M"
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(calendar.DateFormatter(form))


def percent_axis(axes: Sequence[Axes]) -> None:
    """Call it last: it fixes the range."""
    for ax in axes:
        ax.yaxis.set_major_formatter(percent_ticks())
    axes[0].set_ylim(bottom=0)


def number_axis(axes: Sequence[Axes]) -> None:
    """As `percent_axis`, for plain numbers."""
    for ax in axes:
        ax.yaxis.set_major_formatter(number_ticks())
    if axes[0].dataLim.ymin >= 0:
        axes[0].set_ylim(bottom=0)


class TimeAxis:
    """Days, or calendar dates where the run has them."""

    def __init__(self, start_date: datetime.date | None, last_day: float) -> None:
        fits = start_date is not None and last_day < (datetime.date.max - start_date).days
        self.start_date, self.last_day = start_date if fits else None, float(last_day)

    def at(self, days: ArrayLike) -> Any:
        return np.asarray(days) if self.start_date is None else dates(self.start_date, days)

    def dress(self, ax: Axes) -> None:
        ax.set_xlim(*self.at([0, self.last_day]))
        if self.start_date is None:
            ax.set_xlabel("Day")
            return
        first, last = self.at([0, self.last_day])
        date_axis(ax, first, last)
        ax.set_xlabel(f"{first.astype('datetime64[D]')} to {last.astype('datetime64[D]')}")

    def mark(self, ax: Axes, policies: Sequence[Span]) -> list[Entry]:
        """Shade each policy's days. Those that act throughout are only named."""
        entries: dict[str, Patch] = {}
        for name, start, end in policies:
            first = 0.0 if start is None else max(start, 0.0)
            last = self.last_day if end is None else min(end, self.last_day)
            if first >= last:
                continue
            if name not in entries and len(entries) >= len(_SHADES) - 1:
                name = "Other policies"
            elif last - first == self.last_day:
                entries[f"Throughout: {name}"] = Patch(facecolor="none", edgecolor="0.7")
                continue
            shade = _SHADES[min(len(entries), len(_SHADES) - 1)]
            patch = entries.setdefault(name, Patch(facecolor=mpl.colors.to_rgba(shade, 0.22)))
            ax.axvspan(*self.at([first, last]), facecolor=patch.get_facecolor(), zorder=0)
        return [(patch, name) for name, patch in entries.items()]


def finish(ax: Axes, own_figure: bool, *groups: Sequence[Entry], title: str = "") -> Figure:
    """Add legends. A figure of ours grows to hold them below; the user's axes get one inside."""
    figure, groups = figure_of(ax), tuple(group for group in groups if group)
    if not own_figure:
        if groups:
            _legend(ax, [entry for group in groups for entry in group], title)
        return figure
    width, height = figure.get_size_inches()
    below = 0.0
    for group in reversed(groups):
        longest = max(len(caption(name, _LEGEND_WIDTH)) for _, name in group)
        columns = max(1, min(len(group), int(width / (0.55 + 0.075 * longest))))
        heading = title if group is groups[0] else ""
        box = _legend(figure, group, heading, loc="lower center", ncols=columns, frameon=False)
        box.set_bbox_to_anchor((width / 2, below), figure.dpi_scale_trans)
        below += _ROW_INCHES * (math.ceil(len(group) / columns) + bool(heading))
    below += 0.12 * bool(groups)
    figure.set_size_inches(width, height := height + below)
    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(rect=(0, below / height, 1, 1 - below / height))
    else:
        left, right, bottom, top = _MARGINS
        figure.subplots_adjust(
            left=left / width,
            right=1 - right / width,
            bottom=(below + bottom) / height,
            top=1 - top / height,
            wspace=(left + right) / (PANEL[0] - left - right),
            hspace=(bottom + top) / (PANEL[1] - bottom - top),
        )
    return figure


def _legend(owner: Axes | Figure, entries: Sequence[Entry], title: str, **place: Any) -> Legend:
    handles, names = zip(*entries, strict=True)
    place["handler_map"] = {tuple: HandlerTuple(ndivide=None, pad=0)}
    # Names go in afterwards, because Matplotlib drops those that start with an underscore.
    box = owner.legend(handles, ["x"] * len(names), fontsize=9, columnspacing=1.2, **place)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=caption(name, _LEGEND_WIDTH), **LITERAL)
    box.set_title(caption(title))
    box.get_title().set(fontsize=9, **LITERAL)
    return box
