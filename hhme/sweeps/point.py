"""Running one point after another, reusing the data and the model of the last."""

import gc
import json
import threading
import warnings
from collections.abc import Callable, Container, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from hhme.errors import HhmeWarning, InputError, SolverError, TooLargeError
from hhme.scenario.scenario import Scenario
from hhme.sweeps.parameter_grid import PROJECTION_TABLES, Grid

if TYPE_CHECKING:
    from hhme.model.model import Model
    from hhme.project.run import Progress
    from hhme.report.result import Result

_caught = threading.local()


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

    def encode(self) -> bytes:
        return json.dumps(self._asdict(), separators=(",", ":")).encode()

    @classmethod
    def decode(cls, encoded: bytes) -> "Outcome":
        return cls(**json.loads(encoded))


Outcomes = Generator[Outcome, None, None]
RunPoints = Callable[[Sequence[int], Container[int]], Outcomes]
"""Runs some points, given those that have crashed before, and yields outcomes in any order."""


class PointRunner:
    """Runs points on one thread at a time. Use it within `recording_warnings`.

    `files` has the contents that were fingerprinted and saved. A point that reads others fails.
    """

    def __init__(
        self, scenario: Scenario, grid: Grid, files: Mapping[str, bytes], backend: str = "default"
    ) -> None:
        self._scenario, self.grid, self._files, self._backend = scenario, grid, files, backend
        self._model: Model | None = None
        self._model_positions: list[int] = []
        self._model_keys = [key for key in grid.axes if key.split(".")[0] not in PROJECTION_TABLES]

    def fresh(self) -> "PointRunner":
        """A runner that shares no model with this one."""
        return PointRunner(self._scenario, self.grid, self._files, self._backend)

    def forget(self) -> None:
        """Free the last model."""
        self._model = None
        gc.collect()

    def run(self, point: int, progress: "Progress | None" = None) -> Outcome:
        had_model = self._model is not None
        outcome = self._attempt(point, progress)
        if outcome.fault == "memory" and had_model:
            # The last point's model may have taken the room.
            self.forget()
            return self._attempt(point, progress)
        return outcome

    def _attempt(self, point: int, progress: "Progress | None") -> Outcome:
        messages: list[str] = []
        _caught.messages = messages
        try:
            result = self._result(point, progress)
            start_date = None if result.start_date is None else result.start_date.isoformat()
            return Outcome(point, result.summary(), start_date, warnings=messages)
        except (Exception, SystemExit) as error:
            return Outcome(point, None, None, *_described(error), messages)
        finally:
            _caught.messages = None

    def _result(self, point: int, progress: "Progress | None") -> "Result":
        positions = self.grid.positions(point)
        values = {key: self.grid.axes[key][place] for key, place in positions.items()}
        # From the last point's scenario, so that files are read only when their tables change.
        scenario = self._scenario.with_values(values)
        for written, content in scenario.files().items():
            if self._files.get(written) != content:
                raise InputError(f"{written} has changed since the sweep began")
        self._scenario = scenario
        model_positions = [positions[key] for key in self._model_keys]
        if self._model is None or model_positions != self._model_positions:
            self._model = scenario.model(self._backend, self._model)
            self._model_positions = model_positions
        try:
            return self._model.project(**scenario.projection, progress=progress)
        except InputError:
            pass
        # `Scenario.run` fails in the same way, but its error gives the place in the scenario.
        return scenario.run(self._backend, progress, self._model)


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
