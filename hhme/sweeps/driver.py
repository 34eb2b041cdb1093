"""Running every point of a batch and saving each as it finishes; and `hhme.sweep`, which does."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

from hhme.backends import get_backend
from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, SolverError
from hhme.mpi.launch import alone, launch
from hhme.report.data.curves import CURVES, CurveFile
from hhme.report.data.result_data import Source
from hhme.report.data.sweep_data import SweepData
from hhme.report.sweep_result import SweepResult
from hhme.scenario.scenario import Scenario
from hhme.sweeps.batch import Batch
from hhme.sweeps.collection import Collection
from hhme.sweeps.local_workers import run_points
from hhme.sweeps.parameter_grid import Grid
from hhme.sweeps.point import PointRunner, RunPoints
from hhme.sweeps.sweep_folder import opened

_MOST_WARNINGS = 10


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
    backend: str = "default",
    curves: bool = False,
) -> SweepResult:
    """Run a scenario at each point of its [sweep] table, or of `values`, by dotted key.

    A point that fails is recorded and the rest go on; only if all fail is that an error. Data
    files are used as they are when the sweep starts. Under MPI, call it on every rank: each runs
    whole points, and all get the result.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario file, a saved folder or the name of an example.
    values
        A list of values for each dotted key. It takes the place of the [sweep] table.
    out
        The folder in which points are saved as they finish. The same call resumes from it. If a
        write fails, the error's `result` holds the points that are done.
    overwrite
        Whether to start again in `out`.
    workers
        The number of points to run at once. The default is one for each core.
    progress
        A function that is called with the share of points done, from 0 to 1.
    backend
        The backend that solves each point.
    curves
        Whether to keep every series of every point, for `SweepResult.series`.

    Examples
    --------
    >>> import hhme
    >>> small = hhme.Scenario.load("uk").with_values({"population.max_size": 2, "run.days": 20})
    >>> swept = hhme.sweep(small, {"start.prevalence": [1e-5, 1e-4]}, workers=1)
    >>> swept.to_frame()["status"].tolist()
    ['ok', 'ok']
    """
    scenario = _swept(scenario, values).reloaded()
    grid = Grid(scenario.sweep)
    result = run_batch(scenario, grid, curves, out, overwrite, workers, progress, backend)
    assert isinstance(result, SweepResult)
    return result


def run_batch(
    scenario: Scenario,
    batch: Batch,
    curves: bool,
    out: str | os.PathLike[str] | None,
    overwrite: bool,
    workers: int | None,
    progress: Callable[[float], None] | None,
    backend: str,
) -> SweepData:
    """Run the points that `out` does not yet hold. `sweep` describes the arguments."""
    if workers is not None:
        workers = checks.whole_number(workers, "workers", 1, 4096)
    on_ranks = launch().size > 1
    with alone():
        one_at_a_time = not get_backend(backend).thread_safe or on_ranks
    if one_at_a_time and workers not in (None, 1):
        raise InputError(
            "workers must be 1 under MPI and with the petsc backend: each rank runs one point at "
            "a time. Start more ranks instead."
        )
    workers = 1 if one_at_a_time else workers
    # Read before the fingerprint is taken, so that a change between the two fails its points.
    files = scenario.files()
    curve_file = CurveFile(None if out is None else Path(out, CURVES)) if curves else None
    collection = Collection(batch, Source(scenario.name, *scenario.resolved()), curve_file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HhmeWarning)  # it raised them when it was loaded
        single = scenario.with_values({"sweep": None, "uncertain": None})
        runner = PointRunner(single, batch, files, backend, curves)
    report = progress or (lambda _: None)

    def lead(run: RunPoints) -> None:
        saving = nullcontext() if out is None else opened(Path(out), collection, overwrite, run)
        with saving as folder:
            points = [point for point in batch.order() if not collection.succeeded[point]]
            done = batch.size - len(points)
            report(done / batch.size)
            with closing(run(points, folder.crashed if folder else set())) as outcomes:
                for outcome in outcomes:
                    if folder is None:
                        collection.add(outcome)
                    else:
                        folder.record(outcome)
                    done += 1
                    report(done / batch.size)
            if folder is not None:
                folder.finish()

    if on_ranks:
        from hhme.sweeps.mpi_workers import over_ranks

        over_ranks(runner, collection, lead)
    else:
        lead(lambda points, crashed: run_points(runner, points, workers, crashed))
    result = collection.result()
    _report_problems(collection, result)
    return result


def loaded(scenario: object, function: str) -> Scenario:
    if isinstance(scenario, str | os.PathLike):
        scenario = Scenario.load(scenario)
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"{function} takes a Scenario, a file or an example's name, not {scenario!r}"
        )
    return scenario


def _swept(source: object, values: object) -> Scenario:
    scenario = loaded(source, "sweep")
    if values is not None:
        if not isinstance(values, Mapping):
            raise InputError(f"values must map dotted keys to lists, not {values!r}; is it `out`?")
        scenario = scenario.with_values({"sweep": values})
    if not scenario.sweep:
        raise InputError(
            f"{scenario.name}: there is nothing to sweep. Add a [sweep] table with a line such as "
            '"transmission.doubling_time" = [3, 5, 7]'
        )
    return scenario


def _report_problems(collection: Collection, result: SweepData) -> None:
    kind = collection.batch.kind
    messages = list(result.warnings[:_MOST_WARNINGS])
    if more := len(result.warnings) - len(messages):
        messages.append(f"{more:,} more warnings are stored with the {kind.name}")
    total, failures = len(collection.succeeded), collection.failures
    first = failures[min(failures)].error if failures else ""
    if 0 < len(failures) < total:
        messages.append(f"{len(failures):,} of {total:,} {kind.noun}s failed. The first: {first}")
    for message in messages:
        warnings.warn(message, HhmeWarning, stacklevel=4)
    if len(failures) == total:
        bad_input = all(outcome.fault in ("input", "memory") for outcome in failures.values())
        raise (InputError if bad_input else SolverError)(
            f"every {kind.noun} failed. The first: {first}"
        )
