import json
import re
from functools import cache

import numpy as np
import pytest

from mpi import jobs
from mpi.launcher import hhme_command, job
from mpi.problems import PROBLEMS, assert_close, figures
from reference import assert_matches

MODES = ["low prevalence", "dying out", "waning", "vaccination", "split", "split with cycles"]
WORKING_OPTIONS = [
    "low prevalence: -ts_rk_type 5dp",
    "waning: -ts_type arkimex",
    "low prevalence: -ts_type rosw",
    "three states: -ts_type bdf -ts_bdf_order 5 -ts_rtol 1e-8",
    "low prevalence: -ts_type bdf",
    "pulse of imports: -ts_type bdf",
    "stiff: -ts_type bdf",
    "split, rates that vary: -ts_type bdf",
    "split, rates that vary: -ts_type rosw",
    "three states: -ts_type bdf -ts_bdf_order 2",
    "three states: -ts_type arkimex -step_ksp_type gmres",
    "three states: -ts_rk_type 3bs",
    "split: -ksp_type gmres",
    "split: -pc_type none",
    "split with cycles: -pc_type bjacobi",
    "split: -eps_type krylovschur",
]
LAZY = "-step_ksp_type richardson -step_ksp_richardson_scale 1e-9 -step_ksp_max_it 1"
LAZY += " -step_ksp_convergence_test skip"
FAILING_OPTIONS = {
    "split: -pc_type none -ksp_max_it 2": "SolverError: .*resolvent.*DIVERGED_",
    "split: -pc_type jacobi -ksp_type preonly": "SolverError: .*resolvent.*residual",
    "split: -eps_type power -eps_max_it 1": "SolverError: .*eigenproblem",
    "split: -ts_max_steps 3": "SolverError: .*number of steps",
    "split: -ts_max_step_rejections 0 -ts_rtol 1e-13": "SolverError: .*DIVERGED_STEP_REJECTED",
    "split: -ts_type nonsense": "InputError: .*nonsense",
    "split: -ts_type euler": "HhmeWarning: .*no error control",
    "split: -pc_type none -ksp_max_it 2 -ksp_convergence_test skip": "SolverError: .*residual",
    "split: -pc_type none -ksp_rtol 1e-3": "SolverError: .*resolvent.*residual",
    "split: -eps_type power -eps_tol 0.1": "SolverError: .*eigenproblem.*residual",
    f"three states: -ts_type bdf {LAZY}": "SolverError: .*integration",
    f"three states: -ts_type arkimex {LAZY}": "SolverError: .*integration",
    f"three states: -ts_type rosw {LAZY}": "SolverError: .*residual",
    "three states: -ts_type cn -ts_adapt_type basic": "HhmeWarning: -ts_type cn may miss",
    "three states: -ts_tpye bdf": "HhmeWarning: .*-ts_tpye had no effect: it is misspelt",
    "three states: -snes_max_it 9": "HhmeWarning: .*-snes_max_it had no effect",
    "three states: -ts_max_time 3": "HhmeWarning: .*-ts_max_time had no effect: the scenario",
    "three states: -ts_type bdf -snes_convergence_test skip": "HhmeWarning: .*hhme judges",
    "three states: -eps_smallest_real": "HhmeWarning: .*hhme chooses",
    "three states: -ts_rtol tiny": "InputError: .*-ts_rtol tiny",
    "three states: -ts_rtol 0": "InputError: .*-ts_rtol",
    "three states: -pc_type nonsense": "InputError: .*-pc_type nonsense",
}

once = cache(job)


@cache
def truth(name):
    """The default backend has its own tests against brute force."""
    return figures(name)


@pytest.mark.parametrize("ranks", [1, 2])
def test_every_reference_case_matches(shared, ranks):
    cases = shared / "reference" / "cases"
    summaries = job(ranks, "reference_cases", cases)
    assert len(summaries) == len(list(cases.glob("*.json"))) > 0
    for name, summary in summaries.items():
        assert_matches(summary, json.loads((cases / f"{name}.json").read_text()))


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("ranks", [None, 2])
def test_the_backends_agree(ranks, name):
    assert_close(once(ranks, "solve", *PROBLEMS)[name], truth(name))


def test_a_nearly_singular_solve_does_not_depend_on_rounding():
    expected = PROBLEMS["split with cycles, shut in"][0].growth_rate
    assert job(2, "rates_at_the_floor") == pytest.approx([expected] * 6, rel=1e-7)


def test_ranks_may_outnumber_compositions_and_even_states():
    for name, found in job(4, "solve", "three states", "split bubble", "waning").items():
        assert_close(found, truth(name))


def test_a_care_home_of_forty_is_split_and_no_rank_lists_it_all():
    found = job(2, "care_home")
    model, expected = jobs.large_care_home("default")
    assert sum(found["states"]) == model.space.n_states == 135_751 + 20
    assert max(found["states"] + found["rows"]) < 0.51 * model.space.n_states
    keys = ("beta_ext", "r_star", "final", "households_infected")
    assert_matches(found["summary"], {key: expected[key] for key in keys})


@pytest.mark.parametrize("name", MODES)
def test_slepc_finds_the_euler_lotka_rate_in_the_operator_itself(name):
    model, found = PROBLEMS[name][0], once(2, "eigenpairs", *MODES)[name]
    real, imaginary = found["values"]
    assert (real[0], imaginary[0]) == pytest.approx((model.growth_rate, 0), abs=1e-9)
    values, modes = model.eigenpairs(2)
    assert real[1] == pytest.approx(values[1].real, abs=1e-6)
    np.testing.assert_allclose(found["mode"], modes[0].real, atol=1e-9)


@pytest.mark.parametrize("trial", WORKING_OPTIONS)
def test_petscs_own_methods_give_the_same_answer(trial):
    found = once(2, "with_options", *WORKING_OPTIONS, *FAILING_OPTIONS)[trial]
    assert_close(found, truth(trial.partition(": ")[0]))


@pytest.mark.parametrize("trial", FAILING_OPTIONS)
def test_a_solver_that_falls_short_gives_no_answer(trial):
    found = once(2, "with_options", *WORKING_OPTIONS, *FAILING_OPTIONS)[trial]
    assert isinstance(found, str)
    assert re.match(FAILING_OPTIONS[trial], found), found


def test_the_tolerance_stated_is_the_one_in_force():
    assert job(None, "stated_solver", "with -ts_rtol 1e-3") == "petsc backend, tolerance 0.001"


@pytest.mark.parametrize("options", ["-ts_type bfd", "ts_type bdf"])
def test_a_mistyped_option_is_not_blamed_on_the_scenario(options):
    done = hhme_command(None, "run", "uk", "--backend", "petsc", f"--petsc-options={options}")
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch("error: PETSc's options.*ts_type.*\n", done.stderr)
