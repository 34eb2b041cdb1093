"""Full disks, file systems without locks, and saves that were killed."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hhme
from hhme.cli import main
from hhme.files import draft_name
from hhme.report.storage.output_folder import publishing
from report.runs import assert_same, contents

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these use POSIX limits and locks")

FULL_DISK = """
import gc, resource, signal, sys
import hhme, matplotlib.font_manager

result = hhme.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
_, most = resource.getrlimit(resource.RLIMIT_FSIZE)
for limit in (0, 100, 10_000, 20_000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
    for folder in sys.argv[1:]:
        try:
            result.save(folder, overwrite=True)
        except hhme.InputError as error:
            print(error)
        gc.collect()
resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
print(result.name == hhme.load(sys.argv[1]).name)
"""

KILLED = """
import os, sys
from pathlib import Path
from hhme.files import atomic_path
from hhme.report.storage.output_folder import publishing

with publishing(Path(sys.argv[1]), "result", "main", True) as draft:
    with atomic_path(sys.argv[1] + ".csv") as file:
        file.write_text("half")
        (draft / "main").write_text("half")
        print(flush=True)
        sys.stdin.read()
"""


def publish(folder):
    with publishing(folder, "result", "main", True) as draft:
        (draft / "main").write_text("whole")


def drafts(folder):
    return sorted(folder.rglob(".*"))


def test_a_full_disk_is_named_and_the_process_and_old_output_live(saved, tmp_path):
    old = shutil.copytree(saved, tmp_path / "old")
    before = contents(tmp_path)
    command = [sys.executable, "-c", FULL_DISK, old, tmp_path / "new"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "")
    *errors, alive = done.stdout.splitlines()
    assert len(errors) == 10 and all(os.strerror(errno.EFBIG) in error for error in errors)
    assert alive == "True"
    assert contents(tmp_path) == before
    assert not drafts(tmp_path)


@pytest.mark.parametrize(("command", "key"), [("run", "peak"), ("compare", "runs")])
def test_a_failed_save_still_prints_the_figures(saved, tmp_path, monkeypatch, capsys, command, key):
    def over_quota(*arguments):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", over_quota)
    runs = [str(saved)] * (2 if command == "compare" else 1)
    assert main([command, *runs, "--json", "--out", str(tmp_path / "out")]) != 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)[key]
    assert "out: Disk quota exceeded" in printed.err
    assert not list(tmp_path.iterdir())


def test_loading_takes_no_lock(awkward, saved):
    """Where a lock cannot be had, for whatever reason, HDF5 refuses to open a file by its name."""
    import fcntl

    with (saved / "result.nc").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert_same(awkward, hhme.load(saved))


def test_a_read_error_is_not_called_damage(saved, monkeypatch):
    def stale(*arguments):
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(Path, "open", stale)
    with pytest.raises(hhme.InputError, match=r"cannot read .*: Stale file handle"):
        hhme.load(saved / "result.nc")


@pytest.mark.parametrize("exists", [False, True])
def test_drafts_go_once_their_writer_is_killed_and_not_before(tmp_path, exists):
    if exists:
        publish(tmp_path / "out")
    command = [sys.executable, "-c", KILLED, tmp_path / "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        live = drafts(tmp_path)
        publish(tmp_path / "out")
        assert len(live) == 2 and drafts(tmp_path) == live
        writer.kill()
    publish(tmp_path / "out")
    assert not drafts(tmp_path)
    assert (tmp_path / "out/main").read_text() == "whole"


def test_drafts_of_other_machines_go_when_old_and_other_files_stay(tmp_path, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("platform.node", lambda: "another node")
        fresh, old = draft_name("a"), draft_name("b")
    kept, gone = [fresh, ".hhme-0123abcd.part", ".film.0123abcd.part"], [old, ".hhme-89abcdef.part"]
    for name in kept + gone:
        (tmp_path / name).mkdir()
    for name in (*gone, kept[-1]):
        os.utime(tmp_path / name, (time.time() - 7200,) * 2)
    (tmp_path / "out/.hhme-0123abcd.part/new").mkdir(parents=True)
    publish(tmp_path / "out")
    assert [path.name for path in drafts(tmp_path)] == sorted(kept)
