"""What test_ranks.py runs on every rank: `python -m planning.on_ranks FOLDER CASE...`."""

import json
import sys
from contextlib import suppress
from pathlib import Path

import hhme
from hhme.mpi.launch import launch


class Killed(Exception):
    pass


def stop(done):
    if done > 0.5:
        raise Killed


if __name__ == "__main__":
    folder, *cases = map(Path, sys.argv[1:])
    found = {case.stem: hhme.Scenario.load(case).run("petsc").summary() for case in cases}
    together, done = hhme.Scenario.load(folder / "out"), []
    with suppress(Killed):
        together.run("petsc", stop, checkpoint=folder / "saved", checkpoint_every=0)
    resumed = together.run("petsc", done.append, checkpoint=folder / "saved")
    if launch().rank == 0:
        print(json.dumps(found | {"together": resumed.summary(), "resumed_at": done[0]}))
