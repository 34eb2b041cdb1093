"""A sweep's folder: what it holds, and resuming it."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import hhme
from hhme.cli import main
from hhme.sweeps.point import PointRunner
from report.runs import assert_same, awkward_scenario, contents, read_csv, small_scenario

VALUES = {"controls.0.between": [n / 8 for n in range(8)], "transmission.doubling_time": [3, 4, 5]}

# A plain script with no __main__ guard. It stalls half way, so the kill always finds it at work.
SCRIPT = """
import sys, time
import hhme

def stall(share):
    if share >= 0.5:
        print("half", flush=True)
        time.sleep(600)

hhme.sweep(sys.argv[1], out=sys.argv[2], workers=2, progress=stall)
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / "out"
    return folder, hhme.sweep(small_scenario(), VALUES, out=folder)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


@pytest.fixture
def points_run(monkeypatch):
    run, points = PointRunner.run, []

    def counted(runner, point, progress=None):
        points.append(point)
        return run(runner, point, progress)

    monkeypatch.setattr(PointRunner, "run", counted)
    return points


def interrupt(share):
    if share > 0:
        raise KeyboardInterrupt


def test_folder_holds_the_table_dataset_and_figures(finished):
    folder, sweep = finished
    assert_same(sweep, hhme.load(folder))
    rows = read_csv(folder / "summary.csv")
    assert list(rows[0])[:2] == list(VALUES)
    assert [float(row["peak.I"]) for row in rows] == sweep.to_frame()["peak.I"].tolist()
    assert {"figures/cumulative_infections.png", "figures/peak_I.png"} <= set(contents(folder))
    assert hhme.Scenario.load(folder).sweep == VALUES
    with pytest.raises(hhme.InputError, match="holds a sweep"):
        hhme.compare(folder, folder)


def test_a_killed_sweep_resumes_to_the_same_table(finished, tmp_path, points_run, capsys):
    scenario, out = finished[0] / "scenario.toml", tmp_path / "out"
    (tmp_path / "script.py").write_text(SCRIPT)
    command = ["sweep", str(scenario), "--out", str(out), "--workers", "1"]
    script = [sys.executable, tmp_path / "script.py", scenario, out]
    with subprocess.Popen(script, stdout=subprocess.PIPE) as sweeping:
        try:
            assert sweeping.stdout.readline().strip() == b"half"
            workers = psutil.Process(sweeping.pid).children()
            assert main(command) == main([*command, "--overwrite"]) == 2
            assert "another sweep is running" in capsys.readouterr().err
        finally:
            sweeping.kill()
    deadline = time.monotonic() + 60
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            while worker.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline, "a worker outlived the sweep"
                time.sleep(0.01)
    with pytest.raises(hhme.InputError, match="unfinished"):
        hhme.load(out)
    assert main(command) == 0
    assert "24 of 24 points done (12 in an earlier run)" in capsys.readouterr().out
    assert len(points_run) == 12
    assert (out / "summary.csv").read_bytes() == (finished[0] / "summary.csv").read_bytes()


def test_damaged_lines_are_run_again(finished, copy, points_run):
    lines = (copy / "points.jsonl").read_bytes().splitlines(keepends=True)
    lost = {json.loads(lines[n])["outcome"]["point"] for n in (3, 7, -1)}
    lines[3] = lines[3].replace(b'"beta_int":0.', b'"beta_int":1.')
    lines[7], lines[-1] = b"\0" * 50 + b"\n", lines[-1][:-30]
    (copy / "points.jsonl").write_bytes(b"".join(lines))
    for _ in range(2):
        assert_same(finished[1], hhme.sweep(small_scenario(), VALUES, out=copy, workers=1))
    assert sorted(points_run) == sorted(lost)


def test_a_finished_sweep_is_left_as_it_is(copy, points_run):
    before = contents(copy)
    hhme.sweep(small_scenario(name="renamed"), VALUES, out=copy, workers=1)
    hhme.sweep(copy, out=copy, workers=1)
    assert (points_run, contents(copy)) == ([], before)


@pytest.mark.parametrize(
    ("change", "values"),
    [
        ({"start.prevalence": 2e-3}, VALUES),
        ({}, dict(reversed(VALUES.items()))),
        ({}, VALUES | {"transmission.doubling_time": [3, 4, 6]}),
    ],
)
def test_another_sweep_is_not_resumed(copy, change, values):
    before = contents(copy)
    with pytest.raises(hhme.InputError, match="another scenario"):
        hhme.sweep(small_scenario(**change), values, out=copy)
    assert contents(copy) == before


def test_a_changed_input_file_is_not_resumed(tmp_path):
    scenario = awkward_scenario(tmp_path)
    other = shutil.copy(tmp_path / "homes.csv", tmp_path / "other.csv")
    values = {"population.file": ["homes.csv", "other.csv"]}
    with pytest.raises(KeyboardInterrupt):
        hhme.sweep(scenario, values, out=tmp_path / "out", progress=interrupt)
    assert [row["status"] for row in read_csv(tmp_path / "out/summary.csv")] == ["ok", "pending"]
    other.write_bytes(other.read_bytes().replace(b"31", b"32"))
    with pytest.raises(hhme.InputError, match="input files"):
        hhme.sweep(scenario, values, out=tmp_path / "out")


def test_another_release_is_not_resumed(copy):
    journal = copy / "points.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"hhme_version": "', b'"hhme_version": "9'))
    with pytest.raises(hhme.InputError, match="begun by hhme 9"):
        hhme.sweep(small_scenario(), VALUES, out=copy)


def test_overwriting_starts_again_and_keeps_the_users_files(copy):
    (copy / "figures/mine.png").write_bytes(b"mine")
    values = {"controls.0.end": [20, 40]}
    with pytest.raises(KeyboardInterrupt):
        hhme.sweep(small_scenario(), values, out=copy, overwrite=True, progress=interrupt)
    own = {"hhme.json", "points.jsonl", "scenario.toml", "summary.csv"}
    assert set(contents(copy)) == own | {"figures/mine.png"}
    assert len(read_csv(copy / "summary.csv")) == 2
