"""Solving many tasks, with the legs that have one structure side by side in vector lanes."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from hhme.kernels.lanes import SETS
from hhme.stepping.integrator import Answer, Leg, Task, solve_leg
from hhme.stepping.lockstep import Lockstep

_MOST_UNDER_WAY = 3 * SETS


class _Waiting(NamedTuple):
    number: int
    leg: Leg
    fastest_rate: float


@dataclass
class _Kind:
    """The legs that can share lanes, and the task in each lane."""

    waiting: deque[_Waiting] = field(default_factory=deque)
    lanes: Lockstep | None = None
    tasks: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.waiting) + len(self.tasks)


def solve_together(
    tasks: Iterable[Task[Answer]], fewest: int = 3
) -> Iterator[tuple[int, Answer | Exception]]:
    """Yield each task's number and its answer, or the error that ended it, as it finishes.

    Tasks are started only as lanes need them, so memory does not grow with their number. A leg is
    solved alone if its model is large, stiff, in groups or on PETSc, or if fewer than `fewest` legs
    of its kind are under way. Alone or in a lane, its answer is the same to the tolerance.
    """
    return _Scheduler(tasks, fewest).run()


class _Scheduler(Generic[Answer]):
    def __init__(self, tasks: Iterable[Task[Answer]], fewest: int) -> None:
        self._new, self._fewest = enumerate(tasks), fewest
        self._under_way: dict[int, Task[Answer]] = {}
        self._kinds: dict[tuple[object, ...], _Kind] = {}
        self._finished: list[tuple[int, Answer | Exception]] = []

    def run(self) -> Iterator[tuple[int, Answer | Exception]]:
        while True:
            yield from self._finished
            self._finished = []
            key, kind = max(
                self._kinds.items(), key=lambda item: len(item[1]), default=((), _Kind())
            )
            if len(kind) < SETS and len(self._under_way) < _MOST_UNDER_WAY and self._start_one():
                continue
            if not kind:
                return
            if kind.lanes is None and len(kind) < self._fewest:
                number, leg, _ = kind.waiting.popleft()
                self._resume(number, _error_of(leg))
            else:
                self._step_until_one_ends(kind)
            if not kind and len(self._kinds) > 1:
                del self._kinds[key]

    def _start_one(self) -> bool:
        for number, task in self._new:
            self._under_way[number] = task
            self._resume(number, None)
            return True
        return False

    def _step_until_one_ends(self, kind: _Kind) -> None:
        lanes = kind.lanes = kind.lanes or Lockstep(kind.waiting[0].leg.problem.system)
        while kind.waiting and lanes.busy < SETS:
            number, leg, fastest_rate = kind.waiting.popleft()
            try:
                kind.tasks[lanes.add(leg, fastest_rate)] = number
            except Exception as error:
                self._resume(number, error)
        ended: list[tuple[int, Exception | None]] = []
        while lanes.busy and not ended:
            ended = lanes.step()
        for lane, failure in ended:
            self._resume(kind.tasks.pop(lane), failure)

    def _resume(self, number: int, error: Exception | None) -> None:
        """Take a task on to its next leg that can have a lane, or to its end."""
        task = self._under_way[number]
        try:
            while True:
                leg = next(task) if error is None else task.throw(error)
                system = leg.problem.system
                if (
                    len(system.tables) == 1
                    and system.backend.thread_safe
                    and not system.structure.class_means
                ):
                    fastest_rate, stiff = system.backend.stiffness(leg.problem)
                    if not stiff:
                        kind = self._kinds.setdefault(Lockstep.kind_of(system), _Kind())
                        kind.waiting.append(_Waiting(number, leg, fastest_rate))
                        return
                error = _error_of(leg)
        except StopIteration as end:
            self._finished.append((number, end.value))
        except Exception as failure:
            self._finished.append((number, failure))
        del self._under_way[number]


def _error_of(leg: Leg) -> Exception | None:
    """Solve a leg alone."""
    try:
        solve_leg(leg)
    except Exception as error:
        return error
    return None
