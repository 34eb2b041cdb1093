"""Solving many tasks: like legs side by side in vector lanes, and like jobs in one call."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from hhme import limits
from hhme.kernels.lanes import LANES
from hhme.stepping.integrator import Leg
from hhme.stepping.lockstep import Lockstep
from hhme.stepping.tasks import Answer, Job, Task, answers_to, outcome_of, resume

if TYPE_CHECKING:
    from hhme.backends.system import System

MOST_UNDER_WAY = 5 * LANES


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

    Only a few dozen tasks are under way at a time, so memory does not grow with their number. A leg
    is solved alone if its model is large, stiff, in groups or on PETSc, or if fewer than `fewest`
    legs of its kind are under way. Alone or in a lane, its answer is the same to the tolerance.
    """
    return _Scheduler(tasks, fewest).run()


class _Scheduler(Generic[Answer]):
    """Full lanes are stepped first. Meanwhile jobs pile up, so that each call serves many."""

    def __init__(self, tasks: Iterable[Task[Answer]], fewest: int) -> None:
        self._new, self._fewest = enumerate(tasks), fewest
        self._under_way: dict[int, Task[Answer]] = {}
        self._kinds: dict[tuple[object, ...], _Kind] = {}
        self._jobs: dict[Hashable, dict[int, Job]] = {}
        self._answered: deque[tuple[int, Any]] = deque()
        self._finished: list[tuple[int, Answer | Exception]] = []

    def run(self) -> Iterator[tuple[int, Answer | Exception]]:
        try:
            while self._work():
                yield from self._finished
                self._finished = []
        finally:
            # After an interrupt, or if the caller stops early, tasks let go of what they hold.
            for task in self._under_way.values():
                task.close()

    def _work(self) -> bool:
        """Do the next thing, if anything is left."""
        if self._answered:
            # One at a time, as a task may go on to long work alone, and the others be saved first.
            self._resume(*self._answered.popleft())
            return True
        key, kind = max(self._kinds.items(), key=lambda item: len(item[1]), default=((), _Kind()))
        if len(kind) < LANES and (self._start_one() or self._do_jobs()):
            return True
        if not kind:
            return False
        if kind.lanes is None and len(kind) < self._fewest:
            number, leg, _ = kind.waiting.popleft()
            self._resume(number, outcome_of(leg))
        else:
            self._step_until_one_ends(kind)
        if not kind and len(self._kinds) > 1:
            del self._kinds[key]
        return True

    def _start_one(self) -> bool:
        """Start the next task, if there is one and there is room for it."""
        for number, task in self._new if len(self._under_way) < MOST_UNDER_WAY else ():
            self._under_way[number] = task
            self._resume(number, None)
            return True
        return False

    def _do_jobs(self) -> bool:
        """Those of the kind that most tasks wait for."""
        if not self._jobs:
            return False
        jobs = self._jobs.pop(max(self._jobs, key=lambda key: len(self._jobs[key])))
        self._answered += zip(jobs, _outcomes_of(list(jobs.values())), strict=True)
        return True

    def _step_until_one_ends(self, kind: _Kind) -> None:
        lanes = kind.lanes = kind.lanes or Lockstep(kind.waiting[0].leg.problem.system)
        while kind.waiting and lanes.busy < LANES:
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

    def _resume(self, number: int, outcome: Any) -> None:
        """Take a task on to the next request that it can share with others, or to its end."""
        task = self._under_way[number]
        try:
            while not self._put_off(number, request := resume(task, outcome)):
                outcome = outcome_of(request)
            return
        except StopIteration as end:
            self._finished.append((number, end.value))
        except Exception as failure:
            self._finished.append((number, failure))
        del self._under_way[number]

    def _put_off(self, number: int, request: Leg | Job) -> bool:
        """Queue a request that can be shared with other tasks, and say whether it can."""
        if isinstance(request, Job):
            if request.kind is not None:
                self._jobs.setdefault((request.function, request.kind), {})[number] = request
            return request.kind is not None
        system = request.problem.system
        if not fits_a_lane(system):
            return False
        try:
            fastest_rate, stiff = system.backend.stiffness(request.problem)
        except Exception:
            return False  # it fails again alone, and that error is raised within its task
        if not stiff:
            kind = self._kinds.setdefault(Lockstep.kind_of(system), _Kind())
            kind.waiting.append(_Waiting(number, request, fastest_rate))
        return not stiff


def fits_a_lane(system: "System") -> bool:
    """Whether a system is small and plain enough to be solved beside others."""
    small = len(system.tables) == 1 and system.size <= limits.BATCHED_STATES
    return small and system.backend.thread_safe and not system.structure.class_means


def _outcomes_of(jobs: list[Job]) -> Sequence[Any]:
    """If the call for all of them fails, each is done alone, so that one spoils no other."""
    if len(jobs) > 1:
        with suppress(Exception):
            return answers_to(jobs)
    return [outcome_of(job) for job in jobs]
