"""Tasks: work that leaves its heavy parts to whoever drives it, so that many can share them."""

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

from hhme.stepping.integrator import Leg, solve_leg

Given = TypeVar("Given")
Answer = TypeVar("Answer")


class Job(NamedTuple):
    """A computation that is quicker for many tasks at once. See `batched`."""

    function: Callable[[Sequence[Any]], Sequence[Any]]
    given: Any
    kind: Hashable


Task = Generator[Leg | Job, Any, Answer]
"""It is driven by `solve_alone` or by `solve_together`, which send it each job's answer."""


def batched(
    function: Callable[[Sequence[Given]], Sequence[Answer]], given: Given, kind: Hashable = ()
) -> Task[Answer]:
    """The answer for `given`, from one call of `function` for all tasks that wait with this `kind`.

    The function gives an answer for each of its inputs. That must not depend on the other inputs,
    even in the last bit, and the function must not warn or change its inputs. If it raises an
    error or gives another number of answers, it is called again for each input alone. A `kind` of
    None waits for no other task.
    """
    answer: Answer = yield Job(function, given, kind)
    return answer


def answers_to(jobs: Sequence[Job]) -> Sequence[Any]:
    """From one call of the function that they share."""
    answers = jobs[0].function([job.given for job in jobs])
    if len(answers) != len(jobs):
        raise RuntimeError(f"{jobs[0].function} gave {len(answers)} answers to {len(jobs)} jobs")
    return answers


def outcome_of(request: Leg | Job) -> Any:
    """The answer to one request by itself, or the error that it raised."""
    try:
        if isinstance(request, Job):
            return answers_to([request])[0]
        return solve_leg(request)
    except Exception as error:
        return error


def resume(task: Task[Answer], outcome: Any) -> Leg | Job:
    """The task's next request. An error is raised within it, so it can say what that concerns."""
    return task.throw(outcome) if isinstance(outcome, Exception) else task.send(outcome)


def solve_alone(task: Task[Answer]) -> Answer:
    outcome = None
    try:
        while True:
            outcome = outcome_of(resume(task, outcome))
    except StopIteration as end:
        answer: Answer = end.value
        return answer
