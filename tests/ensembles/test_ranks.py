"""An ensemble over MPI ranks."""

import hhme
from mpi.launcher import python

SCRIPT = """
import sys
import hhme
from hhme.mpi.launch import launch
from hhme.sweeps import mpi_workers

mpi_workers._BYTES_AT_ONCE = 10_000  # so that the outcomes go to disk, and out in several parts

uncertain = {"transmission.doubling_time": hhme.Distribution("uniform", low=3, high=6)}
values = {"population.max_size": 3, "transmission.sitp": [0.3, 0.25], "run.days": 20}
scenario = hhme.Scenario.load("uk").with_values({**values, "uncertain": uncertain})
for name, out in (("kept", None), ("saved", sys.argv[1] + "/out")):
    curves = hhme.ensemble(scenario, 40, out=out).series("I", "adults")
    curves.tofile(f"{sys.argv[1]}/{name}-{launch().rank}")
"""


def test_every_rank_gets_the_curves_that_one_process_finds(tmp_path):
    done = python(2, "-c", SCRIPT, tmp_path)
    assert done.returncode == 0, done.stderr
    alone = hhme.ensemble(tmp_path / "out", 40, workers=1).series("I", "adults").tobytes()
    files = [tmp_path / f"{name}-{rank}" for name in ("kept", "saved") for rank in (0, 1)]
    assert [file.read_bytes() == alone for file in files] == [True] * 4
