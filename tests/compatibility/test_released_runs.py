"""What hhme 0.1.0 solved gives the same numbers today, and its checkpoints resume."""

import json
import shutil
from pathlib import Path

import pytest

from compatibility.released_runs import RUNS, project

STORED = Path(__file__).parent / "stored"


def flattened(summary, path=()):
    if not isinstance(summary, dict):
        return {path: summary}
    return {p: x for key in summary for p, x in flattened(summary[key], (*path, str(key))).items()}


def assert_as_released(result, name):
    expected = flattened(json.loads((STORED / name / "summary.json").read_text()))
    found = flattened(result.summary())
    assert {path: found[path] for path in expected} == pytest.approx(expected, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("name", RUNS)
def test_a_fresh_run_gives_the_released_numbers(name):
    assert_as_released(project(name), name)


@pytest.mark.parametrize("name", RUNS)
def test_a_released_checkpoint_resumes(name, tmp_path):
    folder, done = shutil.copytree(STORED / name, tmp_path / name), []
    assert_as_released(project(name, checkpoint=folder, progress=done.append), name)
    assert done[0] > 0.5
