"""A result as tidy tables."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.named_series import added_series, named_series
from hhme.report.data.quantity import Quantity, by_label, quantities
from hhme.report.data.result_data import ResultData
from hhme.report.formatting import Columns, calendar_days, date_column, dates, leaves, unused


def series(result: ResultData) -> Columns:
    *labels, curves = zip(*_curves(result), strict=True)
    days = np.tile(result.days, len(curves))
    columns: dict[str, np.ndarray] = {"day": days}
    if result.start_date is not None:
        columns["date"] = dates(result.start_date, days)
    for name, values in zip(("class", "quantity", "compartment"), labels, strict=True):
        columns[name] = np.repeat(np.array(values, dtype=object), len(result.days))
    columns["value"] = np.concatenate(curves)
    if result.people is not None:
        sizes = {of: result.head_count(of) for of in result.classes}
        counted = {name for name, each in named_series(result).items() if each.per_person}
        people = [
            sizes.get(of, result.people) if name in counted or compartment else np.nan
            for of, name, compartment in zip(*labels, strict=True)
        ]
        columns["people"] = columns["value"] * np.repeat(people, len(result.days))
    # R_t has no value while nobody is infectious.
    return {name: column[~np.isnan(columns["value"])] for name, column in columns.items()}


def _curves(result: ResultData) -> Iterator[tuple[str, str, str | None, Floats]]:
    everyone = unused("all", result.classes)
    for of in (None, *result.classes):
        for compartment in result.compartments:
            yield of or everyone, "prevalence", compartment, result.prevalence(compartment, of)
        yield of or everyone, "incidence", None, result.incidence(of)
        yield of or everyone, "cumulative_infections", None, result.cumulative_infections(of)
    for field, quantity in quantities(type(result)).items():
        if quantity.series and (value := getattr(result, field)) is not None:
            yield from _declared_curves(result, quantity, value, everyone)
    for name, each in added_series(result).items():
        for of in (None, *(result.classes if each.values.ndim == 2 else ())):
            yield of or everyone, name, None, result.series(name, of)


def _declared_curves(
    result: ResultData, quantity: Quantity, value: Any, everyone: str
) -> Iterator[tuple[str, str, str | None, Floats]]:
    """Class and compartment have their own columns. Other labels are joined to the name."""
    axes = [axis for axis in quantity.axes if axis != "day"]
    labels = {"class": result.classes, "compartment": result.compartments}
    curves: dict[tuple[str, str | None], dict[str, Any]] = defaultdict(dict)
    for keys, curve in leaves({quantity.name: by_label(value, quantity.axes, labels)}):
        place = dict(zip(axes, keys[1:], strict=True))
        of, compartment = place.pop("class", everyone), place.pop("compartment", None)
        curves[".".join([quantity.name, *place.values()]), compartment][of] = curve
    for (name, compartment), by_class in curves.items():
        if everyone not in by_class:
            mean = result.class_shares @ np.array([by_class[of] for of in result.classes])
            yield everyone, name, compartment, mean
        yield from ((of, name, compartment, curve) for of, curve in by_class.items())


def summary(result: ResultData) -> Columns:
    paths, values = zip(*leaves(result.summary()), strict=True)
    names = np.array([".".join(path) for path in paths], dtype=object)
    columns: dict[str, np.ndarray] = {"quantity": names, "value": np.array(values, dtype=float)}
    if result.start_date is not None:
        days = np.where([bool(date_column(path)) for path in paths], values, np.nan)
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
