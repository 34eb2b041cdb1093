"""Digests of a projection's inputs, by which `compare` tells whether two runs share them.

Each digest covers every bit of its numbers. It does not depend on the order in which classes,
compositions or flows were listed, or on whether a time was given as a day or as a date. A function
cannot be compared, so its values stand for it: in every state, or every three hours for imports.
"""

import datetime
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.describe import checks
from hhme.describe.days import Day, day_number
from hhme.describe.households import Households, StateFunction
from hhme.describe.imports import Imports, ImportSeries, by_variant
from hhme.describe.outcome import Outcome
from hhme.describe.processes import Flow, OutsideScale
from hhme.describe.status import HouseholdStatus
from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.model.model import Model

_STATES_AT_ONCE = 100_000
_SAMPLES_PER_DAY = 8
_as_json = json.JSONEncoder(sort_keys=True).encode


def input_digests(
    model: "Model",
    prevalence: float,
    immunity: float,
    immunity_from: str,
    start: object,
    imports: Imports,
    tolerance: float,
    days: float,
    start_date: datetime.date | None,
    outcomes: Sequence[Outcome] = (),
) -> dict[str, str]:
    """By the name that a warning gives it, the digest of each input that a result does not hold.

    `model` is as the user gave it, before any policy. The others are as in `Model.project`, with
    `days` as a number.
    """
    disease = model.disease
    spell = _Spelling(model, days, start_date)
    flows: list[Any] = [
        [f.source, f.target, spell.by_class(f.rate), spell.period(f), f.scale is not None]
        for f in disease.flows
    ]
    scales = [[f.label, spell.period(f), spell.values(f.scale)] for f in disease.flows if f.scale]
    outside = [[spell.period(s), spell.values(s.scale)] for s in disease.outside_scales]
    infections = [
        [i.source, i.target, spell.by_class(i.susceptibility)] for i in disease.infections
    ]
    stages = {name: list(members) for name, members in disease.stages.items()}
    inputs: dict[str, Any] = {
        "population": spell.households(),
        "compartments": [
            sorted(disease.compartments),
            disease.susceptible[0],
            sorted(disease.recovered or ()),
            stages,
        ],
        "infection": sorted(infections),
        "flows per day": sorted(flows),
        "infectivity": spell.by_compartment(disease.infectivity),
        "susceptibility": spell.by_class(disease.susceptibility),
        "away from home": sorted(disease.away),
        "outside transmission": sorted(outside),
        "rates that depend on the household's state": sorted(scales),
        "denominator at home": model.denominator,
        "start": [float(prevalence), float(immunity), spell.start(start)]
        + [immunity_from] * (immunity_from != "early_growth"),
        "imports": spell.imports(imports),
        "tolerance": float(tolerance),
        "variants": dict(disease.variants)
        and [
            list(disease.variants.items()),
            sorted([i.source, i.target, i.variant] for i in disease.infections),
        ],
        "campaigns": [spell.campaign(flow) for flow in disease.flows if flow.coverage is not None],
        "household statuses": list(map(spell.status, disease.statuses)),
    }
    # The rest count only if both runs have them, as having them changes no epidemic.
    if settings := model.mixing.settings:
        inputs["settings of contacts"] = {name: spell.matrix(x) for name, x in settings.items()}
    for each in outcomes:
        times = [repr(each.delay), repr(each.stay)]
        inputs[f"the outcome {each.name}"] = [each.source, spell.by_class(each.probability), times]
    return {name: _digest(_as_json(x).encode()) for name, x in inputs.items()}


class _Spelling:
    """Writes each input as plain data, in one way however it was given."""

    def __init__(self, model: "Model", days: float, start_date: datetime.date | None) -> None:
        self._model, self._days, self._start_date = model, days, start_date
        self._classes = model.population.classes
        self._order = sorted(range(len(self._classes)), key=self._classes.__getitem__)

    def by_class(self, value: Any) -> list[float]:
        """One number if all classes have the same, or else one for each in order of name."""
        # Adding 0 turns -0 into 0.
        numbers = [x + 0.0 for x in np.asarray(value, np.float64).ravel().tolist()]
        return numbers[:1] if len(set(numbers)) == 1 else [numbers[i] for i in self._order]

    def by_compartment(self, values: Mapping[str, Any]) -> dict[str, list[float]]:
        return {name: self.by_class(value) for name, value in values.items() if np.any(value)}

    def period(self, process: Flow | OutsideScale) -> list[float]:
        start, end = process.start, process.end
        return [
            -math.inf if start is None else self._day(start),
            math.inf if end is None else self._day(end),
        ]

    def matrix(self, contacts: Any) -> list[list[float]]:
        return list(contacts[np.ix_(self._order, self._order)].tolist())

    def campaign(self, flow: Flow) -> list[Any]:
        series = flow.coverage_series(self._model.population, self._start_date)
        course = series and [
            series.interpolation,
            *zip(map(self._day, series.days), map(self.by_class, series.values), strict=True),
        ]
        return [flow.label, flow.whole_households, course]

    def status(self, status: HouseholdStatus) -> list[Any]:
        flows = [
            [f.label, f.rate, self.period(f), f.scale and self.values(f.scale)]
            for f in status.flows
        ]
        return [
            status.name,
            status.levels,
            flows,
            *map(dict, (status.outward, status.inward, status.within)),
        ]

    def households(self) -> str:
        population = self._model.population
        rows = np.column_stack([population.compositions[:, self._order], population.shares])
        return _digest(rows[np.lexsort(rows.T)].astype("<f8").tobytes())

    def start(self, start: object) -> object:
        if isinstance(start, Mapping):
            return self.by_compartment(start)
        if start is None or isinstance(start, str):
            return start
        return _digest(np.ascontiguousarray(start, "<f8").data)

    def imports(self, imports: Imports) -> list[Any]:
        """The day, level and slope of each stretch of the run. Equal neighbours count as one."""
        flat = [0.0]
        if isinstance(imports, Mapping):
            first, *others = by_variant(imports, list(self._model.disease.variants))
            further = [self.imports(own) for own in others]
            return self.imports(first) + (
                further if further != [self.imports(0.0)] * len(others) else []
            )
        if callable(imports):
            count = math.ceil(_SAMPLES_PER_DAY * self._days)
            # Off the whole days, on which a function may well have its steps.
            days = ((np.arange(count) + 0.382) * self._days / count).tolist()
            rates = (self._imports_on(day, imports(day)) for day in days)
            stretches = list(zip([0.0, *days[1:]], rates, [flat] * count, strict=True))
        elif isinstance(imports, ImportSeries):
            days = list(map(self._day, imports.days))
            levels = np.array([np.broadcast_to(r, len(self._classes)) for r in imports.rates])
            slopes = np.zeros_like(levels)
            if imports.interpolation == "linear":
                slopes[:-1] = np.diff(levels, axis=0) / np.diff(days)[:, None]
            stretches = [(0.0, flat, flat)]
            for day, level, slope in zip(days, levels, slopes, strict=True):
                if day <= 0:
                    stretches = [(0.0, self.by_class(level - slope * day), self.by_class(slope))]
                elif day < self._days:
                    stretches.append((day, self.by_class(level), self.by_class(slope)))
        else:
            stretches = [(0.0, self.by_class(imports), flat)]
        return [
            stretch
            for number, stretch in enumerate(stretches)
            if not number or stretch[2] != flat or stretch[1:] != stretches[number - 1][1:]
        ]

    def values(self, function: StateFunction) -> str:
        """A digest of the function's value in every state of the model."""
        space, digest = self._model.space, hashlib.sha256()
        for block, size in enumerate(space.sizes):
            for first in range(0, size, _STATES_AT_ONCE):
                states = range(first, min(first + _STATES_AT_ONCE, size))
                counts = space.counts(block, states)[:, 0].astype(np.int32)
                homes = Households(
                    counts, self._classes, self._model.disease, space.statuses(block, states)[:, 0]
                )
                try:
                    digest.update(homes.evaluate(function, "a scale").astype("<f8").tobytes())
                except InputError:
                    return "it reads compartments that only a policy adds"
        return digest.hexdigest()

    def _imports_on(self, day: float, rate: Any) -> list[float]:
        what = f"imports on day {day:g}"
        return self.by_class(checks.by_class(checks.per_class(rate, what), self._classes, what))

    def _day(self, day: Day) -> float:
        return float(day_number(day, self._start_date))


def _digest(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
