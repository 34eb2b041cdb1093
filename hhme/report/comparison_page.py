"""A comparison's figures, and its folder."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhme.errors import unknown_name
from hhme.report import canvas, overview, page
from hhme.report.comparison import Comparison, columns, common_compartments, tables
from hhme.report.delimited import write_csv
from hhme.report.folder import publishing
from hhme.report.plots import INFECTIONS
from hhme.report.store import REPORT
from hhme.report.version import package_version

TABLE = "comparison.csv"


def plot(comparison: Comparison, quantity: str, of: str | None, own: Axes | None) -> Figure:
    results = comparison.results
    if quantity in INFECTIONS:
        title, unit = INFECTIONS[quantity]
        curves = [getattr(result, quantity)(of) for result in results.values()]
    elif any(quantity in result.compartments for result in results.values()):
        title, unit = f"Prevalence of {quantity}", "Share of people"
        curves = [result.prevalence(quantity, of) for result in results.values()]
    else:
        known = [*INFECTIONS, *results[comparison.baseline].compartments]
        raise unknown_name("quantity", quantity, known)
    [ax] = canvas.panels(1, own)
    start_date = next((r.start_date for r in results.values() if r.start_date), None)
    time = canvas.TimeAxis(start_date, results[comparison.baseline].days[-1])
    entries: list[canvas.Entry] = [
        (ax.plot(time.at(result.days), curve, **canvas.line_style(number))[0], name)
        for number, ((name, result), curve) in enumerate(zip(results.items(), curves, strict=True))
    ]
    time.dress(ax)
    canvas.label(ax, f"{title}: {of}" if of else title, y=unit)
    canvas.percent_axis([ax])
    return canvas.finish(ax, own is None, entries)


def save(comparison: Comparison, folder: Path, overwrite: bool) -> None:
    with publishing(folder, "comparison", TABLE, overwrite) as draft, canvas.for_files():
        write_csv(columns(comparison), draft / TABLE)
        pictures = []
        for quantity in (*INFECTIONS, *common_compartments(comparison)):
            figure = plot(comparison, quantity, None, None)
            pictures.append(page.picture(f"{quantity} over time in each run", figure))
            if quantity in INFECTIONS:
                canvas.save_png(figure, draft / "figures" / f"{quantity}.png")
        policies = [
            overview.policies(result)._replace(caption=name)
            if result.policies
            else overview.Table(name, (), [("No policy",)], prose=True)
            for name, result in comparison.results.items()
        ]
        sections = [
            page.Section("Infections averted", tables=tables(comparison)),
            page.Section("Curves", pictures=pictures),
            page.Section("Policies", tables=policies),
        ]
        subtitle = f"Against the baseline {comparison.baseline}, by hhme {package_version()}"
        html = page.render("Comparison", subtitle, comparison.cautions, sections)
        (draft / REPORT).write_text(html, encoding="utf-8")
