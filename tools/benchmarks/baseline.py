"""The same works with plain SciPy: CSR products, sparse solves and `solve_ivp`.

It takes the matrices, the table of states and the SITP fit from hhme. The outside force, growth
rate, start, integration, merging and dissolving are its own, so its answers also check hhme's.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.sparse.linalg import splu

import hhme
from benchmarks import ours
from benchmarks.timing import case, expected, repeat
from reference import assert_matches

SITP, GROWTH_RATE = [0.345, 0.274, 0.230, 0.200, 0.177], math.log(2) / 3
PREVALENCE, DAYS = 1e-5, 90
SOLVER = {"method": "RK45", "rtol": 1e-5, "atol": 1e-14}


class Equations:
    """What does not depend on the rates. Matrices are transposed, to act on columns."""

    def __init__(self, model: hhme.Model) -> None:
        population, disease = model.population, model.disease
        self.model, self.names, classes = model, disease.compartments, len(population.classes)
        self.counts = model.states.to_numpy(float).reshape(-1, classes, len(self.names))
        self.untouched = self.counts[:, :, 1:].sum(axis=(1, 2)) == 0
        self.active = np.flatnonzero(self.counts[:, :, 1:-1].sum(axis=(1, 2)))
        self.clear = np.zeros(len(self.counts))
        self.clear[self.untouched] = population.shares
        closed = model.replace(beta_ext=0.0)
        self.infect = [closed.q_ext(self.clear, unit).T.tocsr() for unit in np.eye(classes)]
        shedding = self.counts @ [disease.infectivity.get(name, 0.0) for name in self.names]
        self.force = (model.mixing.outside / population.class_means) @ shedding.T
        self.cases = np.column_stack([matrix @ self.clear for matrix in self.infect])

    def next_force(self, q_int: sparse.csr_array, rate: float) -> tuple[float, np.ndarray]:
        """The Euler-Lotka matrix's spectral radius and eigenvector, for `beta_ext` = 1."""
        among = q_int[self.active][:, self.active]
        shifted = (rate * sparse.eye_array(len(self.active)) - among).tocsc()
        spent = splu(shifted, "NATURAL", diag_pivot_thresh=0).solve(self.cases[self.active])
        values, vectors = np.linalg.eig(self.force[:, self.active] @ spent)
        leading = values.real.argmax()
        return values[leading].real, np.abs(vectors[:, leading])

    def growth_rate(self, q_int: sparse.csr_array, beta_ext: float) -> float:
        slowest = q_int.diagonal()[self.active].max()
        return brentq(
            lambda rate: 1 / (beta_ext * self.next_force(q_int, rate)[0]) - 1,
            slowest + 1e-6,
            1.0,
            xtol=1e-10,
        )

    def project(self, q_int: sparse.csr_array, beta_ext: float, rate: float) -> dict:
        cases = self.cases @ self.next_force(q_int, rate)[1]
        cases *= PREVALENCE * self.model.population.mean_size / cases[self.active].sum()
        end = self.integrate(q_int, beta_ext * self.force, self.clear + cases, DAYS)
        return {"growth_rate": rate, **self.summary(end)}

    def integrate(
        self, q_int: sparse.csr_array, force: np.ndarray, start: np.ndarray, days: float
    ) -> np.ndarray:
        def slope(_: float, shares: np.ndarray) -> np.ndarray:
            change = q_int @ shares
            for rate, matrix in zip(force @ shares, self.infect, strict=True):
                change += rate * (matrix @ shares)
            return change

        solution = solve_ivp(slope, (0, days), start, t_eval=[days], **SOLVER)
        assert solution.success, solution.message
        return solution.y[:, -1]

    def summary(self, shares: np.ndarray) -> dict:
        people = shares @ self.counts.sum(axis=1) / self.model.population.mean_size
        return {
            "final": dict(zip(self.names, people.tolist(), strict=True)),
            "households_infected": shares[~self.untouched].sum(),
        }


def _calibrated(scenario: hhme.Scenario) -> tuple[Equations, sparse.csr_array, float]:
    """The households' equations, `Q_int` and `beta_ext`."""
    mixing = scenario._inputs.mixing
    model = hhme.Model(scenario.population, scenario.disease, mixing).calibrate(sitp=SITP)
    equations, q_int = Equations(model), model.q_int.T.tocsr()
    return equations, q_int, 1 / equations.next_force(q_int, GROWTH_RATE)[0]


def _uk(scenario: hhme.Scenario) -> dict:
    equations, q_int, beta_ext = _calibrated(scenario)
    return {"beta_ext": beta_ext, **equations.project(q_int, beta_ext, GROWTH_RATE)}


def uk(shared: Path) -> dict:
    def check(answer: dict) -> None:
        reference = expected(shared, "cases/uk")
        assert_matches(answer, {key: reference[key] for key in answer})

    _uk(case(shared, "cases/uk"))
    return repeat(_uk, lambda: case(shared, "cases/uk"), check, 5)


@cache
def _households(shared: Path) -> tuple[Equations, sparse.csr_array, float]:
    return _calibrated(case(shared, "cases/uk"))


def _point(shared: Path, controls: list[float]) -> tuple[float, dict]:
    (within, between), (equations, _, beta_ext) = controls, _households(shared)
    began, model = perf_counter(), equations.model
    q_int = model.replace(beta_int=within * model.beta_int).q_int.T.tocsr()
    rate = equations.growth_rate(q_int, between * beta_ext)
    answer = equations.project(q_int, between * beta_ext, rate)
    return perf_counter() - began, answer


def sweep(shared: Path, points: list[list[float]], cores: int) -> dict:
    _households(shared)
    with ProcessPoolExecutor(cores, get_context("fork")) as pool:
        seconds, answers = zip(*pool.map(partial(_point, shared), points), strict=True)
    return {"samples": [sum(seconds) / len(points) / cores], "answer": answers}


def _support_bubbles(scenario: hhme.Scenario) -> dict:
    households, _, beta_ext = _calibrated(scenario)
    model = households.model.replace(beta_ext=beta_ext).under(scenario.policies)
    equations, q_int = Equations(model), model.q_int.T.tocsr()
    return equations.project(q_int, model.beta_ext, equations.growth_rate(q_int, model.beta_ext))


def support_bubbles(shared: Path) -> dict:
    _calibrated(case(shared, "cases/uk"))
    return repeat(_support_bubbles, lambda: ours.bubble_scenario(shared), lambda found: found, 1)


def _groups(population: hhme.Population) -> hhme.Population:
    """Triples as households of three classes. Members of one above the cap stay alone."""
    kinds = list(zip(population.sizes.tolist(), population.shares, strict=True))
    heads, weights = [], []
    for dealt in product(kinds, repeat=3):
        sizes, chances = zip(*dealt, strict=True)
        fits = sum(sizes) <= ours.TRIPLES.max_size
        formed = [sorted(sizes)] if fits else [[size, 0, 0] for size in sizes]
        heads += formed
        weights += [math.prod(chances)] * len(formed)
    return hhme.Population(["first", "second", "third"], heads, weights)


def _triples(model: hhme.Model, start: np.ndarray) -> dict:
    groups, households = _groups(model.population), Equations(model)
    grouped = model.replace(population=groups, mixing=hhme.Mixing.uniform(groups))
    equations = Equations(grouped)
    # The state of each member among the households; one past the last stands for no member.
    counts = households.counts[:, 0].astype(int)
    place = np.full(counts.max(axis=0) + 1, len(start))
    place[tuple(counts.T)] = np.arange(len(start))
    members = place[tuple(equations.counts.astype(int).T)]
    given_size = np.append(start / np.repeat(model.population.shares, model.space.sizes), 1)
    merged = np.repeat(groups.shares, grouped.space.sizes) * given_size[members].prod(axis=0)
    force = model.beta_ext * equations.force
    end = equations.integrate(grouped.q_int.T.tocsr(), force, merged, ours.TRIPLES.days)
    parted = np.bincount(members.ravel(), np.tile(end, 3))[: len(start)]
    return households.summary(parted / parted.sum())


def triples(shared: Path) -> dict:
    whole, truth = ours.christmas(shared)
    return repeat(
        partial(_triples, start=whole.distributions[0]),
        lambda: ours.unassembled(case(shared, "cases/christmas"), whole),
        lambda answer: assert_matches(answer, truth),
        3,
    )
