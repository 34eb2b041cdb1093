"""Memory and cores, on machines that are laid out in a folder."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hhme
from hhme.resources import control_groups
from hhme.resources.memory import bytes_available, require_memory
from hhme.resources.threads import thread_count

GB = 10**9
NO_LIMIT_V1 = 9223372036854771712
JOB_V1 = "sys/fs/cgroup/memory/slurm/uid_7/job_42"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Has 64 cores and 500 GB free. Gives a function that writes its files."""
    for name in list(os.environ):
        if name.startswith(("SLURM_", "HHME_")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(control_groups, "_ROOT", tmp_path)
    monkeypatch.setattr(control_groups, "core_quota", control_groups.core_quota.__wrapped__)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(64)), raising=False)

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return write


MEMORY = {
    "no control groups": ({}, 500),
    "Slurm on v1, with the limit on the job and not on the task": (
        {
            "proc/self/cgroup": "5:memory:/slurm/uid_7/job_42/step_0/task_0\n2:cpu:/\n0::/",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": NO_LIMIT_V1,
            f"{JOB_V1}/step_0/task_0/memory.limit_in_bytes": NO_LIMIT_V1,
            f"{JOB_V1}/memory.limit_in_bytes": 8 * GB,
            f"{JOB_V1}/memory.usage_in_bytes": 7 * GB,
            f"{JOB_V1}/memory.stat": (
                f"inactive_file 0\ntotal_inactive_file {3 * GB}\ntotal_active_file {GB}"
            ),
            "sys/fs/cgroup/memory/slurm/uid_7/job_43/memory.limit_in_bytes": GB,
        },
        5,
    ),
    "a v1 container, whose own group is the top of the mount": (
        {
            "proc/self/cgroup": "5:memory:/docker/abc",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": NO_LIMIT_V1,
            "sys/fs/cgroup/memory/memory.usage_in_bytes": GB,
            "sys/fs/cgroup/memory/memory.stat": f"hierarchical_memory_limit {4 * GB}",
        },
        3,
    ),
    "a mount in an unusual place": (
        {
            "proc/self/cgroup": "5:memory:/docker/abc/inner",
            "proc/self/mountinfo": r"3 2 0:3 /docker/abc /my\040groups rw - cgroup none rw,memory",
            "my groups/inner/memory.limit_in_bytes": 2 * GB,
        },
        2,
    ),
    "v2 beside v1": (
        {
            "proc/self/cgroup": "2:cpu:/\n0::/job",
            "proc/self/mountinfo": "4 2 0:4 / /sys/fs/cgroup/unified rw shared:5 - cgroup2 none rw",
            "sys/fs/cgroup/unified/job/memory.max": 6 * GB,
        },
        6,
    ),
    "a v2 container, whose shared memory cannot be taken back": (
        {
            "proc/self/cgroup": "0::/",
            "sys/fs/cgroup/memory.max": 10 * GB,
            "sys/fs/cgroup/memory.current": 9 * GB,
            "sys/fs/cgroup/memory.stat": f"file {5 * GB}\nshmem {3 * GB}\ninactive_file {2 * GB}",
        },
        3,
    ),
    "a group that is over its soft limit": (
        {
            "proc/self/cgroup": "0::/a:b",
            "sys/fs/cgroup/a:b/memory.max": "max",
            "sys/fs/cgroup/a:b/memory.high": GB,
            "sys/fs/cgroup/a:b/memory.current": 2 * GB,
        },
        0,
    ),
    "files that make no sense": (
        {"proc/self/cgroup": "?\n0::/", "sys/fs/cgroup/memory.max": "", "proc/self/mountinfo": "-"},
        500,
    ),
}


@pytest.mark.parametrize("case", MEMORY)
def test_memory_that_is_left(machine, case):
    files, gigabytes = MEMORY[case]
    machine(files)
    assert bytes_available() == gigabytes * GB


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(50, 99), st.integers(0, 50)), min_size=1, max_size=4))
def test_the_tightest_group_decides(machine, levels):
    machine({"proc/self/cgroup": "0::" + "/g" * len(levels)})
    for depth, (limit, used) in enumerate(levels, 1):
        group = "sys/fs/cgroup" + "/g" * depth
        machine({f"{group}/memory.max": limit * GB, f"{group}/memory.current": used * GB})
    assert bytes_available() == min(limit - used for limit, used in levels) * GB


def test_work_is_refused_for_memory_that_is_in_use(machine):
    machine(MEMORY["a v2 container, whose shared memory cannot be taken back"][0])
    require_memory(1, 2 * GB)
    with pytest.raises(hhme.TooLargeError, match="4 GB of memory, but 3 GB is available"):
        require_memory(1, 4 * GB)


@pytest.mark.parametrize(
    ("variables", "left"),
    [
        ({"SLURM_MEM_PER_NODE": "4096"}, 4 * 2**30 - GB),
        ({"SLURM_MEM_PER_CPU": "1024", "SLURM_CPUS_ON_NODE": "3"}, 3 * 2**30 - GB),
        ({"SLURM_MEM_PER_NODE": "0"}, 500 * GB),
        ({"SLURM_MEM_PER_NODE": "4096", "HHME_MEMORY_GB": "9"}, 9 * GB),
    ],
)
def test_memory_that_slurm_allots(machine, monkeypatch, variables, left):
    used = SimpleNamespace(rss=GB, vms=GB, data=GB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda process: used)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert bytes_available() == left


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_a_ulimit_leaves_can_be_allocated_and_no_more(limit):
    program = f"""
import mmap, psutil, resource
from hhme.resources.memory import bytes_available
most = psutil.Process().memory_info().vms + 10**8
resource.setrlimit(resource.{limit}, (most, most))
left = bytes_available()
mmap.mmap(-1, left - 10**7, mmap.MAP_PRIVATE).close()
print("fits", flush=True)
mmap.mmap(-1, left + 10**7, mmap.MAP_PRIVATE)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "fits\n"
    assert "Cannot allocate memory" in done.stderr


def quota_v1(quota):
    group = "sys/fs/cgroup/cpu/job"
    files = {f"{group}/cpu.cfs_quota_us": quota, f"{group}/cpu.cfs_period_us": 100000}
    return {"proc/self/cgroup": "3:cpu,cpuacct:/job/step", **files}


def quota_v2(text):
    return {"proc/self/cgroup": "0::/pod/box", "sys/fs/cgroup/pod/cpu.max": text}


@pytest.mark.parametrize(
    ("files", "variables", "cores"),
    [
        ({}, {}, 64),
        (quota_v1(400000), {}, 4),
        (quota_v1(-1), {}, 64),
        (quota_v2("150000 100000"), {}, 2),
        (quota_v2("1000 100000"), {}, 1),
        (quota_v2("max 100000"), {}, 64),
        (quota_v2("9900000 100000"), {}, 64),
        ({}, {"SLURM_CPUS_ON_NODE": "12"}, 12),
        ({}, {"SLURM_CPUS_ON_NODE": "12", "SLURM_CPUS_PER_TASK": "3"}, 3),
        (quota_v1(400000), {"HHME_THREADS": "7"}, 7),
    ],
)
def test_cores(machine, monkeypatch, files, variables, cores):
    machine(files)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert thread_count() == cores


@pytest.mark.parametrize("value", ["lots", "-1", "nan", "inf"])
@pytest.mark.parametrize(
    ("name", "ask"), [("HHME_MEMORY_GB", bytes_available), ("HHME_THREADS", thread_count)]
)
def test_a_bad_setting_is_named(monkeypatch, name, ask, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(hhme.InputError, match=f"{name} must be .*{value}"):
        ask()
