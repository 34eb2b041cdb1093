"""Telling the ranks of an MPI job from commands that only inherit a launcher's variables."""

import json
import os
import subprocess
import sys

import pytest

from hhme.cli import main
from hhme.mpi.launch import launch, starting_mpi
from mpi.launcher import PATIENCE, python

STEP = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}
SHELL = {**STEP, "SLURM_PTY_PORT": "40000"}
PMI = {"PMI_RANK": "0", "PMI_SIZE": "4"}
PORT = {"PMI_PORT": "localhost:1", "MPI_LOCALNRANKS": "2"}
SHOW = "from hhme.mpi.launch import launch; print('size', launch().size)"


def set_environment(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (SHELL, (0, 1)),
        ({**SHELL, **PMI}, (0, 1)),
        ({**SHELL, "SLURM_TASK_PID": "1"}, (0, 1)),
        ({**SHELL, "SLURM_PROCID": "3"}, (3, 4)),
        ({**SHELL, **PMI, "MPI_LOCALNRANKS": "4"}, (0, 4)),
        ({**SHELL, "OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}, (0, 2)),
        ({**SHELL, **PMI, **PORT, "PMI_ID": "1"}, (1, 2)),
        ({**PORT, "PMI_ID": "0"}, (0, 2)),
        ({**PORT, "PMI_ID": "5"}, (5, 6)),
        (PORT, (0, 1)),
    ],
)
def test_shells_and_ports_are_told_from_the_environment(monkeypatch, variables, expected):
    set_environment(monkeypatch, variables)
    assert launch() == expected


# Starts a task as Slurm's daemon does, under its name, on a terminal or with none.
DAEMON = """
import os, pty, sys
from pathlib import Path

Path("/proc/self/comm").write_text("slurmstepd")
where, *task = sys.argv[1:]
task = ["sh", "-c", 'export SLURM_TASK_PID=$$; exec "$@"', "sh", *task]
if where == "terminal":
    pty.spawn(task)
else:
    os.spawnvp(os.P_WAIT, task[0], task)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Slurm runs on Linux")
@pytest.mark.parametrize(
    ("where", "task", "size"),
    [
        ("terminal", "bash --norc", 1),
        ("terminal", "bash --rcfile /dev/null", 1),
        ("terminal", "bash job", 4),
        ("terminal", "PYTHON show.py", 4),
        ("pipe", "PYTHON show.py", 4),
        ("pipe", "bash job", 4),
        ("pipe", "bash spool/slurm_script", 1),
    ],
)
def test_a_shell_is_told_from_the_steps_and_jobs_that_it_starts(tmp_path, where, task, size):
    script = f'"{sys.executable}" show.py\nexit\n'
    (tmp_path / "spool").mkdir()
    for name, text in {"show.py": SHOW, "job": script, "spool/slurm_script": script}.items():
        (tmp_path / name).write_text(text)
    words = [sys.executable if word == "PYTHON" else word for word in task.split()]
    done = subprocess.run(
        [sys.executable, "-c", DAEMON, where, *words],
        input=script,
        env={**os.environ, **SHELL, "HISTFILE": os.devnull},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        start_new_session=True,
    )
    assert f"size {size}" in done.stdout


@pytest.mark.parametrize("words", ["--version", "--help", "", "run --help", "validate uk -h"])
@pytest.mark.parametrize("rank", [0, 1])
def test_help_and_the_version_wait_for_no_rank(monkeypatch, capsys, words, rank):
    set_environment(monkeypatch, {**STEP, "SLURM_PROCID": str(rank)})
    monkeypatch.setattr("hhme.mpi.collective.world", lambda: pytest.fail("MPI was started"))
    assert main(words.split()) == 0
    assert ("hhme" in capsys.readouterr().out) == (rank == 0)


def test_a_model_is_checked_in_a_slurm_shell(monkeypatch, capsys):
    set_environment(monkeypatch, {**SHELL, **PMI})
    assert main(["check", "uk", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["states"] == 8007


@pytest.mark.parametrize(("variables", "seen"), [(SHELL, False), (STEP, True)])
def test_only_a_shell_hides_the_step_from_mpi(monkeypatch, variables, seen):
    set_environment(monkeypatch, {**variables, **PMI})
    with starting_mpi():
        assert ("PMI_SIZE" in os.environ, "SLURM_PROCID" in os.environ) == (seen, seen)
    assert os.environ["PMI_SIZE"] == "4"


def test_petsc_in_a_slurm_shell_does_not_wait_for_the_other_tasks():
    """mpiexec stands in for Slurm's PMI server, and task 1 never starts MPI."""
    program = """
import os
del os.environ["MPI_LOCALNRANKS"]
os.environ.update(SLURM_PROCID=os.environ["PMI_RANK"], SLURM_STEP_NUM_TASKS="2", SLURM_PTY_PORT="1")
if os.environ["PMI_RANK"] == "0":
    from hhme.backends import get_backend
    print(get_backend("petsc").processes)
"""
    assert python(2, "-c", program).stdout == "1\n"


def with_pmi_port(ranks, *arguments):
    command = ["mpiexec", "-pmi-port", "-n", ranks, sys.executable, *arguments]
    done = python(None, "-c", "import os, sys; os.execvp('mpiexec', sys.argv[1:])", *command)
    return done.stdout, done.stderr, done.returncode


def test_ranks_that_are_given_a_port_make_no_copies():
    out, err, status = with_pmi_port(2, "-m", "hhme", "run", "uk")
    assert (out, status, err.count("2 MPI ranks")) == ("", 2, 1)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_first_rank_that_is_alone_on_its_machine_asks_mpi(ranks):
    program = f"import os; os.environ['MPI_LOCALNRANKS'] = '1'; {SHOW}; import mpi4py.MPI"
    out, _, status = with_pmi_port(ranks, "-c", program)
    assert (out.count(str(ranks)), status) == (ranks, 0)
