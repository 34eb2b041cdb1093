"""A result in small tables for people: in the report, and in notebooks."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hhme.describe.display import html_table
from hhme.report.data.result_data import ResultData
from hhme.report.formatting import day_text, percent, printable, unused
from hhme.report.views import frames

SYNTHETIC = (
    "The population is synthetic: its households were built from sizes and age shares, not "
    "observed. Results by class and by household size are less certain than with a census table."
)


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False
    """Whether the cells hold sentences, which wrap, instead of figures."""


def notebook_html(tables: Iterable[Table], notes: Iterable[str] = ()) -> str:
    lines = [Table(note, (), ()) for note in notes]
    return "".join(
        html_table(printable(caption), map(printable, header), (map(printable, r) for r in rows))
        for caption, header, rows, _ in (*tables, *lines)
    )


def everyone(result: ResultData) -> str:
    return unused("Everyone", result.classes)


def passing_compartments(result: ResultData) -> list[str]:
    """Those that people pass through. Where most start or all end would dwarf them in a plot."""
    left = {source for source, _ in result.flow_totals}
    passing = [c for c in result.compartments if c in left and result.prevalence(c)[0] <= 0.5]
    return passing or list(result.compartments)


def period(result: ResultData) -> str:
    first, last = (day_text(day, result.start_date) for day in (0, result.days[-1]))
    return f"from {first} to {last}"


def still_spreading(result: ResultData) -> bool:
    incidence = result.incidence()
    return bool(incidence[-1] > 0.02 * incidence.max() > 0)


def notes(result: ResultData) -> list[str]:
    return [SYNTHETIC] if result.population.synthetic else []


def doubling(rate: float) -> str:
    if abs(rate) < 1e-9:
        return "steady"
    return f"{'doubling' if rate > 0 else 'halving'} in {math.log(2) / abs(rate):.3g} days"


def headline(result: ResultData) -> Table:
    rows = [
        ("Infections since day 0, per person", percent(result.cumulative_infections()[-1])),
        ("Households infected at the end", percent(result.households_infected)),
        ("Early growth per day", f"{result.growth_rate:.4g} ({doubling(result.growth_rate)})"),
        ("R*, households infected by one household", f"{result.r_star:.4g}"),
        *((name, f"{value:.4g}") for name, value in result.measures.items()),
        *((f"{name}, at the end", f"{mean[-1]:.4g}") for name, mean in result.observed.items()),
    ]
    return Table(f"{result.name}, {period(result)}", (), rows, prose=True)


def compartments(result: ResultData) -> Table:
    rows = [
        (c, percent(result.peak[c]), day_text(result.peak_day[c], result.start_date), percent(end))
        for c, end in result.final.items()
    ]
    return Table("Shares of everyone", ("Compartment", "Peak", "Peak on", "At the end"), rows)


def classes(result: ResultData) -> Table:
    people = result.population.class_means / result.population.mean_size
    rows = [
        [name, *map(percent, (people[i], result.infection_totals[-1, i], *result.shares[-1, i]))]
        for i, name in enumerate(result.classes)
    ]
    header = ("Class", "Of everyone", "Infections", *result.compartments)
    return Table("Shares of each class at the end", header, rows)


def attack_ratio(result: ResultData) -> Table:
    sizes, *shares = frames.households(result).values()
    rows = [[str(n), *map(percent, row)] for n, *row in zip(sizes, *shares, strict=True)]
    header = ("Size", "Of households", "Over the run", "From one introduction")
    return Table("Secondary attack ratio", header, rows)


def calibration(result: ResultData) -> list[Table]:
    fit = result.calibration
    rows = [
        (str(n), f"{fit.sitp_target[n]:.4f}", f"{fit.sitp_fitted[n]:.4f}", f"{miss:+z.4f}")
        for n, miss in fit.sitp_residuals.items()
    ]
    home = "fitted to the SITP" if rows else "given"
    outside = "; ".join(f"solved for {name} = {x:g}" for name, x in fit.growth_target.items())
    rates = [
        ("beta_int", f"{result.beta_int:.5g}", home),
        ("density_exponent", f"{result.density_exponent:.5g}", "as in that fit" if rows else home),
        ("beta_ext", f"{result.beta_ext:.5g}", outside or "given"),
    ]
    rate = result.growth_rate
    reached = {
        "doubling_time": math.log(2) / rate if rate else math.inf,
        "growth_rate": rate,
        "r_star": result.r_star,
    }
    growth = [(name, f"{x:.5g}", f"{reached[name]:.5g}") for name, x in fit.growth_target.items()]
    tables = [
        Table("SITP by household size", ("Size", "Target", "Fitted", "Difference"), rows),
        Table("Early growth", ("Quantity", "Target", "In this run"), growth),
        Table("Rates, before any policy", ("Rate", "Value", "Origin"), rates, prose=True),
    ]
    return [table for table in tables if table.rows]


def policies(result: ResultData) -> Table:
    def side(day: float | None, if_open: str) -> str:
        return if_open if day is None else day_text(day, result.start_date)

    rows = [(p.label, side(p.start, "the start"), side(p.end, "the end")) for p in result.policies]
    return Table("Policies", ("Policy", "From", "Until"), rows, prose=True)


def assumptions(result: ResultData) -> Table:
    population = result.population
    households = (
        f"{'synthetic; ' * population.synthetic}{len(population.shares):,} compositions; "
        f"mean size {population.mean_size:.3g}; largest {population.sizes.max()}"
    )
    rows = [
        ("Households", households),
        ("Classes", ", ".join(result.classes)),
        *result.assumptions.items(),
        ("States", f"{result.n_states:,}"),
    ]
    return Table("Population, disease and start", (), rows, prose=True)


def contacts(result: ResultData) -> list[Table]:
    mixing, names = result.mixing, result.classes
    return [
        Table(
            f"Contacts {place}; the row gets infected",
            ("", *names),
            [[name, *np.char.mod("%.4g", row)] for name, row in zip(names, matrix, strict=True)],
        )
        for place, matrix in (("at home", mixing.home), ("outside", mixing.outside))
    ]
