"""Solving one scenario at many sets of values, side by side in vector lanes."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from hhme.scenario.document import plain
from hhme.scenario.scenario import Scenario

if TYPE_CHECKING:
    from hhme.model.model import Model
    from hhme.model.projection import Solved
    from hhme.stepping.tasks import Task

Values = Mapping[str, Any]
"""One set of values, by dotted key."""


class SolvedSet(NamedTuple):
    """A scenario with one set of values, and its calibrated model under its policies."""

    scenario: Scenario
    model: "Model"
    solved: "Solved | None"
    """None if the scenario has no [run]."""


class SetSolver:
    """Solves sets of values on one thread. Each reuses what it can of the one before.

    Files are read, a structure is assembled and a model is calibrated only when a key that they
    depend on changes. An answer does not depend on which sets came before it or run beside it.
    """

    def __init__(self, scenario: Scenario, backend: str = "default") -> None:
        self._base = self._scenario = scenario
        self._backend = backend
        self._values: Values = {}
        self._modelled: tuple[Scenario, Model] | None = None
        # The last scenario whose model was asked for, and whether it needed a new one.
        self._asked: Scenario | None = None
        self._was_new = False

    @property
    def has_model(self) -> bool:
        return self._modelled is not None

    def forget(self) -> None:
        """Let go of the last model."""
        self._modelled = None

    def solve(
        self, sets: Iterable[Values], lanes: bool = True
    ) -> Iterator[tuple[int, SolvedSet | Exception]]:
        """Yield each set's number and its answer, or the error that ended it, as it finishes.

        With `lanes`, every set that can have a lane gets one, even if it is the only one. Without,
        none does, which is quicker for one or two sets and differs by rounding.
        """
        return in_lanes((self._task(values) for values in sets), lanes)

    def scenario(self, values: Values) -> Scenario:
        """The scenario with these values."""
        last, values = self._values, {key: plain(value) for key, value in values.items()}
        if list(values) != list(last) or any(value is None for value in values.values()):
            scenario = self._base.with_values(values)
        else:
            # Keys of one table may overlap, so they are set all together or not at all.
            tables = {_table(key) for key in values if not _same(values[key], last[key])}
            changed = {key: value for key, value in values.items() if _table(key) in tables}
            scenario = self._scenario.with_values(changed) if changed else self._scenario
        self._scenario, self._values = scenario, values
        return scenario

    def model(self, scenario: Scenario) -> "Task[Model]":
        """The calibrated model, without policies, of the scenario that `scenario` last gave.

        While every set needs a new model, each waits to be calibrated beside others. Otherwise it
        is calibrated at once, so that the sets after it can use the same model.
        """
        from hhme.stepping.tasks import solve_alone

        new = self._asked is not None and not scenario.has_model_of(self._asked)
        waits, self._asked, self._was_new = new and self._was_new, scenario, new
        task = scenario.model_after(self._modelled, self._backend)
        model = (yield from task) if waits else solve_alone(task)
        self._modelled = scenario, model
        return model

    def _task(self, values: Values) -> "Task[SolvedSet]":
        scenario = self.scenario(values)
        model = yield from self.model(scenario)
        if not scenario.has_run:
            return SolvedSet(scenario, model.under(scenario.policies), None)
        solved = yield from scenario.projecting(model)
        return SolvedSet(scenario, solved.model, solved)


def in_lanes(tasks: "Iterable[Task[Any]]", lanes: bool) -> Iterator[tuple[int, Any]]:
    """Each task's number and its answer or error. Other tasks never decide if it gets a lane."""
    from hhme.stepping.tasks import solve_alone
    from hhme.stepping.together import solve_together

    if lanes:
        yield from solve_together(tasks, fewest=1)
        return
    for number, task in enumerate(tasks):
        try:
            answer = solve_alone(task)
        except Exception as error:
            answer = error
        yield number, answer


def _table(dotted: str) -> str:
    return dotted.partition(".")[0]


def _same(one: object, other: object) -> bool:
    """Equal and of one type throughout, for a table that takes 1 may refuse 1.0 or True."""
    return repr(one) == repr(other)
