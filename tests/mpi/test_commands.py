import csv
import json
import time

import numpy as np
import pytest

import hhme
from mpi.launcher import PATIENCE, hhme_command, job, kill, started
from reference import assert_matches

SCENARIO = """
format = 1
[population]
name = "england-wales-2011"
[mixing]
name = "uk"
[disease]
preset = "sir"
[transmission]
sitp = [0.345, 0.274, 0.230, 0.200, 0.177]
doubling_time = 4
[start]
prevalence = 1e-3
[run]
days = 30
[[bubbles]]
start = 10
days = 10
households = 2
max_size = 5
"""

# The run waits to be killed half way through its bubbles, which are most of its work.
STALLING = """
import os, sys, time, hhme
from pathlib import Path
from hhme.cli import main

project = hhme.Model.project

def stall(share):
    if share > 0.5:
        Path(sys.argv[1], str(os.getpid())).touch()
        time.sleep(600)

hhme.Model.project = lambda *given, progress, **named: project(*given, progress=stall, **named)
main(sys.argv[2:])
"""


@pytest.fixture
def scenario(tmp_path):
    (file := tmp_path / "scenario.toml").write_text(SCENARIO)
    return file


def figures(summary):
    keys = ("beta_ext", "r_star", "peak", "final_by_class", "households_infected")
    return {key: summary[key] for key in keys}


def test_rank_zero_alone_prints_and_saves(scenario, tmp_path):
    out = tmp_path / "out"
    done = hhme_command(2, "run", scenario, "--backend=petsc", "--json", "--out", out, "-log_view")
    assert done.returncode == 0, done.stderr
    assert_matches(json.loads(done.stdout), figures(hhme.Scenario.load(scenario).run().summary()))
    assert hhme.load(out).final == json.loads(done.stdout)["final"]
    assert done.stderr.count("Saved in") == 1
    for event in ("TSStep", "KSPSolve", "EPSSolve"):
        assert f"\n{event} " in done.stderr


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((2, "petsc"), (3, "petsc")),
        ((2, "petsc"), (None, "default")),
        ((None, "default"), (2, "petsc")),
    ],
)
def test_a_killed_run_carries_on_with_other_ranks(scenario, tmp_path, before, after):
    folder, halfway = tmp_path / "saved", tmp_path / "halfway"
    words = "run", scenario, "--json", "--checkpoint", folder, "--checkpoint-every=0", "--backend"
    halfway.mkdir()
    with started(before[0], "-c", STALLING, halfway, *words, before[1]) as process:
        deadline = time.monotonic() + PATIENCE
        # A rank that has yet to stall may still be writing its part.
        while len(list(halfway.iterdir())) < (before[0] or 1):
            assert process.poll() is None, process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        kill(process)
    with np.load(folder / "checkpoint.npz") as index:
        days = index["days"]
    assert 10 < days[-1] < 20

    done = hhme_command(after[0], *words, after[1])
    assert done.returncode == 0, done.stderr
    found, expected = json.loads(done.stdout), hhme.Scenario.load(scenario).run().summary()
    assert_matches(found, figures(expected))
    assert found["final"] == pytest.approx(expected["final"], rel=2e-6)
    with np.load(folder / "checkpoint.npz") as index:  # it did not simply start again
        assert index["days"][: len(days)].tolist() == days.tolist()
    assert len(list(folder.iterdir())) == 1 + (after[0] or 1)


def test_a_sweep_spreads_its_points_and_every_rank_gets_the_result():
    found = job(2, "sweep", "default")
    expected = hhme.sweep("uk", {"transmission.doubling_time": [3, 4, 5]}, workers=1)
    assert found["r_star"][::2] == pytest.approx(expected.quantities["r_star",], rel=1e-9)
    assert np.isnan(found["r_star"][1::2]).all()
    assert min(found["runs"]) > 0
    assert sum(found["runs"]) == 6
    assert found["sums"][0] == found["sums"][1]


def test_the_sweep_command_saves_resumes_and_refuses_once(scenario, tmp_path):
    scenario.write_text(SCENARIO + '[sweep]\n"bubbles.0.max_size" = [3, 4, 5]\n')
    words = "sweep", scenario, "--out", tmp_path / "grid"
    done = hhme_command(2, *words, "--backend", "petsc")
    assert (done.returncode, done.stdout.count("3 of 3 points done")) == (0, 1), done.stderr
    with (tmp_path / "grid" / "summary.csv").open(encoding="utf-8-sig") as table:
        found = [float(row["households_infected"]) for row in csv.DictReader(table)]
    expected = hhme.sweep(scenario, workers=1).quantities["households_infected",]
    assert found == pytest.approx(expected, rel=1e-5)

    assert "3 in an earlier run" in hhme_command(2, *words).stdout
    scenario.write_text(SCENARIO + '[sweep]\n"bubbles.0.max_size" = [3]\n')
    done = hhme_command(2, *words)
    assert (done.returncode, done.stderr.count("error:")) == (2, 1)
