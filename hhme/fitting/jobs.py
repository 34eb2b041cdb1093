"""Running the parts of a fit over processes or MPI ranks, and remembering their answers.

A job's answer depends only on its name and arguments. A fit therefore gives the same numbers on any
number of workers, and one that was interrupted resumes by looking up the jobs that it had done.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

from hhme.errors import InputError, SolverError
from hhme.mpi import collective
from hhme.resources.memory import bytes_available
from hhme.sweeps import process_workers
from hhme.sweeps.local_workers import environment
from hhme.sweeps.point import Outcome

_BYTES_PER_WORKER = 500e6


class _Runner(NamedTuple):
    job: Callable[..., Any]
    arguments: Sequence[Any]

    def run(self, number: int) -> Outcome:
        try:
            return Outcome(number, {"answer": _plain(self.job(*self.arguments[number]))})
        except InputError as error:
            return Outcome(number, fault="input", error=str(error))
        except Exception as error:
            return Outcome(number, fault="other", error=f"{type(error).__name__}: {error}")


class Jobs:
    """`done` has earlier answers by their digests, and `record` is told of each new one.

    With `comm`, every MPI rank must make the same calls, and each gets all the answers.
    """

    def __init__(
        self,
        workers: int,
        comm: Any,
        done: dict[str, Any],
        record: Callable[[str, Any], None],
    ) -> None:
        self._workers, self._comm, self._done, self._record = workers, comm, done, record

    def map(
        self,
        name: str,
        job: Callable[..., Any],
        arguments: Sequence[Sequence[Any]],
        progress: Callable[[float], None] = lambda _: None,
    ) -> list[Any]:
        """The answer of `job(*each)` for each of `arguments`. Arrays come and go as lists."""
        arguments = _plain(arguments)
        keys = [hashlib.sha256(json.dumps([name, x]).encode()).hexdigest() for x in arguments]
        waiting = [number for number, key in enumerate(keys) if key not in self._done]
        spread = self._over_ranks if self._comm else self._over_processes
        with closing(spread(_Runner(job, arguments), waiting)) as answers:  # type: ignore[type-var]
            for count, (number, answer) in enumerate(answers, len(keys) - len(waiting) + 1):
                self._done[keys[number]] = answer
                self._record(keys[number], answer)
                progress(count / len(keys))
        return [self._done[key] for key in keys]

    def _over_processes(self, runner: _Runner, waiting: list[int]) -> Iterator[tuple[int, Any]]:
        count = min(self._workers, len(waiting))
        if count > 1:
            count = min(count, int((memory := bytes_available()) / _BYTES_PER_WORKER))
        if count <= 1 or not process_workers.can_fork():
            for number in waiting:
                yield number, _plain(runner.job(*runner.arguments[number]))
            return
        outcomes = process_workers.over_processes(runner, waiting, count)  # type: ignore[arg-type]
        share = {"HHME_THREADS": "1", "HHME_MEMORY_GB": str(memory / count / 1e9)}
        with environment(**share), closing(outcomes):
            for outcome in outcomes:
                if outcome.summary is None:
                    raise (InputError if outcome.fault == "input" else SolverError)(outcome.error)
                yield outcome.point, outcome.summary["answer"]

    def _over_ranks(self, runner: _Runner, waiting: list[int]) -> Iterator[tuple[int, Any]]:
        comm = self._comm
        for first in range(0, len(waiting), comm.size):
            numbers, own = waiting[first : first + comm.size], ""
            with collective.together(comm):
                if comm.rank < len(numbers):
                    own = json.dumps(_plain(runner.job(*runner.arguments[numbers[comm.rank]])))
            for rank, number in enumerate(numbers):
                yield number, json.loads(collective.broadcast(comm, own, rank))


def _plain(value: Any) -> Any:
    """As it would come back from JSON, so that a resumed fit sees what a new one does."""
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))
