"""One scenario for each kind of model, and a check of its answer."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hhme
from benchmarks.large import CENSUS, truncated
from benchmarks.ours import unassembled
from benchmarks.timing import case, expected
from reference import assert_matches

WANING = {"from": "R", "to": "S", "mean_days": 90}
_FLOWS = [
    {"from": "E", "to": "P", "mean_days": 1.16},
    {"from": "P", "to": "I", "mean_days": 4.64},
    {"from": "I", "to": "R", "mean_days": 5.0},
]
_VARIANTS = {
    "compartments": ["S", "I", "R", "J", "Q"],
    "variants": {"wild": ["I"], "new": ["J"]},
    "infection": [
        {"from": "S", "to": "I", "variant": "wild"},
        {"from": "S", "to": "J", "variant": "new"},
        {"from": "R", "to": "J", "variant": "new", "susceptibility": 0.3},
    ],
    "flows": [{"from": "I", "to": "R", "mean_days": 6}, {"from": "J", "to": "Q", "mean_days": 6}],
    "infectivity": {"I": 1.0, "J": 1.6},
}
_QUARANTINE = {"detected_in": ["I"], "detection_rate": 0.15, "days": 14, "reduction": 0.7}
_ON_NINE_BANDS = {
    # The largest household, and the changes to the scenario.
    "large": (5, {}),
    "petsc": (5, {}),
    "home groups": (6, {}),
    "waning": (5, {"disease.flows": [*_FLOWS, WANING]}),
    "stiff": (3, {"disease.flows": [{**_FLOWS[0], "mean_days": 1e-4}, *_FLOWS[1:]]}),
    "variants": (
        4,
        {"disease": _VARIANTS, "imports": {"variant": "new", "days": [20, 30], "rates": [1e-6, 0]}},
    ),
    "quarantine": (4, {"quarantine": _QUARANTINE}),
    "kept distributions": (4, {"run.days": 150, "run.keep_distributions": True}),
}
_REFERENCES = {
    "plain": "cases/uk",
    "isolation": "cases/oohi",
    "support bubbles": "cases/support-bubbles",
    "temporary bubbles": "cases/christmas-by-age",
}


class Kind(NamedTuple):
    scenario: hhme.Scenario
    backend: str
    check: Callable[[hhme.Result], str]
    """Raises if the result is wrong, and otherwise says what it was held to."""


def kind(shared: Path, name: str, max_size: int | None) -> Kind:
    if name in _REFERENCES:

        def check(result: hhme.Result) -> str:
            assert_matches(result.summary(), expected(shared, _REFERENCES[name]))
            return "matches the reference"

        return Kind(case(shared, _REFERENCES[name]), "default", check)
    size, changes = _ON_NINE_BANDS[name]
    scenario = truncated(case(shared, CENSUS), min(size, max_size or size)).with_values(changes)
    if name == "home groups":
        bands = list(scenario.population.classes)
        groups = {"young": bands[:2], "old": bands[2:]}
        scenario = scenario.with_values({"mixing.home_groups": groups})
    backend = "petsc" if name == "petsc" else "default"
    return Kind(scenario, backend, lambda result: like_one_class(scenario, result))


def like_one_class(scenario: hhme.Scenario, result: hhme.Result) -> str:
    """Where mixing ignores age, one class gives the same answer from far fewer states."""
    lumped = unassembled(scenario, result).project(**scenario.projection).summary()
    keys = ("growth_rate", "r_star", "final", "households_infected")
    assert_matches(result.summary(), {key: lumped[key] for key in keys})
    if result.distributions is not None:
        assert np.abs(result.distributions.sum(axis=1) - 1).max() < 1e-9, "households are lost"
    return "matches the one-class model"
