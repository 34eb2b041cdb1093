"""The cost of whole Runge-Kutta steps, and the memory bandwidth that they could have."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
from numba import njit

import hhme
from benchmarks.ours import bubble_scenario
from benchmarks.timing import case
from hhme.kernels import tableau
from hhme.resources.threads import thread_count
from hhme.stepping.integrator import Problem, integrate
from hhme.stepping.node import Node
from reference import assert_matches

RATES = {"beta_int": 0.0258, "density_exponent": 0.513, "beta_ext": 0.135}
PREVALENCE, TOLERANCE, DAYS = 0.001, 1e-6, 90
# Early steps find most states empty, and touch their vectors' pages for the first time.
UNTIMED_STEPS, LEAST_STEPS, LEAST_SECONDS = 3, 7, 1.0
TRIAD_LENGTH = 2**25


def bytes_per_evaluation() -> float:
    """For each state, what an evaluation must read and write, on average over a step.

    These are the whole vectors that each stage of `kernels/stages.py` uses. Tables and scratch are
    taken to stay in cache.
    """
    read, written = (2, 3, 4, 5, 3, 2), (1, 1, 1, 3, 2, 1)
    return 8 * (sum(read) + sum(written)) / len(read)


def measure(shared: Path, households: str | int) -> dict:
    """`households` is "uk", "support bubbles", or the largest size to keep of the nine bands."""
    if households == "uk":
        population = case(shared, "cases/uk").population
    elif households == "support bubbles":
        scenario = bubble_scenario(shared)
        population = scenario.model().under(scenario.policies).population
    else:
        population = case(shared, "large/census-nine-bands").population
        population = population.truncate(max_size=int(households))
    lumped = _model(population.merge_classes({"people": population.classes}))
    lumped.project(1, prevalence=PREVALENCE)

    tracemalloc.start()
    model = _model(population)
    system, equations = model._engine.linearisation().system, model._engine.early
    nodes = integrate(Problem(system, equations, model.start(PREVALENCE), 0.0, DAYS, TOLERANCE))
    for _ in range(UNTIMED_STEPS + 1):
        next(nodes)
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    seconds, began = [], perf_counter()
    for node in nodes:
        seconds.append(perf_counter() - began)
        if node.day == DAYS or (len(seconds) >= LEAST_STEPS and sum(seconds) > LEAST_SECONDS):
            _check(model, node, lumped)
            break
        began = perf_counter()
    # The median leaves out the steps that were first rejected.
    states = model.space.n_states
    return {
        "states": states,
        "nanoseconds": 1e9 * median(seconds) / (len(tableau.WEIGHTS) - 1) / states,
        "bytes_held": held / states,
        "bytes_moved": bytes_per_evaluation(),
    }


def _model(population: hhme.Population) -> hhme.Model:
    return hhme.Model(population, hhme.sepir(), hhme.Mixing.uniform(population), **RATES)


def _check(model: hhme.Model, node: Node, lumped: hhme.Model) -> None:
    people = node.readings[model._engine.readings.people].sum(axis=0)
    shares = dict(zip(model.disease.compartments, people / model.population.mean_size, strict=True))
    exact = lumped.project(node.day, prevalence=PREVALENCE, tolerance=1e-9)
    assert_matches({"final": shares}, {"final": exact.final})


@njit(nogil=True)
def _triad(out: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = first[n] + 3.0 * second[n]


def bandwidth(shared: Path) -> float:
    """Bytes a second of the best of ten triads, counting two reads and a write as STREAM does."""
    threads = thread_count()
    arrays = [np.full(TRIAD_LENGTH, value) for value in (0.0, 1.0, 2.0)]
    parts, seconds = [np.array_split(array, threads) for array in arrays], []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(11):
            began = perf_counter()
            list(pool.map(_triad, *parts))
            seconds.append(perf_counter() - began)
    assert (arrays[0] == 7).all(), "the triad is wrong"
    return 24 * TRIAD_LENGTH / min(seconds[1:])
