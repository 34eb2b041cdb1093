"""Running one point after another, each on what the last one built."""

import gc
import json
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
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
    """A point's summary, or else its `error` and the kind of `fault`: "input", "memory", "solver",
    "crash" where its process died, or "other"."""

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


class PointRunner:
    """For one thread at a time. Use it within `recording_warnings`."""

    def __init__(self, scenario: Scenario, grid: Grid, backend: str = "default") -> None:
        self._scenario, self.grid, self._backend = scenario, grid, backend
        self._model: Model | None = None
        self._model_positions: list[int] = []
        self._model_keys = [key for key in grid.axes if key.split(".")[0] not in PROJECTION_TABLES]

    def fresh(self) -> "PointRunner":
        """A runner that shares no model with this one."""
        return PointRunner(self._scenario, self.grid, self._backend)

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
        self._scenario = scenario = self._scenario.with_values(values)
        model_positions = [positions[key] for key in self._model_keys]
        if self._model is None or model_positions != self._model_positions:
            self._model = scenario.model(self._backend, self._model)
            self._model_positions = model_positions
        try:
            return self._model.project(**scenario.projection, progress=progress)
        except InputError:
            pass
        # The longer way fails too, but names the place in the scenario.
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
