"""Sweeps on a disk that fills, without file locks, and after a killed save."""

import errno
import signal
from contextlib import contextmanager

import pytest

import hhme
from report.runs import assert_same, contents, small_scenario
from scenario_texts import SMALL, command, write

resource, fcntl = pytest.importorskip("resource"), pytest.importorskip("fcntl")

VALUES = {"controls.0.between": [n / 8 for n in range(8)]}


@pytest.fixture(scope="module")
def expected():
    return hhme.sweep(small_scenario(), VALUES, workers=1)


@contextmanager
def files_of_at_most(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize(("size", "all_done"), [(4000, False), (20_000, True)])
def test_a_full_disk_loses_no_point(expected, tmp_path, size, all_done):
    with (
        pytest.raises(hhme.InputError, match=r"too large.*resume") as caught,
        files_of_at_most(size),
    ):
        hhme.sweep(small_scenario(), VALUES, out=tmp_path, workers=1)
    done = (caught.value.result.to_frame().status == "ok").sum()
    assert done > 1
    assert (done == 8) == all_done
    shares = []
    resumed = hhme.sweep(small_scenario(), VALUES, out=tmp_path, workers=1, progress=shares.append)
    assert shares[0] * 8 == (8 if all_done else done - 1)
    assert_same(expected, resumed)
    assert not list(tmp_path.glob(".*"))


def test_the_command_prints_the_points_that_it_cannot_save(expected, tmp_path):
    file = write(tmp_path, SMALL + '[sweep]\n"run.days" = [11, 12]')
    with files_of_at_most(10_000):
        done = command("sweep", file, "--out", tmp_path / "out", "--workers", 1)
    infections = (
        hhme.Scenario.load(file).with_values({"run.days": 12}).run().cumulative_infections()
    )
    assert (done.status, "too large" in done.err) == (2, True)
    assert f"{infections[-1]:.4g}" in done.out
    assert "2 of 2 points done" in done.out
    assert "At 2 of them infections are still rising" in done.out


def test_without_locks_and_after_a_killed_save(expected, tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "lockf", unsupported)
    hhme.sweep(small_scenario(), VALUES, out=tmp_path, workers=1)
    before = contents(tmp_path)
    (tmp_path / ".hhme-0123abcd.part/new").mkdir(parents=True)
    (tmp_path / ".hhme-0123abcd.part/new/sweep.nc").write_bytes(b"half")
    assert_same(expected, hhme.sweep(small_scenario(), VALUES, out=tmp_path, workers=1))
    assert contents(tmp_path) == before
