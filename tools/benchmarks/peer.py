"""Drives a checkout of JBHilton/hh-npi-modelling: `peer.py FUNCTION CHECKOUT ARGUMENTS ANSWER`.

It runs on the peer's own Python, without hhme, and only reads the checkout. The solver settings
are those of the peer's examples. Imports and the reading of files are never timed.
"""

import json
import resource
import sys
from copy import deepcopy
from functools import cache, partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.integrate import solve_ivp

CHECKOUT = Path(sys.argv[2])
sys.path[0] = str(CHECKOUT)
common, imports, preprocessing, specs = (
    import_module(f"model.{name}") for name in ("common", "imports", "preprocessing", "specs")
)
bubbles = import_module("examples.temp_bubbles.common")

SEPIR = specs.TWO_AGE_SEPIR_SPEC_FOR_FITTING | specs.TWO_AGE_UK_SPEC
SEIR = specs.SINGLE_AGE_SEIR_SPEC_FOR_FITTING | specs.SINGLE_AGE_UK_SPEC
GROWTH_RATE = np.log(2) / 3


@cache
def _read(name: str, **settings: Any) -> pd.DataFrame:
    reader = pd.read_excel if name.endswith(".xlsx") else pd.read_csv
    return reader(CHECKOUT / name, **settings)


# The peer reads its workbooks whenever it makes a model's inputs; here it gets them from memory.
preprocessing.read_excel = preprocessing.read_csv = lambda name, **how: _read(name, **how).copy()


def _census() -> tuple[np.ndarray, np.ndarray]:
    stem = "inputs/eng_and_wales_adult_child_composition"
    return _read(f"{stem}_list.csv").to_numpy(), _read(f"{stem}_dist.csv").to_numpy().ravel()


def _equations(inputs: Any, households: Any = None) -> Any:
    """The peer's right-hand side. Unless given, the households' matrix is assembled first."""
    households = households or preprocessing.HouseholdPopulation(
        inputs.composition_list, inputs.composition_distribution, inputs
    )
    none = imports.NoImportModel(inputs.no_compartments, inputs.no_age_classes)
    return common.RateEquations(inputs, households, none)


def _calibrated(inputs: Any, rate: float) -> tuple[Any, Any]:
    """The equations, and the factor that gave `inputs` that growth rate."""
    equations = _equations(inputs)
    households = equations.household_population
    beta_ext = preprocessing.estimate_beta_ext(households, equations, rate)
    inputs.k_ext = beta_ext * inputs.k_ext
    return _equations(inputs, households), beta_ext


def _start(equations: Any, rate: float, prevalence: float, immunity: float) -> np.ndarray:
    households = equations.household_population
    return preprocessing.make_initial_condition_by_eigenvector(
        rate, households.model_input, households, equations, prevalence, immunity
    )


def _integrate(equations: Any, start: np.ndarray, days: float) -> np.ndarray:
    solution = solve_ivp(equations, (0, days), start, first_step=0.001, atol=1e-16)
    assert solution.success, solution.message
    return solution.y


def _shares(equations: Any, distributions: np.ndarray) -> np.ndarray:
    """Of people, by compartment."""
    households = equations.household_population
    counts = households.states.reshape(households.total_size, -1, equations.no_compartments)
    return counts.sum(axis=1).T @ distributions / households.ave_hh_size


def _project(equations: Any, rate: float) -> dict:
    shares = _shares(equations, _integrate(equations, _start(equations, rate, 1e-5, 0.0), 90))
    return {
        "growth_rate": float(rate),
        "peak": {"I": shares[3].max()},
        "final": dict(zip("SEPIR", shares[:, -1], strict=True)),
        "states": int(equations.household_population.total_size),
    }


def _growth_rate(equations: Any, guess: float) -> float:
    bracket = [-SEPIR["recovery_rate"], 1]
    households = equations.household_population
    return preprocessing.estimate_growth_rate(households, equations, bracket, 1e-3, guess, 0.99)


def _report(samples: list[float], answer: Any, **more: float) -> dict:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (sys.platform == "darwin" or 1024)
    return {"samples": samples, "peak_bytes": peak, "answer": answer, **more}


def _england_and_wales() -> tuple[Any, Any]:
    return _calibrated(preprocessing.SEPIRInput(SEPIR, *_census()), GROWTH_RATE)


def versions() -> str:
    libraries = ", ".join(f"{each.__name__} {each.__version__}" for each in (np, scipy, pd))
    return f"Python {sys.version.split()[0]}, {libraries}"


def uk() -> dict:
    samples = []
    for _ in range(4):
        began = perf_counter()
        answer = _project(_england_and_wales()[0], GROWTH_RATE)
        samples.append(perf_counter() - began)
    return _report(samples[1:], answer)


def _point(calibrated: Any, controls: list[float]) -> tuple[float, dict]:
    began, inputs = perf_counter(), deepcopy(calibrated)
    inputs.k_home, inputs.k_ext = controls[0] * inputs.k_home, controls[1] * inputs.k_ext
    equations = _equations(inputs)
    answer = _project(equations, _growth_rate(equations, 1e-3))
    return perf_counter() - began, answer


def sweep(points: list[list[float]], cores: int) -> dict:
    calibrated = _england_and_wales()[0].household_population.model_input
    with get_context("fork").Pool(cores) as pool:
        seconds, answers = zip(*pool.map(partial(_point, calibrated), points, 1), strict=True)
    return {"samples": [sum(seconds) / len(points) / cores], "answer": answers}


def support_bubbles() -> dict:
    uptake, between, beta_ext = 0.6, 0.5, _england_and_wales()[1]
    began = perf_counter()
    compositions, weights = preprocessing.build_support_bubbles(*_census(), 1, 10, uptake)
    inputs = preprocessing.SEPIRInput(SEPIR, compositions, weights / weights.sum())
    inputs.k_ext = between * beta_ext * inputs.k_ext
    equations = _equations(inputs)
    building = perf_counter() - began
    answer = _project(equations, _growth_rate(equations, between * GROWTH_RATE))
    return _report([perf_counter() - began], answer, building=building)


def triples() -> dict:
    weights = _read("inputs/england_hh_size_dist.csv").to_numpy().ravel()[:6]
    sizes, weights = np.arange(1, 7)[:, None], weights / weights.sum()
    inputs = preprocessing.SEIRInput(SEIR, sizes, weights)
    alone = _calibrated(inputs, 0.02)[0]
    homes = alone.household_population
    before = _integrate(alone, _start(alone, 0.02, 0.01, 0.1), 24)[:, -1]

    began = perf_counter()
    kinds, chances, classes, members = bubbles.build_mixed_compositions_threewise(
        sizes, weights, 12
    )
    merged = preprocessing.merge_hh_inputs(inputs, 3, 1)
    merged.composition_list, merged.composition_distribution = kinds, chances
    together = _equations(merged)
    groups = together.household_population
    matches = bubbles.match_merged_states_to_unmerged(homes, groups, members, 3, 4)
    building = perf_counter() - began
    start = bubbles.initialise_merged_system(before, homes, groups, matches)
    end = _integrate(together, start / start.sum(), 2)[:, -1]
    after = bubbles.demerged_initial_condition(end, homes, groups, classes, members, 3, 4)
    seconds = perf_counter() - began

    people = _shares(alone, after)
    answer = {
        "households": after.sum(),
        "newly_infected": _shares(alone, before)[0] - people[0] / people.sum(),
        "states": int(groups.total_size),
    }
    return _report([seconds], answer, building=building)


if __name__ == "__main__":
    cases = {each.__name__: each for each in (versions, uk, sweep, support_bubbles, triples)}
    Path(sys.argv[4]).write_text(json.dumps(cases[sys.argv[1]](*json.loads(sys.argv[3]))))
