"""The nine-band census on one single-threaded rank and on two: time, and peak memory per rank."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from reference import assert_matches

LEAST_SPEED_UP, MOST_MEMORY = 1.6, 0.6

_RANK = """
import os, resource, sys
from pathlib import Path
from hhme.cli import main
status = main(["run", sys.argv[1], "--backend", "petsc", "--json"])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts in KiB
Path(sys.argv[2], str(os.getpid())).write_text(str(peak))
sys.exit(status)
"""


def run(shared: Path) -> list[dict]:
    measure(shared / "reference" / "cases" / "uk.toml", 1)  # compiles the kernels
    case = shared / "reference" / "large" / "census-nine-bands.toml"
    (alone, (whole,)), (paired, halves) = measure(case, 1), measure(case, 2)
    share = max(halves) / whole
    if share > MOST_MEMORY:
        raise AssertionError(f"one of two ranks holds {share:.0%} of the memory of a single rank")
    peaks = " and ".join(f"{peak / 1e9:.2f}" for peak in halves)
    return [
        {
            "case": "census-nine-bands: petsc, one rank with one thread",
            "seconds": alone,
            "target_seconds": None,
            "note": f"matches the reference; peak {whole / 1e9:.2f} GB",
        },
        {
            "case": "census-nine-bands: petsc, two ranks",
            "seconds": paired,
            "target_seconds": alone / LEAST_SPEED_UP,
            "note": f"matches the reference; {alone / paired:.2f} times as fast; peaks {peaks} GB, "
            f"{share:.0%} of one rank's (target {MOST_MEMORY:.0%})",
        },
    ]


def measure(case: Path, ranks: int) -> tuple[float, list[int]]:
    """Seconds for the whole command, and each rank's peak resident bytes."""
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    single = dict.fromkeys(("HHME_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            ["mpiexec", "-n", str(ranks), sys.executable, "-c", _RANK, str(case), folder],
            env={**os.environ, **single, "PATH": path},
            capture_output=True,
            text=True,
            timeout=3600,
        )
        seconds = time.perf_counter() - began
        peaks = [int(file.read_text()) for file in Path(folder).iterdir()]
    if done.returncode:
        raise AssertionError(f"{case.name} failed on {ranks} ranks:\n{done.stderr}")
    assert_matches(json.loads(done.stdout), json.loads(case.with_suffix(".json").read_text()))
    return seconds, peaks
