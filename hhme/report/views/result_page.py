"""The report of one run."""

from collections.abc import Iterator

from hhme.report.data.result_data import ResultData
from hhme.report.views import canvas, overview, result_findings, result_plots
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.wording import Display, Names

MODEL = (
    "The model is deterministic, for a large population of households that mix at random outside "
    "the home (Hilton et al. 2022)."
)


def page(result: ResultData, display_names: Names | None = None) -> Page:
    words = Display.of(result, display_names)
    headline = overview.headline(result, words)._replace(caption="Overall")
    sections = [
        Section(
            "Summary",
            "R* is the number of households that one infected household goes on to infect.",
            tables=[headline, overview.compartments(result, words)],
        ),
        _curves(result, words),
        _planning(result, words),
        Section(
            "Attack ratio by household size",
            "Among infected households, the share of the first case's housemates who have been "
            "infected: over the run, which includes infection from outside, and from one "
            "introduction alone, under the conditions before day 0.",
            [_chart(result, words, "attack_ratio", "Attack ratio by household size")],
            [overview.attack_ratio(result)],
        ),
        _calibration(result, words),
        Section(
            "Assumptions",
            MODEL,
            tables=[overview.assumptions(result), *overview.contacts(result, words)],
        ),
    ]
    lead = next((f"{name}.occupancy" for name in result.occupancies), "infections")
    answer = Chart(f"{words.series(lead)} over time", result_plots.overall(result, words, lead))
    return Page(
        words.title(result.name),
        f"A projection from {result_findings.period(result)}, by hhme {result.hhme_version}",
        result_findings.findings(result, words),
        result.cautions,
        [answer, *controls_chart(result, words, "control_factors.png")],
        sections,
        words,
        result.source,
    )


def controls_chart(result: ResultData, words: Display, file: str = "") -> Iterator[Chart]:
    if result.control_factors:
        figure = result_plots.plot(result, words, "control_factors")
        yield Chart("The factors of the controls on transmission over time", figure, file)


def _chart(
    result: ResultData, words: Display, kind: str, description: str = "", file: str = ""
) -> Chart:
    figure = result_plots.plot(result, words, kind)
    return Chart(description or f"{words.series(kind)} over time", figure, file or f"{kind}.png")


def _curves(result: ResultData, words: Display) -> Section:
    groups = result_plots.groups(result)
    figures = {of: result_plots.prevalence(result, words, [of]) for of in groups}
    top = max(figure.axes[0].get_ylim()[1] for figure in figures.values())
    charts = []
    for of, figure in figures.items():
        figure.axes[0].set_ylim(0, top)
        description = f"Prevalence over time: {result_plots.group_name(result, words, of)}"
        charts.append(Chart(description, figure, close_up=of is None))
    if len(overview.passing_compartments(result)) < len(result.compartments):
        whole = result_plots.prevalence(result, words, [None], result.compartments)
        canvas.label(whole.axes[0], "All compartments")
        charts.append(Chart("All compartments over time", whole))
    charts += [_chart(result, words, kind) for kind in result_plots.INFECTIONS]
    tables = [overview.classes(result, words)]
    if not result.policies:
        return Section("Curves by class", "", charts, tables)
    tables.insert(0, overview.policies(result, words))
    text = "Policies are named under each plot, and shaded where they act for part of the run."
    return Section("Curves by class", text, charts, tables)


def _planning(result: ResultData, words: Display) -> Section:
    charts = [
        _chart(result, words, kind)._replace(file="")
        for kind in ("r_t", "share_infected_at_home")
        if kind in result.series_names
    ]
    for kind, file in result_plots.further_kinds(result).items():
        charts.append(_chart(result, words, kind, file=file)._replace(close_up=True))
    text = "R_t, or R, is how many people one case would infect, if all stayed as on that day."
    if result.outcome_rates:
        text += " Outcomes follow only from what happens from day 0 on."
    heading = "Transmission and outcomes" if result.outcome_rates else "Transmission"
    return Section(heading, text * bool(charts), charts, overview.planning(result, words))


def _calibration(result: ResultData, words: Display) -> Section:
    fit, text, charts = result.calibration, [], []
    if fit.sitp_fitted:
        text.append(
            "The SITP, or susceptible-infectious transmission probability, is the chance that one "
            "case directly infects one given housemate."
        )
        charts.append(_chart(result, words, "calibration", "Fitted and target SITP"))
    if fit.growth_target and result.policies:
        text.append(
            "Calibration is without policies. Those in force before day 0 change early growth, "
            "which can then differ from the target. The summary has growth as it stands on day 0."
        )
    if not (fit.sitp_fitted or fit.growth_target):
        text.append("Nothing was calibrated: the rates were given.")
    return Section("Calibration", " ".join(text), charts, overview.calibration(result, words))
