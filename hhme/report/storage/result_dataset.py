"""A result as a labelled dataset, and back."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from hhme.arrays import Floats, read_only
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.report.data.result_data import ResultData, Span
from hhme.report.formatting import dates, printable
from hhme.report.storage.netcdf import Contents, labels

# By variable: the field of `ResultData` that it holds as it is, its dimensions, and its meaning.
_FIELDS = {
    "prevalence": ("shares", "day class compartment", "share of the class"),
    "incidence": ("infection_rates", "day class", "infections per person and day"),
    "cumulative_infections": ("infection_totals", "day class", "infections per person since day 0"),
    "time_spent": ("time_spent", "class compartment", "days per person over the run"),
    "households_infected": ("households_infected_over_time", "day", "share of households"),
    "outbreak_sizes": ("outbreak_sizes", "size infected", "share of households of the size"),
    "single_outbreak_sizes": ("single_outbreak_sizes", "size infected", "after one introduction"),
    "distributions": ("distributions", "day state", "share of households"),
}
_RATES = ("beta_int", "density_exponent", "beta_ext", "growth_rate", "r_star")


def to_dataset(result: ResultData) -> xr.Dataset:
    population, sizes = result.population, range(len(result.outbreak_sizes))
    variables: dict[str, Any] = {}

    def add(name: str, dimensions: str, values: Any, meaning: str) -> None:
        if values is not None and (array := np.array(values)).size:
            variables[name] = (dimensions.split(), array, {"long_name": meaning})

    def by_size(single: bool) -> list[float]:
        ratios = result.secondary_attack_ratio(single_introduction=single)
        return [ratios.get(size, np.nan) for size in sizes]

    for name, (field, dimensions, meaning) in _FIELDS.items():
        add(name, dimensions, getattr(result, field), meaning)
    add("class_share", "class", population.class_means / population.mean_size, "share of people")
    for name, meaning in (("peak", "highest share of everyone"), ("peak_day", "day of the peak")):
        add(name, "compartment", [getattr(result, name)[c] for c in result.compartments], meaning)
    add("secondary_attack_ratio", "size", by_size(False), "over the run")
    add("secondary_attack_ratio_single", "size", by_size(True), "after one introduction")
    add("flow_totals", "flow day class", [*result.flow_totals.values()], "moves per person")
    add("observed", "observable day", [*result.observed.values()], "mean over households")
    add("measures", "measure", [*result.measures.values()], "figures added by policies")
    add("compositions", "composition class", population.compositions, "people in the household")
    add("composition_share", "composition", population.shares, "share of households")
    add("contacts_home", "class infector", result.mixing.home, "the class gets infected")
    add("contacts_outside", "class infector", result.mixing.outside, "the class gets infected")
    variables |= {name: ((), float(getattr(result, name))) for name in _RATES}

    names = {
        "class": result.classes,
        "infector": result.classes,
        "compartment": result.compartments,
        "flow": [f"{source} → {target}" for source, target in result.flow_totals],
        "observable": result.observed,
        "measure": result.measures,
    }
    coordinates: dict[str, Any] = {
        "day": result.days.copy(),
        "size": np.array(sizes),
        "infected": np.arange(result.outbreak_sizes.shape[1]),
        **{dimension: labels(given) for dimension, given in names.items() if given},
    }
    if result.start_date is not None:
        coordinates["date"] = ("day", dates(result.start_date, result.days))
    attributes = {"title": printable(result.name), "hhme_version": result.hhme_version}
    return xr.Dataset(variables, coordinates, attributes)


def to_contents(result: ResultData) -> Contents:
    calibration = result.calibration
    record = {
        "hhme_version": result.hhme_version,
        "start_date": result.start_date and result.start_date.isoformat(),
        "classes": result.classes,
        "compartments": result.compartments,
        "flows": list(result.flow_totals),
        "observables": list(result.observed),
        "measures": list(result.measures),
        "synthetic": bool(result.population.synthetic),
        "states": int(result.n_states),
        "sitp_target": [[int(n), float(x)] for n, x in calibration.sitp_target.items()],
        "sitp_fitted": [[int(n), float(x)] for n, x in calibration.sitp_fitted.items()],
        "growth_target": dict(calibration.growth_target),
        "assumptions": dict(result.assumptions),
        "policies": result.policies,
    }
    return Contents(to_dataset(result), record, result.source)


def stored_fields(contents: Contents) -> dict[str, Any]:
    """The fields of the result that was stored as `contents`."""
    dataset, record, source = contents

    def array(name: str) -> Floats:
        return np.asarray(dataset[name].values)

    def named(keys: Iterable[Any], name: str) -> dict[Any, Any]:
        rows = array(name) if name in dataset else np.zeros(0)
        return dict(zip(keys, rows.tolist() if rows.ndim == 1 else rows, strict=True))

    classes, compartments = record["classes"], tuple(record["compartments"])
    shares = array("composition_share")
    population = Population(classes, array("compositions"), shares, synthetic=record["synthetic"])
    checks.settle(population, shares=read_only(shares))  # normalising again can move a last digit
    fields: dict[str, Any] = {
        f: array(name) for name, (f, *_) in _FIELDS.items() if name in dataset
    }
    fields |= {name: float(array(name)) for name in _RATES}
    return dict(
        days=np.array(array("day")),
        start_date=record["start_date"] and datetime.date.fromisoformat(record["start_date"]),
        population=population,
        mixing=Mixing(array("contacts_home"), array("contacts_outside"), classes),
        compartments=compartments,
        calibration=Calibration(
            dict(record["sitp_target"]), dict(record["sitp_fitted"]), record["growth_target"]
        ),
        assumptions=record["assumptions"],
        policies=tuple(Span(*span) for span in record["policies"]),
        n_states=record["states"],
        flow_totals=named(map(tuple, record["flows"]), "flow_totals"),
        observed=named(record["observables"], "observed"),
        peak=named(compartments, "peak"),
        peak_day=named(compartments, "peak_day"),
        measures=named(record["measures"], "measures"),
        source=source,
        hhme_version=record["hhme_version"],
        **fields,
    )
