"""The report: one HTML page that needs no other file, no script and no network.

Every kind of result makes a `Page`, and this draws it.
"""

import base64
import io
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhme.report.data.result_data import Source
from hhme.report.formatting import REPORT, printable
from hhme.report.views import canvas, spoken
from hhme.report.views.overview import Table
from hhme.report.views.wording import Display

_MOST_COLUMNS = 8  # as many as fit across a sheet of paper
_PHONE_CHARACTERS = 44
_SMALL, _MOST_CLOSE_UPS = 0.15, 2


class Chart(NamedTuple):
    description: str
    figure: Figure
    file: str = ""
    """Its name in the folder of figures, if it is also saved there."""
    close_up: bool = False
    """Whether curves that lie flat beside the largest are shown again on a scale of their own."""


class Section(NamedTuple):
    heading: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


class Page(NamedTuple):
    """In the order in which it is read."""

    title: str
    subtitle: str
    findings: Sequence[str]
    cautions: Sequence[str]
    answer: Sequence[Chart]
    """The chart that answers the question, and any that is needed to read it."""
    sections: Sequence[Section]
    words: Display
    source: Source | None = None


class _Picture(NamedTuple):
    description: str
    data: str
    panels: int
    """Side by side."""


def write(page: Page, folder: Path) -> set[str]:
    """Write the report in a folder, and those of its charts that have files. Gives their names."""
    charts = [*page.answer, *(chart for section in page.sections for chart in section.charts)]
    for chart in charts:
        if chart.file:
            canvas.save_png(chart.figure, folder / "figures" / chart.file)
    (folder / REPORT).write_text(render(page), encoding="utf-8")
    return {chart.file for chart in charts}


def render(page: Page) -> str:
    environment = jinja2.Environment(autoescape=True, finalize=printable, trim_blocks=True)
    template = resources.files("hhme.report.views").joinpath("page.html").read_text("utf-8")
    sections = [s for s in (*page.sections, _names(page.words)) if s.text or s.charts or s.tables]
    return environment.from_string(template).render(
        page=page, sections=sections, pictures=_pictures, narrowed=_narrowed, stacked=_stacked
    )


def _names(words: Display) -> Section:
    """What each display name stands for, unless that is plain."""
    rows = [
        (shown, name)
        for name, shown in words.shown.items()
        if shown.lower() != name.replace("_", " ").lower()
        and name != "run"
        and not name.startswith(("Control (", "people."))
    ]
    spare = [spoken.quoted(name) for name in words.own if name not in words.shown]
    text = f"Nothing on this page is called {spoken.listing(spare, 20)}, which had a display name."
    table = Table("Display names", ("On this page", "In scenarios and tables"), rows, prose=True)
    return Section("Names", text * bool(spare), tables=[table] * bool(rows))


def _pictures(charts: Sequence[Chart]) -> Iterator[_Picture]:
    for chart in charts:
        yield _picture(chart.description, chart.figure)
        ax = chart.figure.axes[0]
        title = ax.get_title("left")
        for top in _lower_scales(ax) if chart.close_up else ():
            ax.set_ylim(0, top)
            canvas.label(ax, f"Enlarged: {title}")
            yield _picture(f"{chart.description}: the lower curves, enlarged", chart.figure)


def _lower_scales(ax: Axes) -> Iterator[float]:
    """The tops of axes that would suit the curves that or bands that lie flat."""
    curves = [line.get_ydata() for line in ax.lines if line.get_transform() is ax.transData]
    for band in ax.collections:
        curves += [np.asarray(path.vertices)[:, 1] for path in band.get_paths()]
    heights = [np.nanmax(np.append(curve, 0)) for curve in curves]
    top = max(heights, default=0)
    for _ in range(1 if ax.collections else _MOST_CLOSE_UPS):
        if not (small := [height for height in heights if 1e-9 * top < height < _SMALL * top]):
            return
        top = max(small)
        yield 1.1 * top


def _picture(description: str, figure: Figure) -> _Picture:
    """As SVG, which stays sharp and leaves the drawing of any script to the browser's fonts."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    panels = round(figure.get_figwidth() / canvas.PANEL[0])
    return _Picture(description, base64.b64encode(image.getvalue()).decode(), panels)


def _stacked(table: Table) -> bool:
    """Whether it is too wide for a phone, which then shows each row as a list."""
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    return len(table.header) > 4 or (len(table.header) > 2 and sum(widths) > _PHONE_CHARACTERS)


def _narrowed(table: Table) -> Iterator[Table]:
    """A table that is too wide for paper, in parts that each repeat its first column."""
    if len(table.header) <= _MOST_COLUMNS:
        yield table
        return
    others = np.arange(1, len(table.header))
    for number, part in enumerate(np.array_split(others, -(-len(others) // (_MOST_COLUMNS - 1)))):
        yield table._replace(
            caption=table.caption + " (continued)" * (number > 0),
            header=[table.header[i] for i in (0, *part)],
            rows=[[row[i] for i in (0, *part)] for row in table.rows],
        )
