"""One projection: from its plan, through the start and the run, to a result."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats
from hhme.calibrate import given_start
from hhme.calibrate import start as starts
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.control import Control
from hhme.errors import HhmeWarning, InputError, concerning
from hhme.model.assumptions import assumptions
from hhme.model.checkpoint import DEFAULT_SECONDS, Checkpoint
from hhme.model.control_factors import control_factors
from hhme.model.day_zero import warn_of_unreached
from hhme.model.identity import identify, start_probe
from hhme.model.outputs import (
    Detail,
    adds_figures,
    result_fields,
    with_policies_figures,
)
from hhme.model.plan import Plan
from hhme.model.take_off import take_off_fields
from hhme.project.run import Run
from hhme.project.solution import Solution
from hhme.project.triggers import Triggers
from hhme.report.data.input_digests import input_digests
from hhme.report.result import Result
from hhme.stepping.tasks import Answer, Task, solve_alone

if TYPE_CHECKING:
    from hhme.model.model import Model

# Beyond these, a projection takes megabytes while it waits for others.
_MOST_SHARES_TO_WAIT, _MOST_TIMES_TO_WAIT = 500_000, 2000


class Solved(NamedTuple):
    """A projection that has been integrated. Its `result` is worked out only when called for."""

    model: "Model"
    """As the policies have left it before day 0."""
    solution: Solution
    start: Floats
    reporting: Callable[[Detail], Task[Result]]
    """The work of making its result, which many projections can share."""

    def result(self) -> Result:
        return solve_alone(self.reporting("all"))


class Projection(Plan):
    """A plan that can be solved."""

    def in_turn(self, task: Task[Answer]) -> Task[Answer]:
        """A task of this projection, done at once if dozens like it should not be under way.

        Together they would fill memory, or do long work before any of it is saved.
        """
        small = (
            max(space.n_states for space in self.spaces) <= limits.BATCHED_STATES
            and len(self.keep) * self.engine.space.n_states <= _MOST_SHARES_TO_WAIT
            and len(self.times) <= _MOST_TIMES_TO_WAIT
        )
        return (yield from task) if small else solve_alone(task)

    def solve(self) -> Task[Solved]:
        asked, immunity_from = self.request, self.request.immunity_from
        prevalence, immunity, start, checkpoint = (
            asked.prevalence,
            asked.immunity,
            asked.start,
            asked.checkpoint,
        )
        engine, backend = self.engine, self.engine.backend
        tolerance = self._tolerance()
        every = DEFAULT_SECONDS if asked.checkpoint_every is None else asked.checkpoint_every
        seconds = checks.number(every, "checkpoint_every")
        if checkpoint == "" or not isinstance(checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
        if engine.why_ungrouped:
            warnings.warn(engine.why_ungrouped, HhmeWarning, stacklevel=5)
        began = yield from self.start()
        triggers, system = Triggers(self.triggered), engine.linearisation().system
        run = Run(
            engine.cache, engine.space, self.readings, self.segments, triggers, tolerance, self.keep
        )
        run.progress, run.latest = asked.progress, None if self.readings.observables else system
        saved = snapshot = None
        try:
            with engine.attributing():
                if checkpoint is not None:
                    probe = [prevalence, immunity, *[1.0] * (immunity_from == "epidemic")]
                    if start is not None:
                        probe = start_probe(system, began.shares)
                    saved = Checkpoint(Path(checkpoint), seconds, backend, identify(run, probe))
                    snapshot, run.offer = saved.load(run), saved.offer
                final = yield from (
                    run.integrate(began.shares) if snapshot is None else run.resume(snapshot)
                )
        except InputError as error:
            if error.parameter[:1] == ("observe",) and error.parameter[-1] in self._observers:
                error.parameter = ("policies", self._observers[str(error.parameter[-1])])
            raise
        warn_of_unreached(run)
        backend.warn_of_ignored_options()
        solution, split = run.solution(), saved is None or saved.shedding_known

        def reporting(detail: Detail) -> Task[Result]:
            for_policies = any(map(adds_figures, self.policies))
            detail = "all" if for_policies else detail
            times = self.times[-1:] if detail == "summary" else self.times
            take_off = bool(asked.take_off) if detail == "summary" else asked.take_off
            fields = take_off_fields(engine, run, began, times, take_off)
            fields |= yield from result_fields(
                engine, self.stages[0], run, solution, began, final, times, split, self.outcomes
            )
            if detail != "summary":
                fields["control_factors"] = control_factors(self.controls, run.triggers, times)
            if detail == "all" and asked.keep_distributions:
                fields["distributions"] = np.array(run.kept)
            fields |= self._inputs(tolerance) if detail == "all" else {"assumptions": {}}
            found = Result(
                days=times,
                start_date=self.start_date,
                calibration=self.base.calibration,
                policies=tuple(self.spans),
                triggered_policies=[
                    c.policy for c in self.triggered if isinstance(self.policies[c.policy], Control)
                ],
                people=self.people,
                n_states=max(space.n_states for space in self.spaces),
                **fields,
            )
            if not for_policies:
                return found
            return with_policies_figures(found, solution, self.policies, self.stages)

        return Solved(self.model, solution, began.shares, reporting)

    def _inputs(self, tolerance: float) -> dict[str, dict[str, str]]:
        """The fields of the result that record what was assumed."""
        asked = self.request
        start = asked.prevalence, asked.immunity, asked.immunity_from, asked.start
        inputs = (*start, self.imports, tolerance)
        digests = input_digests(self.base, *inputs, self.days, self.start_date, self.outcomes)
        words = assumptions(self.model, *inputs, self.outcomes)
        return {"assumptions": words, "input_digests": digests}

    def start(self) -> Task[starts.Start]:
        """This process's part of the distribution on day 0."""
        asked = self.request
        if asked.start is None:
            levels = asked.prevalence, asked.immunity, asked.immunity_from
            return (yield from self.engine.start(*levels))
        if asked.prevalence or asked.immunity or asked.immunity_from != "early_growth":
            raise InputError("give either start, or prevalence and immunity", parameter=["start"])
        return self._own(asked.start)

    def _own(self, start: ArrayLike | Mapping[str, PerClass]) -> starts.Start:
        base, model, engine = self.base, self.model, self.engine
        system = engine.linearisation().system
        with concerning("start"):
            if isinstance(start, Mapping):
                placed = given_start.independent_start(system, model.space, start)
                return starts.Start(
                    *(engine.after_campaigns(system, np.asarray(x)) for x in placed)
                )
            if len(engine.parameters.done_before_day_0) > len(self.stages[0].done_before_day_0):
                raise InputError(
                    "a whole distribution does not say whether it has had the campaigns that were "
                    "done before day 0. Leave them out, or give them a start of 0"
                )
            extended = base.population == model.population and base.disease != model.disease
            if (
                extended
                and base.space.households is base.space
                and len(checks.numbers(start, "start", 1)) == base.space.n_states
            ):
                given = given_start.checked_distribution(base.space, start)
                start = given_start.embedded(given, base.space, model.space)
            whole = given_start.checked_distribution(model.space, start)
        return given_start.own_start(system, engine.backend.own_part(model.space, whole))
