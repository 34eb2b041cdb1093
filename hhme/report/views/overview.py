"""A result in small tables for people: in the report, and in notebooks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hhme.describe.display import html_table
from hhme.report.data.result_data import ResultData
from hhme.report.formatting import day_text, percent, printable, unused
from hhme.report.views import frames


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


def doubling(rate: float) -> str:
    if abs(rate) < 1e-9:
        return "steady"
    return f"{'doubling' if rate > 0 else 'halving'} in {math.log(2) / abs(rate):.3g} days"


def headline(result: ResultData) -> Table:
    rows = [
        ("Infections since day 0, per person", percent(result.cumulative_infections()[-1])),
        ("Households infected at the end", percent(result.households_infected)),
        *_growth_rows(result),
        *((name, f"{value:.4g}") for name, value in result.measures.items()),
        *((f"{name}, at the end", f"{mean[-1]:.4g}") for name, mean in result.observed.items()),
    ]
    return Table(f"{result.name}, {period(result)}", (), rows, prose=True)


def _growth_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    conditions = {
        "on day 0, with policies and immunity": (
            result.growth_rate_day_0,
            result.r_star_day_0,
        ),
        "before day 0, with nobody immune": (result.growth_rate, result.r_star),
    }
    for when, (rate, r_star) in conditions.items():
        if rate is not None:
            yield f"Growth per day {when}", f"{rate:.4g} ({doubling(rate)})"
        if r_star is not None:
            yield f"R* {when}", f"{r_star:.4g}"


def compartments(result: ResultData) -> Table:
    rows = [
        (c, percent(result.peak[c]), day_text(result.peak_day[c], result.start_date), percent(end))
        for c, end in result.final.items()
    ]
    return Table("Shares of everyone", ("Compartment", "Peak", "Peak on", "At the end"), rows)


def classes(result: ResultData) -> Table:
    people = result.class_shares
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
        Table(
            "Early growth, with nobody immune",
            ("Quantity", "Target", "Before day 0"),
            growth,
        ),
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
    read_as = {
        "Households read as": population.understood,
        "Contacts read as": result.mixing.understood,
    }
    rows = [
        ("Households", households),
        ("Classes", ", ".join(result.classes)),
        *((name, text) for name, text in read_as.items() if text),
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
