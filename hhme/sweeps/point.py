"""Running points, alone or side by side, reusing the data and the model of the last."""

import gc
import json
import threading
import warnings
from collections.abc import Callable, Container, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from hhme import limits
from hhme.errors import HhmeWarning, InputError, SolverError, TooLargeError
from hhme.report.data.curves import curves_record
from hhme.scenario.parameter_sets import SetSolver, in_lanes
from hhme.scenario.scenario import Scenario
from hhme.stepping.tasks import Task, resume
from hhme.sweeps.batch import Batch

if TYPE_CHECKING:
    from hhme.project.run import Progress

_caught = threading.local()
_CHUNK = 256  # points; lanes run empty only at a chunk's end


class Outcome(NamedTuple):
    """A point's summary, or else its `error` and the kind of `fault`.

    The kinds are "input", "memory", "solver", "crash" (its process died) and "other".
    """

    point: int
    summary: dict[str, Any] | None = None
    start_date: str | None = None
    fault: str = ""
    error: str = ""
    warnings: Sequence[str] = ()
    place: Sequence[int] | None = None
    """Of its curves, once they are in the file of curves."""
    curves: bytes = b""
    """Their record, until then."""

    def encode(self) -> bytes:
        """One line of JSON. Any curves follow it."""
        fields = self._asdict()
        del fields["curves"]
        if self.place is None:
            del fields["place"]
        line = json.dumps(fields, separators=(",", ":")).encode()
        return line + b"\n" + self.curves if self.curves else line

    @classmethod
    def decode(cls, encoded: bytes) -> "Outcome":
        line, _, curves = encoded.partition(b"\n")
        return cls(**json.loads(line), curves=curves)


Outcomes = Generator[Outcome, None, None]
RunPoints = Callable[[Sequence[int], Container[int]], Outcomes]
"""Runs some points, given those that have crashed before, and yields outcomes in any order."""


class PointRunner:
    """Runs points on one thread at a time. Use it within `recording_warnings`.

    `files` has the contents that were fingerprinted and saved. A point that reads others fails.
    """

    def __init__(
        self,
        scenario: Scenario,
        batch: Batch,
        files: Mapping[str, bytes],
        backend: str = "default",
        curves: bool = False,
    ) -> None:
        self._scenario, self._batch, self._files = scenario, batch, files
        self._backend, self._curves = backend, curves
        self._solver, self._in_lanes = SetSolver(scenario, backend), batch.in_lanes
        self.chunk = _CHUNK if self._in_lanes else 1
        """The most points that are worth giving it at once. They do not affect each other."""

    def fresh(self) -> "PointRunner":
        """A runner that shares no model with this one."""
        return PointRunner(self._scenario, self._batch, self._files, self._backend, self._curves)

    def forget(self) -> None:
        """Free the last model."""
        self._solver.forget()
        gc.collect()

    def run(self, point: int, progress: "Progress | None" = None) -> Outcome:
        had_model = self._solver.has_model
        [outcome] = self._attempts([point], progress)
        if outcome.fault == "memory" and had_model:
            # The last point's model may have taken the room.
            self.forget()
            [outcome] = self._attempts([point], progress)
        return outcome

    def run_many(self, points: Sequence[int], progress: "Progress | None" = None) -> Outcomes:
        """Outcomes as they come, which may be out of order."""
        if not self._in_lanes:
            yield from (self.run(point, progress) for point in points)
            return
        too_large = []
        for outcome in self._attempts(points, progress):
            if outcome.fault == "memory":
                too_large.append(outcome.point)
            else:
                yield outcome
        yield from (self.run(point, progress) for point in too_large)

    def _attempts(self, points: Sequence[int], progress: "Progress | None") -> Outcomes:
        """A warning from within a shared step goes to the next point that finishes."""
        shared: list[str] = []
        tasks = (self._attempt(point, progress, shared) for point in points)
        try:
            for number, outcome in in_lanes(tasks, self._in_lanes):
                _caught.messages = None
                if isinstance(outcome, Exception):
                    outcome = Outcome(points[number], None, None, *_described(outcome))
                yield outcome._replace(warnings=[*outcome.warnings, *dict.fromkeys(shared)])
                shared.clear()
                _caught.messages = shared
        finally:
            _caught.messages = None

    def _attempt(self, point: int, progress: "Progress | None", shared: list[str]) -> Task[Outcome]:
        """The work of `_solving`, with the warnings that are raised while it has its turn."""
        messages: list[str] = []
        task, answer = self._solving(point, progress), None
        while True:
            _caught.messages = messages
            try:
                request = resume(task, answer)
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome._replace(warnings=_said_once(messages))
            except (Exception, SystemExit) as error:
                return Outcome(point, None, None, *_described(error), messages)
            finally:
                _caught.messages = shared
            try:
                answer = yield request
            except Exception as error:
                answer = error

    def _solving(self, point: int, progress: "Progress | None") -> Task[Outcome]:
        scenario = self._solver.scenario(self._batch.values(point))
        for written, content in scenario.files().items():
            if self._files.get(written) != content:
                raise InputError(f"{written} has changed since the {self._batch.kind.name} began")
        model = yield from self._solver.model(scenario)
        solved = yield from scenario.projecting(model, progress)
        result = yield from solved.reporting("curves" if self._curves else "summary")
        if result.n_states > limits.BATCHED_STATES:
            self.chunk = 1  # it gets no lane, and chunks would only share it badly
        start_date = None if result.start_date is None else result.start_date.isoformat()
        curves = curves_record(result) if self._curves else b""
        return Outcome(point, result.summary(), start_date, curves=curves)


def _said_once(messages: Sequence[str]) -> list[str]:
    """Without the model's warnings that the scenario has given too, with their file and line."""
    return [own for own in messages if not any(other.endswith(f": {own}") for other in messages)]


def _described(error: BaseException) -> tuple[str, str]:
    message = " ".join(str(error).split())
    for kind, fault in ((TooLargeError, "memory"), (InputError, "input"), (SolverError, "solver")):
        if isinstance(error, kind):
            return fault, message
    fault = "memory" if isinstance(error, MemoryError) else "other"
    return fault, f"{type(error).__name__}: {message}"


@contextmanager
def recording_warnings() -> Iterator[None]:
    """Keep a warning with the point that raised it, on whichever thread or forked process."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def record(message: Warning | str, *details: Any, **named: Any) -> None:
            if (messages := getattr(_caught, "messages", None)) is None:
                show(message, *details, **named)
            else:
                messages.append(str(message))

        warnings.showwarning = record
        warnings.simplefilter("always", HhmeWarning)
        yield
