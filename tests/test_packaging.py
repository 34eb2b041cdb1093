"""An installed hhme works outside the checkout. Its dependencies come from this environment."""

import json
import os
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def installed(requirement, folder):
    """A function that runs that installation's `hhme`. Without `site`, the checkout is unseen."""
    run(*PIP, "install", *OFFLINE, "--target", folder / "site", requirement)
    path = os.pathsep.join([str(folder / "site"), *site.getsitepackages()])
    command = [sys.executable, "-S", folder / "site/bin/hhme"]
    return lambda *words: run(*command, *words, cwd=folder, env={**os.environ, "PYTHONPATH": path})


def test_a_built_wheel_projects_and_reports(tmp_path):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    for package in ("hhme", *(path.name for path in (ROOT / "plugins").glob("hhme_*"))):
        assert f"{package}/py.typed" in names
    hhme = installed(wheel, tmp_path)
    summary = json.loads(hhme("run", "uk", "--json", "--out", "results"))
    assert summary["peak"]["I"] == pytest.approx(0.1942, abs=1e-4)
    assert (tmp_path / "results/report.html").is_file()
    assert list((tmp_path / "site/hhme").rglob("*.nbi")) or "NUMBA_CACHE_DIR" in os.environ


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs git")
def test_a_git_url_installs_the_plugins_and_their_examples(tmp_path):
    hhme = installed(f"git+{ROOT.as_uri()}", tmp_path)
    assert json.loads(hhme("check", "uk", "--json"))["states"] == 8007
    assert all(name in hhme("plugins") for name in ("bubbles", "oohi", "ibm", "percolation"))
    assert "[[bubbles]]" in hhme("example", "paper-christmas", "--out", "-")
