"""The three studies keep to HHME_THREADS, and to the cores that the process may use."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import hhme
from hhme.plugin import parallel
from hhme_ibm import hill, leng
from hhme_percolation import danon

PEOPLE = hhme.Population(["0-19", "20-64", "65+"], [[0, 1, 0], [2, 2, 0], [0, 0, 2]], [1, 1, 1])
COUPLES = hhme.Population(["30-39"], [[2]], [1])
RATES = leng.Parameters(household_rate=0.5, community_rate=1.0)
STUDIES = {
    "hill": lambda: hill.simulate(PEOPLE, households=200, runs=4),
    "leng": lambda: leng.study(COUPLES, RATES, ["C1"], networks=4, epidemics=2),
    "danon": lambda: danon.study(PEOPLE, "none", households=200, networks=4, steps=2),
}


@pytest.fixture
def pools(monkeypatch):
    """The size of each pool of threads that is made."""
    sizes = []
    monkeypatch.setattr(
        parallel, "ThreadPoolExecutor", lambda size: sizes.append(size) or ThreadPoolExecutor(size)
    )
    return sizes


@pytest.mark.parametrize("study", STUDIES)
def test_the_setting_is_obeyed(study, pools, monkeypatch):
    monkeypatch.setenv("HHME_THREADS", "3")
    STUDIES[study]()
    assert set(pools) == {3}
    monkeypatch.setenv("HHME_THREADS", "many")
    with pytest.raises(hhme.InputError, match="HHME_THREADS"):
        STUDIES[study]()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="the system has no affinity")
@pytest.mark.parametrize("study", STUDIES)
def test_affinity_is_obeyed(study, pools, monkeypatch):
    monkeypatch.delenv("HHME_THREADS", raising=False)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        STUDIES[study]()
    finally:
        os.sched_setaffinity(0, cores)
    assert set(pools) == {1}
