"""A result as tidy tables."""

from collections.abc import Callable, Iterator

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.result_data import ResultData
from hhme.report.formatting import Columns, calendar_days, dates, leaves, unused


def series(result: ResultData) -> Columns:
    *labels, curves = zip(*_curves(result), strict=True)
    days = np.tile(result.days, len(curves))
    columns: dict[str, np.ndarray] = {"day": days}
    if result.start_date is not None:
        columns["date"] = dates(result.start_date, days)
    for name, values in zip(("class", "quantity", "compartment"), labels, strict=True):
        columns[name] = np.repeat(np.array(values, dtype=object), len(result.days))
    return {**columns, "value": np.concatenate(curves)}


def _curves(result: ResultData) -> Iterator[tuple[str, str, str | None, Floats]]:
    everyone = unused("all", result.classes)
    for of in (None, *result.classes):
        for compartment in result.compartments:
            yield of or everyone, "prevalence", compartment, result.prevalence(compartment, of)
        yield of or everyone, "incidence", None, result.incidence(of)
        yield of or everyone, "cumulative_infections", None, result.cumulative_infections(of)
    yield everyone, "households_infected", None, result.households_infected_over_time
    for name, values in result.observed.items():
        yield everyone, f"observed.{name}", None, values


def summary(result: ResultData) -> Columns:
    paths, values = zip(*leaves(result.summary()), strict=True)
    names = np.array([".".join(path) for path in paths], dtype=object)
    columns: dict[str, np.ndarray] = {"quantity": names, "value": np.array(values, dtype=float)}
    if result.start_date is not None:
        days = np.where([path[0] == "peak_day" for path in paths], values, np.nan)
        columns["date"] = calendar_days(result.start_date, days)
    return columns


def households(result: ResultData) -> Columns:
    population = result.population
    sizes = np.unique(population.sizes)
    columns = {"size": sizes, "share": np.bincount(population.sizes, population.shares)[sizes]}
    for name, by_size in {
        "secondary_attack_ratio": result.secondary_attack_ratio(),
        "secondary_attack_ratio_single": result.secondary_attack_ratio(single_introduction=True),
    }.items():
        columns[name] = np.array([by_size.get(size, np.nan) for size in sizes.tolist()])
    return columns


def outbreak_sizes(result: ResultData) -> Columns:
    sizes = np.unique(result.population.sizes)
    size = np.repeat(sizes, sizes + 1)
    infected = np.concatenate([np.arange(n + 1) for n in sizes])
    return {
        "size": size,
        "infected": infected,
        "share": result.outbreak_sizes[size, infected],
        "share_single": result.single_outbreak_sizes[size, infected],
    }


TABLES: dict[str, Callable[[ResultData], Columns]] = {
    "series": series,
    "summary": summary,
    "households": households,
    "outbreak_sizes": outbreak_sizes,
}
