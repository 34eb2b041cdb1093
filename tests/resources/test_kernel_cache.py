"""Compiled functions give the right answer whatever has happened to their cache."""

import errno
import importlib.util
import itertools
import os
import shutil
import subprocess
import sys

import numba
import pytest

from hhme.resources import kernel_cache
from hhme.resources.compiling import compiled

SOURCE = """
from hhme.resources.compiling import compiled

@compiled(nogil=True)
def scaled(x):
    return {factor} * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it. Its cache is `tmp_path / "cache"`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    kernel_cache._say_not_kept.cache_clear()
    source = tmp_path / "scaling.py"
    source.write_text(SOURCE.format(factor=3))

    def load():
        spec = importlib.util.spec_from_file_location("scaling", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "scaling", module)
        spec.loader.exec_module(module)
        return module.scaled

    return load


def answer_and_hits(kernel, argument=2):
    return kernel(argument), sum(kernel.stats.cache_hits.values())


def fail_to_write(monkeypatch, suffix):
    replace = os.replace

    def refuse(source, target):
        if str(target).endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)


def test_a_second_process_finds_the_code(fresh):
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(6, 0), (6, 1)]


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: bytes(b ^ (i == len(content) // 3) for i, b in enumerate(content)),
}


@pytest.mark.parametrize(("suffix", "damage"), list(itertools.product(("nbi", "nbc"), DAMAGE)))
def test_a_damaged_file_is_replaced(fresh, tmp_path, suffix, damage):
    fresh()(2)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(6, 0), (6, 1)]


def test_with_nowhere_to_write_it_runs_and_says_so_once(fresh, tmp_path, caplog):
    for place in ("cache", "__pycache__", "home"):
        (tmp_path / place).touch()  # a file in the folder's place stops even the superuser
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(6, 0), (6, 0)]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_cache_that_cannot_be_written_is_still_read(fresh, monkeypatch):
    def refuse(**where):
        raise OSError(errno.EROFS, "Read-only file system")

    fresh()(2)
    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert answer_and_hits(fresh()) == (6, 1)


def test_a_folder_that_goes_away_does_no_harm(fresh, tmp_path):
    kernel = fresh()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert kernel(2) == 6


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_failed_write_never_revives_older_code(fresh, tmp_path, monkeypatch, caplog, suffix):
    fresh()(2)
    (tmp_path / "scaling.py").write_text(SOURCE.format(factor=50))
    fail_to_write(monkeypatch, suffix)
    assert [answer_and_hits(fresh()) for _ in range(2)] == [(100, 0), (100, 0)]
    assert "No space left on device" in caplog.text
    assert not list(tmp_path.rglob("*.tmp.*"))


def test_two_writers_that_do_not_see_each_other_keep_their_own_code(fresh, tmp_path):
    """Each finds the folder empty. One's index is written last, and the other's data."""
    fresh()(2)
    (tmp_path / "cache").rename(tmp_path / "first")
    fresh()(0.5)
    for file in (tmp_path / "first").rglob("*.nb?"):
        target = tmp_path / "cache" / file.relative_to(tmp_path / "first")
        if file.suffix == ".nbc" or not target.exists():
            shutil.copy(file, target)
    assert [answer_and_hits(fresh(), x) for x in (2, 0.5)] == [(6, 1), (1.5, 1)]


def test_processes_that_compile_at_once(fresh, tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    arguments = (2, 0.5, 2)
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", f"import scaling; assert scaling.scaled({x}) == {3 * x}"],
            cwd=tmp_path,
            env=environment,
        )
        for x in arguments
    ]
    assert [process.wait(300) for process in processes] == [0, 0, 0]
    assert [answer_and_hits(fresh(), x) for x in arguments] == [(6, 1), (1.5, 1), (6, 1)]


def test_recompiling_passes_over_the_cache(fresh):
    fresh()(2)
    kernel = fresh()
    kernel(2)
    kernel.recompile()
    assert sum(kernel.stats.cache_misses.values()) == 1


def test_a_function_with_no_source_file():
    program = SOURCE.format(factor=3) + "assert scaled(2) == 6"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_caching_can_be_declined(fresh, tmp_path):
    assert compiled(cache=False)(lambda x: x + 1)(1) == 2
    assert not list(tmp_path.rglob("*.nb?"))
