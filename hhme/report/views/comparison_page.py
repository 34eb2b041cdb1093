"""A comparison's figures, and its report."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hhme.errors import unknown_name
from hhme.report.data.comparison_data import ComparisonData, common_outcomes
from hhme.report.data.result_data import Classes
from hhme.report.version import package_version
from hhme.report.views import canvas, html_page, overview
from hhme.report.views.comparison_tables import common_compartments, tables
from hhme.report.views.result_plots import INFECTIONS, group_name, scale_of


def plot(comparison: ComparisonData, quantity: str, of: Classes, own: Axes | None) -> Figure:
    results, as_share = comparison.results, True
    first = results[comparison.baseline]
    if quantity in INFECTIONS:
        title, unit = INFECTIONS[quantity]
        curves = [getattr(result, quantity)(of) for result in results.values()]
    elif any(quantity in result.compartments for result in results.values()):
        title, unit = f"Prevalence of {quantity}", "Share of people"
        curves = [result.prevalence(quantity, of) for result in results.values()]
    elif quantity in first.series_names:
        title = quantity
        unit, people, as_share = scale_of(first, quantity, comparison.people is not None)
        curves = [result.series(quantity, of, people=people) for result in results.values()]
    else:
        raise unknown_name("quantity", quantity, first.series_names)
    [ax] = canvas.panels(1, own)
    start_date = next((r.start_date for r in results.values() if r.start_date), None)
    time = canvas.TimeAxis(start_date, results[comparison.baseline].days[-1])
    entries: list[canvas.Entry] = [
        (ax.plot(time.at(result.days), curve, **canvas.line_style(number))[0], name)
        for number, ((name, result), curve) in enumerate(zip(results.items(), curves, strict=True))
    ]
    time.dress(ax)
    canvas.label(ax, f"{title}: {group_name(first, of)}" if of else title, y=unit)
    (canvas.percent_axis if as_share else canvas.number_axis)([ax])
    return canvas.finish(ax, own is None, entries)


def outcome_series(comparison: ComparisonData) -> list[str]:
    """The rates and occupancies that all the runs have."""
    outcomes = common_outcomes(comparison)
    return [*outcomes, *(f"{name}.occupancy" for name, stays in outcomes.items() if stays)]


def page(comparison: ComparisonData) -> str:
    r_t = ["r_t"] * all(result.r_t is not None for result in comparison.results.values())
    pictures = [
        html_page.picture(f"{name} over time in each run", plot(comparison, name, None, None))
        for name in (
            *INFECTIONS,
            *common_compartments(comparison),
            *outcome_series(comparison),
            *r_t,
        )
    ]
    policies = [
        overview.policies(result)._replace(caption=name)
        if result.policies
        else overview.Table(name, (), [("No policy",)], prose=True)
        for name, result in comparison.results.items()
    ]
    sections = [
        html_page.Section("Infections averted", tables=tables(comparison)),
        html_page.Section("Curves", pictures=pictures),
        html_page.Section("Policies", tables=policies),
    ]
    subtitle = f"Against the baseline {comparison.baseline}, by hhme {package_version()}"
    return html_page.render("Comparison", subtitle, comparison.cautions, sections)
