"""However a run ends, all ranks end, and the user reads one message."""

import json
import re
import sys

import pytest

import hhme
import models
from hhme.cli import main
from hhme.mpi.launch import alone, launch
from mpi.launcher import hhme_command, job, python

ON_FOUR = {"PMI_RANK": "2", "PMI_SIZE": "4"}

FAULTY_PLUGIN = """
import sys, hhme
from hhme.mpi.launch import launch
from hhme.cli import main

project = hhme.Model.project

def fail(share):
    if share > 0.3 and launch().rank == 1:
        raise {error}

hhme.Model.project = lambda *given, progress, **named: project(*given, progress=fail, **named)
sys.exit(main(["run", "uk", "--backend", "petsc", "--json"]))
"""

# Rank 0 fails when rank 1 has stopped waiting for it and has reported, but has yet to abort.
LATE = """
import sys, time
from hhme.mpi import collective

def report():
    print("no way on", file=sys.stderr)
    if world.rank == 1:
        world.Send(b"", 0)
        collective._comes_true(collective._failures().Iprobe, 0.5)

world = collective.world()
if world.rank == 0:
    collective._PATIENCE = 600
    while collective.poll(world, 0) is None:
        time.sleep(0.01)
else:
    collective._PATIENCE = 0.1
collective.end_all(report, 2)
"""


def set_environment(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, (0, 1)),
        (ON_FOUR, (2, 4)),
        ({"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "3"}, (1, 3)),
        ({"SLURM_PROCID": "5", "SLURM_STEP_NUM_TASKS": "8"}, (5, 8)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, (0, 1)),
        ({"PMI_RANK": "x", "PMI_SIZE": "4"}, (0, 1)),
        ({**ON_FOUR, "HHME_ALONE": "1"}, (0, 1)),
    ],
)
def test_the_launcher_is_told_from_the_environment(monkeypatch, variables, expected):
    set_environment(monkeypatch, variables)
    assert launch() == expected


def test_the_library_refuses_the_default_backend_on_several_ranks(monkeypatch):
    expected = models.families(hhme.sir()).r_star
    set_environment(monkeypatch, ON_FOUR)
    with alone():
        assert models.families(hhme.sir()).r_star == expected
    with pytest.raises(hhme.InputError, match=r"4 MPI ranks.*petsc"):
        models.families(hhme.sir()).project(5)


def test_without_petsc_the_message_says_how_to_install_it(monkeypatch, capsys):
    for name in ("mpi4py.MPI", "petsc4py.PETSc", "slepc4py.SLEPc"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main(["run", "uk", "--backend", "petsc"]) == 2
    assert "pip install 'hhme[petsc]'" in capsys.readouterr().err


def test_petscs_options_are_not_ignored_by_the_default_backend(capsys):
    assert main(["run", "uk", "-ts_type", "bdf", "--json"]) == 2
    assert "(-ts_type bdf) need --backend petsc" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("run uk", 2, "2 MPI ranks.*--backend petsc"),
        ("validate uk", 2, "without MPI"),
        ("run absent.toml --backend petsc", 2, "absent.toml"),
        ("run uk --backend petsc -ts_max_steps 2", 1, "the solver failed"),
    ],
)
def test_an_error_on_every_rank(words, status, message):
    done = hhme_command(2, *words.split())
    assert (done.returncode, done.stdout) == (status, "")
    assert re.fullmatch(f"(Compiling .*\n)?error: .*{message}.*\n", done.stderr)


@pytest.mark.parametrize(
    ("error", "status"), [("hhme.InputError('no way on')", 2), ("SystemExit('no way on')", 1)]
)
def test_an_error_on_one_rank_of_the_command(error, status):
    done = python(2, "-c", FAULTY_PLUGIN.format(error=error))
    assert (done.returncode, done.stdout) == (status, "")
    assert re.fullmatch("error: .*no way on\n", done.stderr)


@pytest.mark.parametrize(
    ("ranks", "where", "failing"), [(2, "imports", "0"), (3, "progress", "12")]
)
def test_an_uncaught_error_on_some_ranks_of_a_script(ranks, where, failing):
    done = python(ranks, "-m", "mpi.jobs", "crash", where, *failing)
    assert done.returncode == 1
    assert done.stderr.count("ZeroDivisionError: no way on") == 1


def test_an_error_on_every_rank_is_told_once_when_one_rank_is_late():
    done = python(2, "-c", LATE)
    assert (done.returncode, done.stderr) == (2, "no way on\n")


def test_a_bad_function_on_one_rank_raises_on_all():
    message, lengths = job(2, "bad_function_on_one_rank")
    assert re.match("InputError: an outside scale gave a negative", message)
    assert lengths == [len(message)] * 2


def test_the_launcher_of_another_mpi_does_not_give_copies():
    variables = {"MV2_COMM_WORLD_RANK": "0", "MV2_COMM_WORLD_SIZE": "2"}
    done = hhme_command(None, "run", "uk", "--backend", "petsc", **variables)
    assert done.returncode == 2
    assert "cannot see each other" in done.stderr


def test_more_states_than_petsc_can_index():
    index_bytes, message = job(None, "too_many_states")
    assert message.startswith("TooLargeError: the model has 2,656,615,626 states")
    assert ("--with-64-bit-indices" in message) == (index_bytes == 4)


def test_ranks_on_one_machine_share_its_memory():
    arguments = "check", "uk", "--backend", "petsc", "--json"
    needed = json.loads(hhme_command(2, *arguments).stdout)["memory"]
    done = hhme_command(2, *arguments, HHME_MEMORY_GB=str(0.8 * needed / 1e9))
    assert (done.returncode, done.stderr.count("of memory")) == (2, 1)
