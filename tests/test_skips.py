"""A run says what it skipped, and where everything must be checked a skip fails it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(("options", "status"), [([], 0), (["--fail-on-skip"], 1)])
def test_a_clone_without_the_shared_folder_says_what_it_skipped(tmp_path, options, status):
    tests = tmp_path / "clone" / "tests"
    tests.mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_data.py").write_text("def test_own(): ...\ndef test_real(shared): ...\n")
    (tests / "test_extra.py").write_text("import pytest\npytest.importorskip('not_installed')\n")
    command = [sys.executable, "-m", "pytest", *options]
    done = subprocess.run(command, cwd=tests, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    assert "is absent:\n  1 in test_data.py\n" in done.stdout
    assert "1 in test_extra.py" in done.stdout
    assert "1 passed, 2 skipped" in done.stdout
