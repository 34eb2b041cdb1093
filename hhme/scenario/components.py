"""The objects that checked tables stand for: the model's components, and how to project."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hhme.describe import checks
from hhme.describe.control import Control
from hhme.describe.days import day_number, interval
from hhme.describe.disease import Disease
from hhme.describe.imports import Imports, ImportSeries, by_variant, import_rates
from hhme.describe.outcome import Outcome
from hhme.describe.policy import Policy
from hhme.describe.population import Population
from hhme.describe.time_series import Series
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.scenario.checking import Tables
from hhme.scenario.controls_table import build_control
from hhme.scenario.disease_table import build_disease
from hhme.scenario.error_location import key_within
from hhme.scenario.inputs import Inputs
from hhme.scenario.lines import Key
from hhme.scenario.named_files import with_files_located
from hhme.scenario.places import Origin
from hhme.scenario.table_schemas import SCHEMAS, RunTable, StartTable


class _Step(NamedTuple):
    """A table's settings, with the population, disease and policy before or after it applies."""

    settings: Any
    population: Population
    disease: Disease
    policy: Policy | None = None


@dataclass(frozen=True)
class Components:
    """What a scenario gives to `Model` and to `Model.project`."""

    population: Population
    disease: Disease
    policies: Mapping[Key, Policy]
    projection: Mapping[str, Any]
    seeded: bool
    """Whether anyone is infected at the start or by imports. If not, a warning has been given."""
    steps: Mapping[Key, tuple[_Step, _Step]]
    """What each table was applied to and what it gave, for copies to reuse."""


def build_components(
    inputs: Inputs, origin: Origin, earlier: Components | None = None
) -> Components:
    """Build and check the components, reusing those of `earlier` whose tables are unchanged."""
    tables = inputs.tables
    classes, run, start = inputs.population.classes, tables.get(("run",)), tables["start",]
    steps = _steps(inputs, origin, {} if earlier is None else earlier.steps)
    _, population, disease, _ = list(steps.values())[-1][1]
    policies = {key: step.policy for key, (_, step) in steps.items() if step.policy is not None}
    if run is None:
        return Components(population, disease, policies, {}, True, steps)
    if earlier is None or disease is not earlier.disease:
        _check_protection(disease, origin)

    days = _checked_days(run, origin)
    _check_periods(tables, policies, days, origin)
    with origin.at("imports", "variant"):
        imports = by_variant(inputs.imports, list(disease.variants))
    if earlier is None or not _same_imports(inputs, earlier):
        with origin.at("imports"):
            for own in imports:
                import_rates(own, classes, run.start_date)
    _check_start(start, classes, origin)
    seeded = _starts_with_cases(start, disease) or _imports_anyone(inputs.imports, run, days)
    if not seeded:
        from hhme.model.day_zero import NOTHING_SEEDED

        origin.warn(("start",), NOTHING_SEEDED)
    with origin.at("run", "observe"):
        observe = {name: registry.find("observable", name) for name in run.observe}
    projection = {
        "days": days,
        "prevalence": start.prevalence,
        "immunity": start.immunity,
        **start.model_dump(include={"immunity_from"}, exclude_none=True),
        "start": start.shares,
        "policies": tuple(policies.values()),
        "imports": inputs.imports,
        "start_date": run.start_date,
        "times": None if run.times is None else tuple(run.times),
        "observe": observe,
        **run.model_dump(
            include={"tolerance", "take_off", "keep_distributions"}, exclude_none=True
        ),
    }
    if outcomes := tuple(_outcome(tables, key, origin) for key in tables if key[0] == "outcomes"):
        projection["outcomes"] = outcomes
    if (people := tables["population",].people) is not None:
        with origin.at("population", "people"):
            projection["people"] = checks.number(people, "people", 1)
    return Components(population, disease, policies, projection, seeded, steps)


def _outcome(tables: Tables, key: Key, origin: Origin) -> Outcome:
    try:
        return Outcome(**tables[key].model_dump())
    except InputError as error:
        raise origin.error((*key, *key_within(tables[key], error.parameter)), error) from None


def _steps(
    inputs: Inputs, origin: Origin, earlier: Mapping[Key, tuple[_Step, _Step]]
) -> dict[Key, tuple[_Step, _Step]]:
    """A table is applied again only if it, or what it builds on, is another object than before."""
    population, written = inputs.population, inputs.tables["disease",]
    step = earlier["disease",][1] if earlier else None
    if step and step.settings is written and step.population.classes == population.classes:
        step = step._replace(population=population)
    else:
        step = _Step(written, population, build_disease(written, population.classes, origin))
    steps: dict[Key, tuple[_Step, _Step]] = {("disease",): (step, step)}
    for key, settings in inputs.tables.items():
        if key[0] in (*SCHEMAS, "data") and key[0] != "controls":
            continue
        given, known = _Step(settings, step.population, step.disease), earlier.get(key)
        # A table with files is applied again, to the files as `inputs` has just read them.
        if known and all(map(operator.is_, given, known[0])) and not inputs.files[key]:
            step = known[1]
        else:
            try:
                step = _applied(str(key[0]), given, origin)
            except InputError as error:
                raise origin.error((*key, *key_within(settings, error.parameter)), error) from None
        steps[key] = given, step
    return steps


def _same_imports(inputs: Inputs, earlier: Components) -> bool:
    """Whether the imports, and all that they were checked against, are as before."""
    return (
        inputs.imports is earlier.projection.get("imports")
        and inputs.population.classes == earlier.population.classes
        and inputs.tables["run",].start_date == earlier.projection["start_date"]
    )


def _applied(name: str, given: _Step, origin: Origin) -> _Step:
    settings, population, disease, policy = given
    settings = with_files_located(settings, origin.folder)
    if name == "controls":
        return given._replace(policy=build_control(settings))
    table, classes = registry.find("table", name), population.classes
    if table.population:
        population = table.population(settings, population)
        registry.expect(population, Population, "table", name)
        if population.classes != classes:
            raise InputError("this table changes the population's classes, which must stay")
    if table.disease:
        disease = table.disease(settings, disease, classes)
        registry.expect(disease, Disease, "table", name)
    if table.policy:
        policy = table.policy(settings)
        registry.expect(policy, Policy, "table", name)
    return _Step(settings, population, disease, policy)


def _check_protection(disease: Disease, origin: Origin) -> None:
    """Only susceptible compartments keep a household from counting as infected."""
    for flow in disease.flows:
        protects = flow.target not in (*disease.susceptible, *disease.cases)
        if flow.source in disease.susceptible and protects and np.any(flow.rate):
            origin.warn(
                ("disease", "flows"),
                f"households_infected is the share of households that are not wholly susceptible, "
                f"so it counts those who move from {flow.source} to {flow.target} uninfected. To "
                "leave them out, declare their compartment susceptible with susceptibility 0, as "
                f'in infection = {{ from = "V", to = "{disease.infections[0].target}", '
                "susceptibility = 0 }",
            )
            return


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
    for key, policy in policies.items():
        for name in ("within", "between") if isinstance(policy, Control) else ():
            if isinstance(series := getattr(policy, name), Series):
                with origin.at(*key, name):
                    first, last = series.day_numbers(tables["run",].start_date)[[0, -1]]
                if first >= days or last < 0:
                    effect = "it has no effect" if first >= days else "only its last value acts"
                    cause = f"this series lies outside the run, days 0 to {days:g}, so {effect}"
                    origin.warn((*key, name), cause)


def _check_start(start: StartTable, classes: tuple[str, ...], origin: Origin) -> None:
    if not start.shares:
        return
    total = np.zeros(len(classes))
    for name, share in start.shares.items():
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
    if isinstance(imports, Mapping):
        return any(_imports_anyone(own, run, days) for own in imports.values())
    if not isinstance(imports, ImportSeries):
        return callable(imports) or bool(np.any(imports))
    during = sum(day_number(day, run.start_date) < days for day in imports.days)
    reach = during + (during > 0 and imports.interpolation == "linear")
    return any(np.any(rate) for rate in imports.rates[:reach])
