"""Plugins that are found through their entry points, in processes of their own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hhme
from scenario_texts import SMALL, write

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "hospital_plugin"


def hhme_with(site, *arguments):
    return subprocess.run(
        [sys.executable, "-m", "hhme", *arguments],
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )


def test_the_hospital_plugin_installs_and_runs(tmp_path):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--quiet"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path, EXAMPLE]
    subprocess.run(pip, check=True)
    ran = hhme_with(tmp_path, "run", EXAMPLE / "scenario.toml", "--json", "--out", tmp_path / "r")
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["peak"]["H"] > 1e-3

    # Each class's admissions are its rate times its days in I, and each lasts 8 days.
    result = hhme.load(tmp_path / "r")
    for name, rate in (("children", 0.0002), ("adults", 0.004)):
        expected = rate * result.person_days("I", name) * 8
        assert result.person_days("H", name) == pytest.approx(expected, rel=1e-2)


def test_the_guide_shows_the_example_as_it_is():
    guide = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert (EXAMPLE / "hhme_hospital.py").read_text(encoding="utf-8") in guide


def test_plugins_that_cannot_be_imported_cost_only_their_own_runs(tmp_path):
    (info := tmp_path / "cracked-1.0.dist-info").mkdir()
    write(info, "Metadata-Version: 2.1\nName: cracked\nVersion: 1.0\n", "METADATA")
    write(info, "[hhme]\nlacking = lacking\nquitting = quitting\n", "entry_points.txt")
    write(tmp_path, "print('noise')\nimport a_module_that_is_absent\n", "lacking.py")
    write(tmp_path, "raise SystemExit(3)\n", "quitting.py")

    listed = hhme_with(tmp_path, "plugins")
    assert listed.returncode == 0
    assert "plugin 'quitting' failed to load" in listed.stdout
    fine = hhme_with(tmp_path, "run", write(tmp_path), "--json")
    assert json.loads(fine.stdout)["r_star"] > 1
    needy = hhme_with(tmp_path, "run", write(tmp_path, SMALL + "[hospital]"))
    assert needy.returncode == 2
    assert "plugin 'lacking' failed to load: ModuleNotFoundError" in needy.stderr
    assert "Traceback" not in needy.stderr
