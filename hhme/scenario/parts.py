"""The objects that checked tables stand for: the model's parts and the projection's arguments."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hhme.describe import checks
from hhme.describe.days import day_number, interval
from hhme.describe.disease import Disease
from hhme.describe.imports import Imports, ImportSeries, import_rates
from hhme.describe.policy import Control, Policy
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.scenario.checking import Tables
from hhme.scenario.disease import build_disease
from hhme.scenario.inputs import Inputs, locate, path_fields
from hhme.scenario.lines import Key
from hhme.scenario.places import Origin
from hhme.scenario.tables import SCHEMAS, RunTable, StartTable


@dataclass(frozen=True)
class Parts:
    population: Population
    disease: Disease
    policies: Mapping[Key, Policy]
    projection: Mapping[str, Any]


def build_parts(inputs: Inputs, origin: Origin) -> Parts:
    tables, population = inputs.tables, inputs.population
    classes, run, start = population.classes, tables["run",], tables["start",]
    disease = build_disease(tables["disease",], classes, origin)
    policies: dict[Key, Policy] = {}
    for key, settings in tables.items():
        name = str(key[0])
        with origin.at(*key, keys=dict(settings)):
            if name == "controls":
                policies[key] = Control(**dict(settings))
            if name in SCHEMAS:
                continue
            table = registry.find("table", name)
            paths = {k: locate(path, origin.folder) for k, path in path_fields(settings).items()}
            settings = settings.model_copy(update=paths)
            if table.population:
                population = table.population(settings, population)
                registry.expect(population, Population, "table", name)
                if population.classes != classes:
                    raise InputError("this table changes the population's classes, which must stay")
            if table.disease:
                disease = table.disease(settings, disease, classes)
                registry.expect(disease, Disease, "table", name)
            if table.policy:
                policies[key] = table.policy(settings)
                registry.expect(policies[key], Policy, "table", name)

    days = _checked_days(run, origin)
    _check_periods(tables, policies, days, origin)
    with origin.at("imports"):
        import_rates(inputs.imports, classes, run.start_date)
    _check_start(start, classes, origin)
    if not _imports_anyone(inputs.imports, run, days) and not _starts_with_cases(start, disease):
        cause = "nobody is infected at the start and nothing is imported, so no epidemic follows"
        origin.warn(("start",), cause)
    with origin.at("run", "observe"):
        observe = {name: registry.find("observable", name) for name in run.observe}
    projection = {
        "days": days,
        "prevalence": start.prevalence,
        "immunity": start.immunity,
        "start": start.shares,
        "policies": tuple(policies.values()),
        "imports": inputs.imports,
        "start_date": run.start_date,
        "times": None if run.times is None else tuple(run.times),
        "observe": observe,
        **run.model_dump(include={"tolerance", "keep_distributions"}, exclude_none=True),
    }
    return Parts(population, disease, policies, projection)


def _checked_days(run: RunTable, origin: Origin) -> float:
    with origin.at("run", "days"):
        days = day_number(run.days, run.start_date)
        if days <= 0:
            raise InputError(f"{run.days} must come after start_date, {run.start_date}")
    with origin.at("run", "times"):
        times = [day_number(day, run.start_date) for day in run.times or ()]
    for i, (before, time) in enumerate(pairwise([-math.inf, *times])):
        if not (time > before and 0 <= time <= days):
            raise origin.error(("run", "times", i), f"must increase, from day 0 to day {days:g}")
    return days


def _check_periods(
    tables: Tables, policies: Mapping[Key, Policy], days: float, origin: Origin
) -> None:
    periods = {key: policy.period() for key, policy in policies.items()}
    for i, flow in enumerate(tables["disease",].flows or ()):
        periods["disease", "flows", i] = flow.start, flow.end
    for key, period in periods.items():
        with origin.at(*key):
            first, last = interval(*period, tables["run",].start_date)
        if first >= days or last <= 0:
            origin.warn(key, f"this has no effect: it lies outside the run, days 0 to {days:g}")


def _check_start(start: StartTable, classes: tuple[str, ...], origin: Origin) -> None:
    total = np.zeros(len(classes))
    for name, share in (start.shares or {}).items():
        with origin.at("start", "shares", name):
            total += checks.by_class(share, classes, "it")
    if total.max() > 1 + 1e-9:
        raise origin.error(("start", "shares"), f"they add up to {total.max():g}, which is above 1")


def _starts_with_cases(start: StartTable, disease: Disease) -> bool:
    placed = [name for name, share in (start.shares or {}).items() if np.any(share)]
    # A name that the disease lacks is refused later, unless a policy adds it.
    return start.prevalence > 0 or any(
        name not in (*disease.compartments, *disease.stages)
        or disease.members(name)[0] in disease.cases
        for name in placed
    )


def _imports_anyone(imports: Imports, run: RunTable, days: float) -> bool:
    if not isinstance(imports, ImportSeries):
        return callable(imports) or bool(np.any(imports))
    during = sum(day_number(day, run.start_date) < days for day in imports.days)
    reach = during + (during > 0 and imports.interpolation == "linear")
    return any(np.any(rate) for rate in imports.rates[:reach])
