"""A comparison's figures, and its report."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhme.errors import unknown_name
from hhme.report.data.comparison_data import ComparisonData, common_outcomes
from hhme.report.data.result_data import Classes
from hhme.report.version import package_version
from hhme.report.views import canvas, comparison_findings, overview, result_page, spoken
from hhme.report.views.comparison_tables import common_compartments, tables
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.result_plots import INFECTIONS, figure_files, group_name, scale_of
from hhme.report.views.wording import Display, Names


def display_of(comparison: ComparisonData, extra: Names | None = None) -> Display:
    first, *others = map(Display.of, comparison.results.values())
    runs = {name: comparison.titles.get(name, name) for name in comparison.results}
    return first.shared_with(others, runs, extra or {})


def plot(
    comparison: ComparisonData,
    words: Display,
    quantity: str,
    of: Classes = None,
    own: Axes | None = None,
    in_people: bool = False,
) -> Figure:
    """Infections are drawn as numbers of people only if `in_people`, and there is a head count."""
    results, as_share = comparison.results, True
    first, title = results[comparison.baseline], words.series(quantity)
    if quantity not in INFECTIONS and any(quantity in r.compartments for r in results.values()):
        unit = "Share of people"
        curves = [result.prevalence(quantity, of) for result in results.values()]
    elif quantity in first.series_names:
        counted = comparison.people is not None
        unit, people, as_share = scale_of(first, quantity, counted, in_people)
        curves = [result.series(quantity, of, people=people) for result in results.values()]
    else:
        raise unknown_name("quantity", quantity, first.series_names)
    [ax] = canvas.panels(1, own)
    start_date = next((r.start_date for r in results.values() if r.start_date), None)
    time = canvas.TimeAxis(start_date, first.days[-1])
    entries: list[canvas.Entry] = []
    for number, ((name, result), curve) in enumerate(zip(results.items(), curves, strict=True)):
        marker = "o" * (len(curve) < 8)
        [line] = ax.plot(time.at(result.days), curve, marker=marker, **canvas.line_style(number))
        entries.append((line, words.run(name)))
    canvas.uncover(entries)
    time.dress(ax)
    canvas.label(ax, f"{title}: {group_name(first, words, of)}" if of else title, y=unit)
    (canvas.percent_axis if as_share else canvas.number_axis)([ax])
    return canvas.finish(ax, own is None, entries)


def page(comparison: ComparisonData, display_names: Names | None = None) -> Page:
    words, results = display_of(comparison, display_names), comparison.results
    outcomes = common_outcomes(comparison)
    stays = [f"{name}.occupancy" for name, stay in outcomes.items() if stay]
    files = figure_files([*INFECTIONS, *outcomes, *stays], ())
    r_t = ["r_t"] * all(result.r_t is not None for result in results.values())
    charts = {
        name: Chart(
            f"{words.series(name)} over time in each run",
            plot(comparison, words, name, in_people=True),
            files.get(name, ""),
            close_up=name != "r_t",
        )
        for name in (*files, *common_compartments(comparison), *r_t)
    }
    answer = charts.pop(stays[0] if stays else "incidence")
    policies, controls = [], []
    for name, result in results.items():
        table = overview.Table("", (), [("No policy",)], prose=True)
        table = overview.policies(result, words) if result.policies else table
        policies.append(table._replace(caption=words.run(name)))
        for chart in result_page.controls_chart(result, words):
            canvas.label(chart.figure.axes[0], f"Controls: {words.run(name)}")
            controls.append(chart)
    sections = [
        Section(
            "Infections averted", "A negative figure means more.", (), tables(comparison, words)
        ),
        Section("Curves", charts=list(charts.values())),
        Section("Policies", charts=controls, tables=policies),
    ]
    baseline, *others = map(words.run, results)
    return Page(
        words.title(f"{spoken.listing(others, 3)}, against {baseline}"),
        f"A comparison of {len(results):,} runs, by hhme {package_version()}",
        comparison_findings.findings(comparison, words),
        comparison_findings.renamed(comparison.cautions, words),
        [answer],
        sections,
        words,
    )
