"""From the [disease] table to a disease."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hhme.describe import checks
from hhme.describe.disease import Disease
from hhme.describe.processes import Flow, Infection
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.scenario.faults import shown
from hhme.scenario.lines import Key
from hhme.scenario.places import Origin
from hhme.scenario.preset_arguments import NO_DEFAULT, parameters, preset_name
from hhme.scenario.table_schemas import DiseaseTable, InfectionEntry


def build_disease(table: DiseaseTable, classes: Sequence[str], origin: Origin) -> Disease:
    if table.preset is None:
        return _written(table, None, classes, origin)
    preset = _Preset(table, classes, origin)
    base = preset.checked(preset.given)
    general_keys = table.model_fields_set - {"preset", *(table.model_extra or ())}
    if not general_keys and len(base.susceptible) == 1:
        return base  # there is nothing to lay over it, and no infections to put in order
    disease = _written(table, base, classes, origin)
    if table.flows or table.infectivity or table.infection:
        for key in preset.given.keys() - preset.required:
            try:
                without = preset.call({k: v for k, v in preset.given.items() if k != key})
                if without != base and _written(table, without, classes, origin) == disease:
                    origin.warn(("disease", key), "this has no effect: other keys override it")
            except InputError:
                continue
    return disease


class _Preset:
    def __init__(self, table: DiseaseTable, classes: Sequence[str], origin: Origin) -> None:
        self.name, self.classes, self.origin = preset_name(str(table.preset)), classes, origin
        self.function = registry.find("preset", self.name)
        defaults = parameters(self.function)
        self.required = {key for key, default in defaults.items() if default is NO_DEFAULT}
        self.given = dict(table.model_extra or {})
        self.given |= table.model_dump(include=set(defaults), exclude_none=True, by_alias=True)

    def call(self, arguments: Mapping[str, Any]) -> Disease:
        try:
            disease = self.function(**arguments)
        except (TypeError, ValueError, ArithmeticError) as error:
            if isinstance(error, InputError) or not arguments:
                raise
            raise InputError(f"the preset {self.name!r} cannot take this: {error}") from None
        registry.expect(disease, Disease, "preset", self.name)
        for value in _values_by_class(disease):
            checks.by_class(value, self.classes, "it")
        return disease

    def checked(self, arguments: Mapping[str, Any]) -> Disease:
        """On failure, the argument to blame is the first that fails alone."""
        try:
            return self.call(arguments)
        except InputError as error:
            needed = {key: arguments[key] for key in self.required}
            for key in (None, *(key for key in arguments if key not in needed)):
                with self.origin.at("disease", key or "preset"):
                    self.call(needed if key is None else needed | {key: arguments[key]})
            raise self.origin.error(("disease",), error) from None


def _values_by_class(disease: Disease) -> Iterator[checks.PerClass]:
    yield disease.susceptibility
    yield from disease.infectivity.values()
    yield from (flow.rate for flow in disease.flows)
    yield from (infection.susceptibility for infection in disease.infections)


def _written(
    table: DiseaseTable, base: Disease | None, classes: Sequence[str], origin: Origin
) -> Disease:
    """The general keys, laid over the preset if there is one."""
    with origin.at("disease", "compartments"):
        names = checks.names(table.compartments or (), "compartments")
    if base is not None and not set(base.compartments) <= set(names):
        names = (*base.compartments, *(n for n in names if n not in base.compartments))
    _check_entries(table, names, classes, origin)
    _check_variants(table, base, origin)
    infections = [Infection(**dict(entry)) for _, entry in _infections(table)]
    flows = []
    for i, entry in enumerate(table.flows or ()):
        with origin.at("disease", "flows", i):
            flows.append(Flow(**dict(entry)))
            if flows[-1] in flows[:-1]:
                raise InputError(f"{flows[-1].label} is given twice")
    # A dated flow leaves every stage, so it is added after them.
    stages = table.stages or {}
    late = [flow for flow in flows if flow.source in stages and not _is_standing(flow)]
    parts: dict[str, Any] = {
        "compartments": names,
        "infections": infections,
        "flows": [flow for flow in flows if flow not in late],
        "infectivity": table.infectivity or {},
        **table.model_dump(
            include={"susceptibility", "away", "recovered", "variants"}, exclude_none=True
        ),
    }
    with origin.at("disease", keys=table.model_dump(exclude_none=True)):
        disease = Disease(**parts) if base is None else _overridden(base, parts)
    for name, count in stages.items():
        with origin.at("disease", "stages", name):
            disease = disease.with_stages(name, count)
    with origin.at("disease", "flows"):
        return disease.extend(flows=late) if late else disease


def _overridden(base: Disease, parts: dict[str, Any]) -> Disease:
    sources = {infection.source for infection in parts["infections"]}
    infections = [*(i for i in base.infections if i.source not in sources), *parts["infections"]]
    # Everyone starts in the source of the first infection.
    infections.sort(key=lambda infection: infection.source != base.susceptible[0])
    routes = {(flow.source, flow.target) for flow in parts["flows"] if _is_standing(flow)}
    kept = [flow for flow in base.flows if (flow.source, flow.target) not in routes]
    merged: dict[str, Any] = {
        "infections": infections,
        "flows": [*kept, *parts["flows"]],
        "infectivity": {**base.infectivity, **parts["infectivity"]},
    }
    return replace(base, **(parts | merged))


def _is_standing(flow: Flow) -> bool:
    return flow.start is None and flow.end is None


def _infections(table: DiseaseTable) -> list[tuple[Key, InfectionEntry]]:
    if isinstance(table.infection, InfectionEntry):
        return [(("infection",), table.infection)]
    return [(("infection", i), entry) for i, entry in enumerate(table.infection or ())]


def _check_variants(table: DiseaseTable, base: Disease | None, origin: Origin) -> None:
    variants = list(table.variants or (base.variants if base else ()))
    entered_by: dict[str, str | None] = {}
    for key, entry in _infections(table):
        with origin.at("disease", *key, *(["variant"] if entry.variant else [])):
            if entry.variant is None and variants:
                raise InputError(f"this needs a variant: one of {', '.join(variants)}")
            if entry.variant is not None and not variants:
                raise InputError('list the variants first, as variants = { name = ["I"] }')
            if entry.variant is not None:
                checks.position(entry.variant, variants, "variant")
            if entered_by.setdefault(entry.target, entry.variant) != entry.variant:
                raise InputError(f"two variants lead to {entry.target}; each needs its own")


def _check_entries(
    table: DiseaseTable, compartments: Sequence[str], classes: Sequence[str], origin: Origin
) -> None:
    """Names and lengths. The library checks them too, but cannot say which line is at fault."""
    named: dict[Key, str] = {}
    values: dict[Key, Any] = {("susceptibility",): table.susceptibility}
    entries: list[tuple[Key, Any]] = [(("flows", i), e) for i, e in enumerate(table.flows or ())]
    for key, entry in (*_infections(table), *entries):
        named |= {(*key, "from"): entry.source, (*key, "to"): entry.target}
        values |= {(*key, part): value for part, value in entry}
    for name, value in (table.infectivity or {}).items():
        named["infectivity", name], values["infectivity", name] = name, value
    for part in ("away", "recovered"):
        named |= {(part, i): name for i, name in enumerate(getattr(table, part) or ())}
    for variant, own in (table.variants or {}).items():
        named |= {("variants", variant, i): name for i, name in enumerate(own)}
    for key, name in named.items():
        with origin.at("disease", *key):
            checks.position(name, compartments, "compartment")
    for key, value in values.items():
        if isinstance(value, list):
            with origin.at("disease", *key):
                checks.by_class(value, classes, shown(value))
