"""A result as a labelled dataset, and back."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hhme.arrays import Floats, read_only
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.report.data.quantity import quantities, recorded_fields
from hhme.report.data.result_data import ResultData, ResultT, Span
from hhme.report.formatting import dates, printable
from hhme.report.storage.netcdf import Contents, labels


def to_dataset(result: ResultData, copy: bool = True) -> xr.Dataset:
    """Without `copy`, the dataset shares the result's arrays."""
    population, sizes = result.population, range(len(result.outbreak_sizes))
    keys = _keys(result)
    variables: dict[str, Any] = {}

    def add(name: str, dimensions: str, values: Any, meaning: str) -> None:
        axes = dimensions.split()
        if isinstance(values, Mapping):
            values = [values[key] for key in keys[axes[0]]] if values else None
        if values is not None and (array := np.array(values, copy=copy or None)).size:
            variables[name] = (axes, array if axes else float(array), {"long_name": meaning})

    def by_size(single: bool) -> list[float]:
        ratios = result.secondary_attack_ratio(single_introduction=single)
        return [ratios.get(size, np.nan) for size in sizes]

    for field, quantity in quantities(type(result)).items():
        add(quantity.name, quantity.dimensions, getattr(result, field), quantity.meaning)
    add("class_share", "class", result.class_shares, "share of people")
    add("secondary_attack_ratio", "size", by_size(False), "over the run")
    add("secondary_attack_ratio_single", "size", by_size(True), "after one introduction")
    add("compositions", "composition class", population.compositions, "people in the household")
    add("composition_share", "composition", population.shares, "share of households")
    add("contacts_home", "class infector", result.mixing.home, "the class gets infected")
    add("contacts_outside", "class infector", result.mixing.outside, "the class gets infected")
    add("contacts_by_setting", "setting class infector", result.mixing.settings, "parts of outside")
    add("people", "", result.people, "head count")

    coordinates: dict[str, Any] = {
        "day": result.days.copy(),
        "size": np.array(sizes),
        "infected": np.arange(result.outbreak_sizes.shape[1]),
        "infector": labels(result.classes),
        **{
            dimension: labels(key if isinstance(key, str) else " → ".join(key) for key in given)
            for dimension, given in keys.items()
            if given
        },
    }
    if result.start_date is not None:
        coordinates["date"] = ("day", dates(result.start_date, result.days))
    attributes = {"title": printable(result.name), "hhme_version": result.hhme_version}
    return xr.Dataset(variables, coordinates, attributes)


def _keys(result: ResultData) -> dict[str, list[Any]]:
    """The names along each dimension that has names."""
    keys = {"class": list(result.classes), "compartment": list(result.compartments)}
    keys["setting"] = list(result.mixing.settings)
    for field, quantity in quantities(type(result)).items():
        if isinstance(value := getattr(result, field), Mapping):
            keys[quantity.axes[0]] = keys.get(quantity.axes[0]) or list(value)
    return keys


def _plural(dimension: str) -> str:
    """The entry of the record that holds a dimension's exact names."""
    return "classes" if dimension == "class" else f"{dimension}s"


def to_contents(result: ResultData) -> Contents:
    calibration = result.calibration
    recorded = {field: getattr(result, field) for field in recorded_fields(type(result))}
    record = {
        **{field: dict(x) if isinstance(x, Mapping) else x for field, x in recorded.items()},
        **{_plural(dimension): names for dimension, names in _keys(result).items()},
        "start_date": result.start_date and result.start_date.isoformat(),
        "synthetic": bool(result.population.synthetic),
        "understood": [result.population.understood, result.mixing.understood],
        "states": int(result.n_states),
        "sitp_target": [[int(n), float(x)] for n, x in calibration.sitp_target.items()],
        "sitp_fitted": [[int(n), float(x)] for n, x in calibration.sitp_fitted.items()],
        "growth_target": dict(calibration.growth_target),
        "policies": result.policies,
    }
    return Contents(to_dataset(result, copy=False), record, result.source)


def from_contents(result_class: type[ResultT], contents: Contents) -> ResultT:
    """Fields that the file does not have keep their defaults."""
    dataset, record, source = contents

    def array(name: str) -> Floats:
        return np.asarray(dataset[name].values)

    fields = {field: record[field] for field in recorded_fields(result_class) if field in record}
    for field, quantity in quantities(result_class).items():
        if quantity.name not in dataset:
            if quantity.is_mapping and _plural(quantity.axes[0]) in record:
                fields[field] = {}
        elif quantity.is_mapping:
            rows, names = array(quantity.name), record[_plural(quantity.axes[0])]
            keys = (key if isinstance(key, str) else tuple(key) for key in names)
            fields[field] = dict(zip(keys, rows.tolist() if rows.ndim == 1 else rows, strict=True))
        else:
            fields[field] = array(quantity.name) if quantity.axes else float(array(quantity.name))
    classes, shares = record["classes"], array("composition_share")
    households, contacts = record.get("understood", ("", ""))
    population = Population(
        classes, array("compositions"), shares, synthetic=record["synthetic"], understood=households
    )
    checks.settle(population, shares=read_only(shares))  # normalising again can move a last digit
    outside: Any = array("contacts_outside")
    if settings := record.get("settings"):
        outside = dict(zip(settings, array("contacts_by_setting"), strict=True))
    return result_class(
        days=np.array(array("day")),
        start_date=record["start_date"] and datetime.date.fromisoformat(record["start_date"]),
        population=population,
        mixing=Mixing(array("contacts_home"), outside, classes, understood=contacts),
        compartments=tuple(record["compartments"]),
        calibration=Calibration(
            dict(record["sitp_target"]), dict(record["sitp_fitted"]), record["growth_target"]
        ),
        policies=tuple(Span(*span) for span in record["policies"]),
        n_states=record["states"],
        source=source,
        **fields,
    )
