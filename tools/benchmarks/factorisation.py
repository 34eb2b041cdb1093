"""SuperLU against CHOLMOD, on whole runs of models with waning."""

import math
import os
import time
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import hhme

SITP = [0.345, 0.274, 0.230, 0.200, 0.177]
WANING = [hhme.Flow("R", "S", mean_days=90)]


def run(shared: Path) -> list[dict]:
    uk = hhme.Population.named("england-wales-2011")
    three = hhme.read_population(shared / "data" / "england-wales-3.csv").truncate(max_size=6)
    care_home = hhme.Population(["all"], [[2], [3], [20]], [0.5, 0.49, 0.01])
    models = {
        "two classes, SEPIRS": (uk, hhme.sepir()),
        "three classes, SEPIRS": (three, hhme.sepir()),
        "a care home of 20, SEPIRS": (care_home, hhme.sepir()),
        "two classes, stiff SEIRS": (uk, hhme.seir(latent_days=1e-4)),
    }
    methods = ["superlu", *(["cholmod"] if find_spec("sksparse") else [])]
    rows = []
    for method in methods:
        _timed(method, uk.truncate(max_size=3), hhme.seir(latent_days=1e-4))  # loads the kernels
    for label, (population, disease) in models.items():
        finals = []
        for method in methods:
            seconds, model, result = _timed(method, population, disease)
            finals.append(result.final["R"])
            if not math.isclose(finals[-1], finals[0], rel_tol=1e-6):
                raise AssertionError(f"{label}: the factorisations disagree: {finals}")
            _check_growth(model)
            note = f"{result.n_states:,} states; the ODE grows at the calibrated rate"
            name = f"factorisation by {method}: {label}"
            rows.append({"case": name, "seconds": seconds, "target_seconds": None, "note": note})
    return rows


def _timed(
    method: str, population: hhme.Population, disease: hhme.Disease
) -> tuple[float, hhme.Model, hhme.Result]:
    """Calibration, R*, a start with immunity, and 30 days."""
    model = hhme.Model(population, disease.extend(flows=WANING), hhme.Mixing.uniform(population))
    with patch.dict(os.environ, HHME_FACTORISATION=method):
        began = time.perf_counter()
        model = model.calibrate(sitp=SITP, doubling_time=3)
        result = model.project(30, prevalence=1e-5, immunity=0.01)
        return time.perf_counter() - began, model, result


def _check_growth(model: hhme.Model) -> None:
    cases = model.project(70, prevalence=1e-16, times=[67]).prevalence("I")
    if not math.isclose(cases[1] / cases[0], 2, rel_tol=1e-3):
        raise AssertionError(f"cases grow {cases[1] / cases[0]:.4f}-fold in one doubling time")
