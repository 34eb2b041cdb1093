"""The report: one HTML page that needs no other file, no script and no network."""

import base64
import io
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from hhme.report.data.result_data import ResultData
from hhme.report.formatting import printable
from hhme.report.views import canvas, overview, result_plots
from hhme.report.views.overview import Table


class Picture(NamedTuple):
    description: str
    data: str


class Section(NamedTuple):
    heading: str
    text: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    listing: str = ""


def picture(description: str, figure: Figure) -> Picture:
    """As SVG, which stays sharp and leaves the drawing of any script to the browser's fonts."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(description, base64.b64encode(image.getvalue()).decode())


def render(title: str, subtitle: str, notes: Sequence[str], sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(autoescape=True, finalize=printable, trim_blocks=True)
    template = (
        resources.files("hhme.report.views").joinpath("page.html").read_text(encoding="utf-8")
    )
    return environment.from_string(template).render(
        title=title, subtitle=subtitle, notes=notes, sections=sections
    )


def result_page(result: ResultData) -> str:
    headline = overview.headline(result)._replace(caption="Overall")
    sections = [
        Section(
            "Summary",
            "R* is the number of households that one infected household goes on to infect.",
            tables=[headline, overview.compartments(result)],
        ),
        _curves(result),
        *_planning(result),
        Section(
            "Attack ratio by household size",
            "Among infected households, the share of the first case's housemates who have been "
            "infected: over the run, which includes infection from outside, and from one "
            "introduction alone, under the conditions before day 0.",
            [picture("Attack ratio by household size", result_plots.plot(result, "attack_ratio"))],
            [overview.attack_ratio(result)],
        ),
        _calibration(result),
        Section(
            "Assumptions",
            "The model is deterministic, for a large population of households that mix at random "
            "outside the home (Hilton et al. 2022). It gives no uncertainty intervals.",
            tables=[overview.assumptions(result), *overview.contacts(result)],
        ),
    ]
    if result.source is not None:
        rerun = "To rerun it, give the folder of this report to “hhme run”."
        sections.append(Section("Scenario", rerun, listing=result.source.text))
    subtitle = f"A projection {overview.period(result)}, by hhme {result.hhme_version}"
    return render(result.name, subtitle, result.cautions, sections)


def _curves(result: ResultData) -> Section:
    figures = {of: result_plots.prevalence(result, [of]) for of in result_plots.groups(result)}
    top = max(figure.axes[0].get_ylim()[1] for figure in figures.values())
    pictures = []
    for of, figure in figures.items():
        figure.axes[0].set_ylim(0, top)
        pictures.append(picture(f"Prevalence over time: {of or 'everyone'}", figure))
    if len(overview.passing_compartments(result)) < len(result.compartments):
        whole = result_plots.prevalence(result, [None], result.compartments)
        canvas.label(whole.axes[0], "All compartments")
        pictures.append(picture("All compartments over time", whole))
    pictures += [
        picture(t, result_plots.plot(result, kind))
        for kind, (t, _) in result_plots.INFECTIONS.items()
    ]
    tables = [overview.classes(result)]
    if not result.policies:
        return Section("Curves by class", "No policy is in force.", pictures, tables)
    tables.insert(0, overview.policies(result))
    text = "Policies are named under each plot, and shaded where they act for part of the run."
    return Section("Curves by class", text, pictures, tables)


def _planning(result: ResultData) -> list[Section]:
    kinds: list[str] = [
        name for name in ("r_t", "share_infected_at_home") if name in result.series_names
    ]
    kinds += result_plots.further_kinds(result)
    pictures = [picture(f"{kind} over time", result_plots.plot(result, kind)) for kind in kinds]
    text = "R_t is the number of people whom one case would infect, if all stayed as on that day."
    if result.outcome_rates:
        text += " Outcomes follow only from what happens from day 0 on."
    heading = "Transmission and outcomes" if result.outcome_rates else "Transmission"
    tables = overview.planning(result)
    return [Section(heading, text, pictures, tables)] if pictures or tables else []


def _calibration(result: ResultData) -> Section:
    fit, text, pictures = result.calibration, [], []
    if fit.sitp_fitted:
        text.append("The SITP is the chance that one case directly infects one given housemate.")
        pictures.append(picture("Fitted and target SITP", result_plots.plot(result, "calibration")))
    if fit.growth_target and result.policies:
        text.append(
            "Calibration is without policies. Those in force before day 0 change early growth, "
            "which can then differ from the target. The summary has growth as it stands on day 0."
        )
    if not (fit.sitp_fitted or fit.growth_target):
        text.append("Nothing was calibrated: the rates were given.")
    return Section("Calibration", " ".join(text), pictures, overview.calibration(result))
