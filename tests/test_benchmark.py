"""The benchmark's bookkeeping. Nothing here depends on how long anything takes."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def benchmark(folder, *arguments):
    path = os.pathsep.join(str(ROOT / name) for name in ("tools", "tests"))
    command = [sys.executable, "-m", "benchmarks", "--shared", folder, "--json", "out.json"]
    return subprocess.run(
        [*command, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )


def test_a_work_without_its_data_is_skipped_with_a_reason(tmp_path):
    done = benchmark(tmp_path, "census")
    assert done.returncode == 0
    assert "## Skipped" in done.stdout and "england-wales-9.csv" in done.stdout


def test_a_wrong_answer_fails_the_run_and_gets_no_time(shared, tmp_path):
    shutil.copytree(shared / "reference/cases", tmp_path / "reference/cases")
    shutil.copytree(shared / "data", tmp_path / "data")
    reference = tmp_path / "reference/cases/uk.json"
    reference.chmod(0o644)
    reference.write_text(json.dumps(json.loads(reference.read_text()) | {"r_star": 4.2}))
    assert benchmark(tmp_path, "uk").returncode == 1
    report = json.loads((tmp_path / "out.json").read_text())
    assert report["rows"] == [] and "r_star" in report["failed"]["uk"]


@pytest.mark.parametrize(
    "arguments", [["nonesuch"], ["--peer", "."], ["--against", "."], ["--peer-python", "./none"]]
)
def test_bad_arguments_are_refused(tmp_path, arguments):
    done = benchmark(tmp_path, *arguments)
    assert done.returncode == 2 and "Traceback" not in done.stderr


def test_targets_are_judged_on_medians_and_ratios_against_the_peer_alone(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    verdicts = import_module("benchmarks.tables").verdicts
    row = {"samples": [1, 2, 9], "peak_bytes": 4e8, "baseline": {"samples": [1000]}, "peer": None}
    row |= {"target_ratio": 75, "target_seconds": 2.5, "target_bytes": 3e8}
    for peer, fast in ((None, None), ({"samples": [149]}, False), ({"samples": [150]}, True)):
        assert [met for _, met in verdicts(row | {"peer": peer})] == [fast, True, False]


def test_ratios_and_estimates_beyond_their_limits_are_marked(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    page = import_module("benchmarks.tables").page
    sizes = {"seconds": 3, "memory": 3e8, "peak_memory": 6e8}
    for row, missed in [
        ({"seconds": 1.09, "against": {"samples": [1]}}, False),
        ({"seconds": 1.11, "against": {"samples": [1]}}, True),
        ({"seconds": 2.9, "without": 1, "most_ratio": 3}, False),
        ({"seconds": 3.1, "without": 1, "most_ratio": 3}, True),
        ({"estimated": sizes, "measured": sizes | {"seconds": 8.9}}, False),
        ({"estimated": sizes, "measured": sizes | {"seconds": 9.1}}, True),
        ({"estimated": sizes, "measured": sizes | {"memory": 1.9e8}}, True),
    ]:
        rows = [row | {"case": "a case", "note": ""}]
        text = page({"rows": rows, "skipped": {}, "failed": {}, "machine": {}})
        assert ("missed" in text) == missed, text
