"""A result in small tables for people: in the report, and in notebooks."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.display import html_table
from hhme.report.data.result_data import ResultData
from hhme.report.formatting import day_text, decimal, people_text, percent, printable, unused
from hhme.report.views import frames
from hhme.report.views.policy_periods import few_periods, periods
from hhme.report.views.wording import AS_TYPED, Wording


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
    return f"{'doubling' if rate > 0 else 'halving'} in {decimal(math.log(2) / abs(rate), 3)} days"


def class_size(result: ResultData, of: str) -> float | None:
    return None if result.people is None else result.head_count(of)


def headline(result: ResultData, words: Wording = AS_TYPED) -> Table:
    rows = [
        *([("People", people_text(result.people))] if result.people else []),
        (
            "Infections since day 0, per person",
            words.amount(result.cumulative_infections()[-1], result.people),
        ),
        ("Households infected at the end", percent(result.households_infected)),
        *_growth_rows(result),
        *_route_rows(result),
        *(
            []
            if result.home_moved is None
            else [("Averaging over home_groups moved home by", percent(result.home_moved))]
        ),
        *((words.name(name), _measure(result, name, words)) for name in result.measures),
        *(
            (
                f"{words.name(name)}, at the end",
                words.amount(result.series(name)[-1], result.people),
            )
            for name in (*result.policy_series, *result.policy_series_by_class)
        ),
        *(
            (f"{words.name(name)}, at the end", _mean(mean[-1]))
            for name, mean in result.observed.items()
        ),
    ]
    return Table(f"{result.name}, {period(result)}", (), rows, prose=True)


def _mean(value: float) -> str:
    """Of no known unit, so it is no per cent. A tiny one is given per million."""
    return percent(value) if 0 < abs(value) < 9e-5 else decimal(value)


def _measure(result: ResultData, name: str, words: Wording) -> str:
    text = _mean(result.measures[name])
    if result.people is None or name not in result.per_person_measures:
        return text
    return f"{text} per person ({words.people(result.measures[name] * result.people)})"


def _route_rows(result: ResultData) -> Iterator[tuple[str, str]]:
    if result.r_t is not None and not np.isnan(result.r_t[-1]):
        both, home, outside = (
            decimal(result.series(f"r_t{part}")[-1], 3) for part in ("", "_home", "_outside")
        )
        yield "R_t at the end", f"{both} ({home} at home, {outside} outside)"
    if (at_home := result.share_infected_at_home) is not None and not np.isnan(at_home[-1]):
        yield "Share of infections caught at home", percent(at_home[-1])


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
            yield f"Growth per day {when}", f"{decimal(rate)} ({doubling(rate)})"
        if r_star is not None:
            yield f"R* {when}", decimal(r_star)
    if result.take_off_day_0 is not None:
        yield "Chance that one introduction takes off, on day 0", percent(result.take_off_day_0)


def compartments(result: ResultData, words: Wording = AS_TYPED) -> Table:
    rows = [
        (
            words.compartment(c),
            words.amount(result.peak[c], result.people),
            day_text(result.peak_day[c], result.start_date),
            words.amount(end, result.people),
        )
        for c, end in result.final.items()
    ]
    return Table("Shares of everyone", ("Compartment", "Peak", "Peak on", "At the end"), rows)


def classes(result: ResultData, words: Wording = AS_TYPED) -> Table:
    people = result.class_shares
    rows = [
        [
            words.name(name),
            *map(percent, (people[i], result.infection_totals[-1, i], *result.shares[-1, i])),
        ]
        for i, name in enumerate(result.classes)
    ]
    header = ("Class", "Of everyone", "Infections", *map(words.compartment, result.compartments))
    return Table("Shares of each class at the end", header, rows)


def planning(result: ResultData, words: Wording = AS_TYPED) -> list[Table]:
    """Those of the tables of outcomes, head counts, sources and variants that have any rows."""
    classes = result.classes if len(result.classes) > 1 else ()

    def totals(caption: str, kind: str, curves: Mapping[str, Floats]) -> Table:
        rows = [
            [words.compartment(name), words.amount(float(result.pooled(curve[-1])), result.people)]
            + [words.amount(curve[-1, i], class_size(result, of)) for i, of in enumerate(classes)]
            for name, curve in curves.items()
        ]
        return Table(
            f"{caption} since day 0, per person",
            (kind, everyone(result), *map(words.name, classes)),
            rows,
        )

    peaks = [
        (
            words.name(name),
            words.amount(peak, result.people),
            day_text(result.peak_occupancy_day[name], result.start_date),
            words.amount(result.series(f"{name}.occupancy")[-1], result.people),
        )
        for name, peak in result.peak_occupancy.items()
    ]
    variants = [
        (
            words.name(name),
            words.amount(result.pooled(rates)[-1], result.people),
            percent(result.series(f"share_by_variant.{name}")[-1]),
        )
        for name, rates in result.incidence_by_variant.items()
    ]
    counts = [
        [
            words.name(of),
            *(
                words.people(x * size)
                for x in (1, result.infection_totals[-1, i], *result.shares[-1, i])
            ),
        ]
        for i, of in enumerate(classes)
        if (size := class_size(result, of)) is not None
    ]
    tables = [
        Table(
            "People of each class at the end",
            ("Class", "People", "Infections", *map(words.compartment, result.compartments)),
            counts,
        ),
        totals("Outcomes", "Outcome", result.outcome_totals),
        Table(
            "Occupancy, as a share of everyone", ("Outcome", "Peak", "Peak on", "At the end"), peaks
        ),
        totals("Infections", "From", result.infections_by_source),
        totals("Infections", "Variant", result.infections_by_variant),
        Table("New infections at the end", ("Variant", "Per person and day", "Share"), variants),
    ]
    return [table for table in tables if table.rows]


def attack_ratio(result: ResultData) -> Table:
    sizes, *shares = frames.households(result).values()
    rows = [[str(n), *map(percent, row)] for n, *row in zip(sizes, *shares, strict=True)]
    header = ("Size", "Of households", "Over the run", "From one introduction")
    return Table("Secondary attack ratio", header, rows)


def calibration(result: ResultData, words: Wording = AS_TYPED) -> list[Table]:
    fit = result.calibration
    rows = [
        (str(n), f"{fit.sitp_target[n]:.4f}", f"{fit.sitp_fitted[n]:.4f}", f"{miss:+z.4f}")
        for n, miss in fit.sitp_residuals.items()
    ]
    home = "fitted to the SITP" if rows else "given"
    outside = "; ".join(f"solved for {name} = {x:g}" for name, x in fit.growth_target.items())
    given = [
        ("beta_int", f"{result.beta_int:.5g}", home),
        ("density_exponent", f"{result.density_exponent:.5g}", "as in that fit" if rows else home),
        ("beta_ext", f"{result.beta_ext:.5g}", outside or "given"),
    ]
    rates = [(_rate_name(name, words), *row) for name, *row in given]
    rate = result.growth_rate
    reached = {
        "doubling_time": math.log(2) / rate if rate else math.inf,
        "growth_rate": rate,
        "r_star": result.r_star,
    }
    growth = [
        (_rate_name(name, words), f"{x:.5g}", f"{reached[name]:.5g}")
        for name, x in fit.growth_target.items()
    ]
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


def _rate_name(name: str, words: Wording) -> str:
    return words.key(f"transmission.{name}").removeprefix("transmission.")


def policies(result: ResultData, words: Wording = AS_TYPED) -> Table:
    def side(day: float | None, if_open: str) -> str:
        return if_open if day is None else day_text(day, result.start_date)

    spans = few_periods(periods(result), words)
    rows = [(p.label, side(p.start, "the start"), side(p.end, "the end")) for p in spans]
    rows += [
        (words.policy(label), "never triggered", "")
        for label, days in result.triggered.items()
        if not days
    ]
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


def contacts(result: ResultData, words: Wording = AS_TYPED) -> list[Table]:
    mixing, names = result.mixing, [words.name(name) for name in result.classes]
    settings = [(f"outside, in {name}", matrix) for name, matrix in mixing.settings.items()]
    return [
        Table(
            f"Contacts {place}; the row gets infected",
            ("", *names),
            [[name, *np.char.mod("%.4g", row)] for name, row in zip(names, matrix, strict=True)],
        )
        for place, matrix in (("at home", mixing.home), ("outside", mixing.outside), *settings)
    ]
