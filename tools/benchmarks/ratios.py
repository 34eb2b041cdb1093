"""What a feature costs, against the same model without it, in one process and in turn."""

import math
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np

import hhme
from benchmarks.kinds import kind, like_one_class
from benchmarks.large import CENSUS, truncated
from benchmarks.timing import case

SITP = [0.345, 0.274, 0.230, 0.200, 0.177]
Run = Callable[[], hhme.Result]


def _compare(label: str, base: Run, other: Run, most: float, times: int) -> tuple:
    """The row, without its note, and the last result of each side."""
    seconds, results = ([], []), [None, None]
    for _ in range(times):
        for side, run in enumerate((base, other)):
            began = process_time()
            results[side] = run()
            seconds[side].append(process_time() - began)
    row = {"case": label, "seconds": median(seconds[1]), "without": median(seconds[0])}
    return row | {"most_ratio": most}, *results


def waning(shared: Path, max_size: int | None) -> list[dict]:
    size, rows = min(max_size or 4, 4), []
    with_waning = kind(shared, "waning", size).scenario
    plain = kind(shared, "large", size).scenario
    kind(shared, "waning", 2).scenario.run()  # loads the kernels
    # A control makes the growth rate unknown, and immunity calls for a second one on day 0.
    falling = {"controls": [{"between": 0.2}], "start.immunity": 0.001}
    for label, changes in (("growing", {}), ("falling, with immunity", falling)):
        base, other = plain.with_values(changes), with_waning.with_values(changes)
        label = f"waning, nine bands to size {size}, {label}"
        row, without, result = _compare(label, base.run, other.run, 3, 3)
        like_one_class(base, without)
        rows.append(row | {"note": like_one_class(other, result)})
    return [*rows, _large_household(200 if max_size is None else 20 * max_size)]


def _large_household(people: int) -> dict:
    def model(*flows: hhme.Flow) -> hhme.Model:
        population = hhme.Population(["all"], [[2], [3], [people]], [0.5, 0.49, 0.01])
        disease = hhme.sir().extend(flows=flows)
        return hhme.Model(population, disease).calibrate(sitp=SITP[:2], doubling_time=3)

    flow = hhme.Flow("R", "S", mean_days=90)
    runs = [lambda f=flows: model(*f).project(90, prevalence=1e-5) for flows in ([], [flow])]
    row, *_ = _compare(f"SIRS with a household of {people}", *runs, 3, 3)
    cases = model(flow).project(70, prevalence=1e-16, times=[67]).prevalence("I")
    assert math.isclose(cases[1] / cases[0], 2, rel_tol=1e-3), "cases do not double in three days"
    return row | {"note": "the ODE grows at the calibrated rate"}


def dated_flows(shared: Path) -> list[dict]:
    """Each day has a flow or a control of its own. All are alike, so that one gives the answer."""
    scenario = case(shared, "cases/uk")
    fitted = scenario.model()
    rates = {name: getattr(fitted, name) for name in ("beta_int", "density_exponent", "beta_ext")}

    def run(flows: list[tuple[int, int]], controls: list[tuple[int, int]]) -> hhme.Result:
        dated = [hhme.Flow("S", "R", 0.002, start=first, end=last) for first, last in flows]
        policies = [hhme.Control(between=0.5, start=first, end=last) for first, last in controls]
        disease = scenario.disease.extend(flows=dated)
        model = hhme.Model(scenario.population, disease, scenario.mixing, **rates)
        return model.project(365, prevalence=1e-5, policies=policies)

    days, year = [(day, day + 1) for day in range(365)], [(0, 365)]
    wanted = run([], year), run(year, [])
    label = "365 dated flows against 365 controls, on uk"
    row, *found = _compare(label, lambda: run([], days), lambda: run(days, []), 2, 5)
    for daily, whole in zip(found, wanted, strict=True):
        np.testing.assert_allclose(daily.shares, whole.shares, rtol=1e-4, atol=1e-9)
    return [row | {"note": "each matches one flow or control for the whole year"}]


def petsc(shared: Path, max_size: int | None) -> list[dict]:
    scenario = truncated(case(shared, CENSUS), max_size)
    for backend in ("default", "petsc"):
        truncated(scenario, 2).run(backend)  # loads the kernels
    label = f"nine bands to size {max_size or 6}: one PETSc rank against the default backend"
    row, default, result = _compare(label, scenario.run, lambda: scenario.run("petsc"), 1.3, 1)
    like_one_class(scenario, default)
    return [row | {"note": like_one_class(scenario, result)}]
