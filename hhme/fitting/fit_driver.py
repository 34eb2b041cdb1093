"""`hhme.fit`: checking what is asked, and giving the steps of a fit their workers and folder."""

import json
import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from pathlib import Path

from threadpoolctl import threadpool_limits

from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError
from hhme.fitting.fit_folder import FitFolder
from hhme.fitting.fit_steps import Fitting, Options
from hhme.fitting.jobs import Jobs
from hhme.fitting.posterior import Posterior
from hhme.mpi import collective
from hhme.mpi.launch import alone, launch
from hhme.report.data.result_data import Source
from hhme.report.fit_result import FitResult
from hhme.resources.threads import thread_count
from hhme.scenario.scenario import Scenario
from hhme.sweeps.process_workers import can_fork


def fit(
    scenario: Scenario | str | os.PathLike[str],
    *,
    sample: bool = False,
    seed: int = 0,
    starts: int = 4,
    profile: bool = True,
    bands: int = 256,
    chains: int = 16,
    ess: float = 400,
    max_steps: int = 5000,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
) -> FitResult:
    """Fit a scenario's [uncertain] keys to its [[data]].

    Whatever makes the fit doubtful is given as an `HhmeWarning`, and is kept in its `warnings`.
    Under MPI every rank must make this call, and each gets the result.

    Parameters
    ----------
    scenario
        A `Scenario`, or what `Scenario.load` takes.
    sample
        Also draw from the posterior. Intervals are then its quantiles, in place of profiles.
    seed
        For the starts, the chains and the bands. The number of workers changes no figure.
    starts
        The number of searches for the mode: from the scenario's own values, and from the prior.
    profile
        Without `sample`, whether to find the keys' profile intervals.
    bands
        The number of draws behind the bands and the intervals of derived figures; 0 for none.
    chains
        The number of chains. Each eight are one batch, and can use one worker.
    ess
        Sampling goes on until each key has this effective sample size and an R-hat of 1.01 or less.
    max_steps
        The most steps of each chain after its first 200.
    workers
        The number of processes. The default is one for each core. Under MPI, ranks are the workers.
    out
        A folder to save in. An unfinished fit in it is resumed, and a finished one is added to.
    overwrite
        Start again, replacing what hhme saved in `out`.
    progress
        Called with the share that is done, which for sampling is an estimate.
    """
    options = Options(
        bool(sample),
        checks.whole_number(seed, "seed"),
        checks.whole_number(starts, "starts", 1, 1000),
        bool(profile),
        checks.whole_number(bands, "bands", 0, 100_000),
        checks.whole_number(chains, "chains", 2, 10_000),
        checks.number(ess, "ess", 1),
        checks.whole_number(max_steps, "max_steps", 10),
    )
    count = thread_count() if workers is None else checks.whole_number(workers, "workers", 1)
    comm = collective.world() if launch().size > 1 else None
    if workers is not None and count > 1 and (comm or not can_fork()):
        cause = "the MPI ranks are the workers" if comm else "processes cannot be forked here"
        warnings.warn(f"workers has no effect, as {cause}", HhmeWarning, stacklevel=2)

    def in_step() -> AbstractContextManager[None]:
        return collective.together(comm) if comm else nullcontext()

    with ExitStack() as stack:
        stack.enter_context(alone())
        stack.enter_context(threadpool_limits(1))
        folder = None
        with in_step():
            posterior = Posterior(scenario)
            source = _checked_source(posterior, options)
            if out is not None and (comm is None or comm.rank == 0):
                opened = FitFolder(Path(out), source, options.sample, overwrite)
                folder = stack.enter_context(closing(opened))
        done = folder.done if folder else {}
        if comm:
            done = json.loads(collective.broadcast(comm, json.dumps(done), 0))
        jobs = Jobs(count, comm, done, folder.record if folder else lambda *_: None)
        result = Fitting(posterior, jobs, options, progress or (lambda _: None)).run(source)
        try:
            with in_step():
                if folder:
                    folder.finish(result)
        finally:
            for message in result.warnings:
                warnings.warn(message, HhmeWarning, stacklevel=2)
    return result


def _checked_source(posterior: Posterior, options: Options) -> Source:
    scenario = posterior.scenario
    if options.sample and not posterior.keys:
        raise InputError(f"{scenario.name} has no [uncertain] keys, so there is nothing to sample")
    if scenario.sweep:
        message = "the fit is of the scenario's own values, and not of the points of its [sweep]"
        warnings.warn(message, HhmeWarning, stacklevel=3)
    return Source(scenario.name, *scenario.resolved())
