"""What the tests run on every rank: `python -m mpi.jobs NAME [ARGUMENT ...]`."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

import hhme
import models
from hhme.backends import get_backend
from hhme.mpi.launch import launch
from mpi import problems


def _outcome(work, *arguments):
    """An error that all ranks share is an outcome like any other."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", hhme.HhmeWarning)
            warnings.filterwarnings("ignore", "nobody is infected")
            return work(*arguments)
    except (hhme.InputError, hhme.SolverError, hhme.HhmeWarning) as error:
        return f"{type(error).__name__}: {error}"


def _by_rank(value):
    backend = get_backend("petsc")
    return backend.total(value * (np.arange(backend.processes) == backend.rank))


def reference_cases(folder):
    cases = sorted(Path(folder).glob("*.toml"))
    return {case.stem: hhme.Scenario.load(case).run("petsc").summary() for case in cases}


def solve(*names):
    return {name: _outcome(problems.figures, name, "petsc") for name in names}


def rates_at_the_floor():
    """With no transmission between households, the mode takes a nearly singular solve."""
    model, settings = problems.PROBLEMS["split with cycles, shut in"]
    nearby = (
        model.replace(backend="petsc", beta_int=model.beta_int * (1 + 1e-9 * n)) for n in range(6)
    )
    return [each.project(1, **settings).growth_rate for each in nearby]


def with_options(*trials):
    get_backend("petsc")
    from petsc4py import PETSc

    outcomes = {}
    for trial in trials:
        name, _, options = trial.partition(": ")
        PETSc.Options().insertString(options)
        outcomes[trial] = _outcome(problems.figures, name, "petsc")
        for word in options.split():
            if word.startswith("-"):
                PETSc.Options().delValue(word)
    return outcomes


def stated_solver(options):
    get_backend("petsc")
    from petsc4py import PETSc

    PETSc.Options().insertString(options.removeprefix("with "))
    return models.families(hhme.sir(), backend="petsc").project(1).assumptions["Solver"]


def eigenpairs(*names):
    found = {}
    for name in names:
        values, modes = problems.PROBLEMS[name][0].replace(backend="petsc").eigenpairs(2)
        found[name] = {"values": [values.real, values.imag], "mode": modes[0].real}
    return found


def large_care_home(backend):
    population = hhme.Population(["all"], [[1], [2], [40]], [0.5, 0.49, 0.01])
    model = hhme.Model(
        population, hhme.sepir(), beta_int=0.05, density_exponent=0.7, backend=backend
    )
    model = model.calibrate(doubling_time=3)
    return model, model.project(1, prevalence=1e-3, immunity=0.01).summary()


def care_home():
    model, summary = large_care_home("petsc")
    system = model._engine.linearisation().system
    rows = sum(len(tables.leave) for tables in system.tables)
    return {"summary": summary, "states": _by_rank(system.size), "rows": _by_rank(rows)}


def too_many_states():
    population = hhme.Population(["all"], [[500]], [1])
    model = hhme.Model(population, hhme.sepir(), beta_int=0.1, beta_ext=0.1, backend="petsc")
    from petsc4py import PETSc

    return [np.dtype(PETSc.IntType).itemsize, _outcome(model.estimate, 10)]


def bad_function_on_one_rank():
    def scale(homes):
        return -1.0 if launch().rank == 1 else 1.0

    disease = hhme.sir().extend(outside_scales=[hhme.OutsideScale(scale)])
    outcome = _outcome(lambda: models.families(disease, backend="petsc").r_star)
    return [outcome, _by_rank(len(outcome))]


def crash(where, *failing):
    def fail(share):
        if share > 0.3 and str(launch().rank) in failing:
            raise ZeroDivisionError("no way on")
        return 0.0

    models.families(hhme.sir(), backend="petsc").project(20, prevalence=1e-4, **{where: fail})


def sweep(backend):
    values = {"transmission.doubling_time": [3, 4, 5], "start.prevalence": [1e-5, 0.9]}
    calls, projecting = [], hhme.Scenario.projecting
    hhme.Scenario.projecting = lambda *given: calls.append(1) or projecting(*given)
    with warnings.catch_warnings(action="ignore"):
        result = hhme.sweep("uk", values, backend=backend)
    r_star = result.quantities["r_star",]
    return {"r_star": r_star, "runs": _by_rank(len(calls)), "sums": _by_rank(np.nansum(r_star))}


if __name__ == "__main__":
    returned = globals()[sys.argv[1]](*sys.argv[2:])
    if launch().rank == 0:
        print(json.dumps(returned, default=np.ndarray.tolist))
