"""Workers' processes, threads and memory, seen through a plugin registered in code."""

import os
import signal
from dataclasses import dataclass

import pytest
from threadpoolctl import threadpool_info

import hhme
from hhme.resources.memory import require_memory
from hhme.resources.threads import thread_count
from hhme.sweeps import process_workers
from report.runs import read_csv, small_scenario


class ProbeSettings(hhme.Settings):
    does: str = "nothing"
    gigabytes: float = 0.0


@dataclass(frozen=True)
class Probe(hhme.Policy):
    settings: ProbeSettings

    def measures(self, result, record):
        require_memory(1, int(self.settings.gigabytes * 1e9))
        if self.settings.does == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.settings.does == "raise":
            raise KeyError("probe")
        return {
            "process": os.getpid(),
            "threads": thread_count(),
            "blas": max(pool["num_threads"] for pool in threadpool_info()),
            "gigabytes": float(os.environ["HHME_MEMORY_GB"]),
        }

    def result_series(self, result, record):
        return {"short": [1.0]} if self.settings.does == "miscount" else {}


class Plugin:
    @hhme.hookimpl
    def hhme_tables(self):
        return {"probe": hhme.Table(ProbeSettings, policy=Probe)}


@pytest.fixture(autouse=True)
def plugin_on_four_cores(monkeypatch):
    monkeypatch.setenv("HHME_THREADS", "4")
    monkeypatch.setenv("HHME_MEMORY_GB", "9")
    name = hhme.register(Plugin())
    yield
    hhme.unregister(name)


@pytest.fixture
def forking():
    if not process_workers.can_fork():
        pytest.skip("workers are threads here")


def test_each_core_gets_a_process_with_one_thread(forking):
    frame = hhme.sweep(small_scenario(), {"probe.does": list("abcdefghi")}).to_frame()[1:]
    assert len(set(frame["measures.process"]) - {os.getpid()}) == 4
    assert set(frame["measures.threads"]) == set(frame["measures.blas"]) == {1}


@pytest.mark.parametrize("fork", [False, True])
def test_large_points_run_fewer_at_once_with_more_threads(fork, monkeypatch):
    if not fork:
        monkeypatch.setattr(process_workers, "can_fork", lambda: False)
    with pytest.warns(hhme.HhmeWarning, match="1 of 7 points failed.*memory"):
        sweep = hhme.sweep(small_scenario(), {"probe.gigabytes": [0, 1, 1.5, 3, 4, 8, 10]})
    frame = sweep.to_frame()[1:-1]
    assert frame["measures.gigabytes"].tolist() == [2, 2, 4.25, 4.25, 9]
    assert frame["measures.threads"].tolist() == [1, 1, 2, 2, 4]


def test_a_point_that_kills_its_process_is_recorded_also_on_resuming(forking, tmp_path):
    values = {"probe.does": ["a", "die", "b", "raise", "c", "d", "e", "f", "g", "h"]}
    for _ in range(2):
        with pytest.warns(hhme.HhmeWarning, match="2 of 10 points failed"):
            hhme.sweep(small_scenario(), values, out=tmp_path, workers=2)
        rows = read_csv(tmp_path / "summary.csv")
        assert {row["probe.does"]: row["error"] for row in rows if row["status"] != "ok"} == {
            "die": "its process was killed, perhaps for want of memory",
            "raise": "KeyError: 'probe'",
        }


def test_a_point_that_kills_a_whole_chunk_is_the_only_one_to_fail(forking):
    values = {"probe.does": ["a", "die"], "controls.0.between": [n / 16 for n in range(16)]}
    with pytest.warns(hhme.HhmeWarning, match="16 of 32 points failed"):
        sweep = hhme.sweep(small_scenario(**{"run.days": 11}), values, workers=2)
    assert list(sweep.errors) == list(range(16, 32))


@pytest.mark.parametrize("count", [1, 16])
def test_an_error_in_a_result_has_its_place_with_lanes_and_without(count):
    scenario = small_scenario(**{"run.days": 11})
    values = {"probe.does": ["a", "miscount"], "controls.0.between": [n / 16 for n in range(count)]}
    with pytest.warns(hhme.HhmeWarning, match=f"{count} of {2 * count} points failed"):
        sweep = hhme.sweep(scenario, values, workers=1)
    with pytest.raises(hhme.InputError, match="probe") as alone:
        scenario.with_values({"probe.does": "miscount"}).run()
    assert sweep.errors == dict.fromkeys(range(count, 2 * count), str(alone.value))
