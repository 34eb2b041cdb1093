"""A campaign of vaccination, as a flow with a coverage."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

import hhme
from hhme.plugin import Floats, check, errors_at, set_fields
from hhme_vaccination.rollout import Rollout, coverage_on


@dataclass(frozen=True)
class Vaccination(hhme.Policy):
    """Doses go to people whatever their state, and move those in `source` to `target`.

    Campaigns reach people independently of one another. Each adds the measure and the series
    `doses_given`, per person, which count any doses from before day 0.

    Parameters
    ----------
    source, target : str
        Compartments of the disease. An infection from `target` says how well the vaccine protects.
    coverage : float or sequence of float
        By class, the share that this campaign reaches, from 0 to 1.
    start : float or date, optional
        Without it, the campaign was done before day 0, and shapes the growth rate and the start.
    end : float or date, optional
        The day on which a rollout stops, even if it is short of its coverage.
    doses_per_day : float, optional
        A share of everyone. Without it, the campaign happens at once.
    order : sequence of str, optional
        The classes that are dosed, each up to its coverage before the next. By default all advance
        together, and reach their coverages on the same day.
    whole_households : bool
        Whether each household takes part as a whole or not at all. The classes that are dosed must
        then share one coverage.
    label : str, optional
        Its name in results and plots.
    """

    source: str
    target: str
    _: KW_ONLY
    coverage: float | Sequence[float]
    start: hhme.Day | None = None
    end: hhme.Day | None = None
    doses_per_day: float | None = None
    order: Sequence[str] | None = None
    whole_households: bool = False
    label: str = ""

    def __post_init__(self) -> None:
        for name in ("source", "target", "label"):
            if not isinstance(given := getattr(self, name), str):
                raise hhme.InputError(f"{name} must be text, not {given!r}", parameter=[name])
        if self.source == self.target:
            message = f"the doses would leave people in {self.source}, where they are"
            raise hhme.InputError(message, parameter=["target"])
        if not isinstance(self.whole_households, bool):
            message = f"whole_households must be true or false, not {self.whole_households!r}"
            raise hhme.InputError(message, parameter=["whole_households"])
        pace = self.doses_per_day
        set_fields(
            self,
            coverage=_checked_coverage(self.coverage),
            start=None if self.start is None else check.day(self.start, "start"),
            end=None if self.end is None else check.day(self.end, "end"),
            doses_per_day=None if pace is None else check.number(pace, "doses_per_day"),
            order=None if self.order is None else _checked_order(self.order),
            label=self.label or f"Vaccination ({self.source} → {self.target})",
        )
        self._check_timing()

    def _check_timing(self) -> None:
        pace, start, end = self.doses_per_day, self.start, self.end
        if pace is not None and pace > 1:
            key, cause = "doses_per_day", f"is {pace:g}, but must be a share of everyone"
        elif pace is not None and start is None:
            key, cause = "doses_per_day", "needs a start; without one, all was done before day 0"
        elif pace is None and end is not None:
            key, cause = "end", "needs doses_per_day; without it, the campaign happens at once"
        elif end is not None and type(start) is type(end) and end <= start:  # type: ignore[operator]
            key, cause = "end", f"({end}) must come after start ({start})"
        elif pace is not None and self.whole_households and len(self.order or ()) > 1:
            key, cause = "order", "cannot go with whole_households, whose members are dosed at once"
        else:
            return
        raise hhme.InputError(f"{key} {cause}", parameter=[key])

    def period(self) -> tuple[hhme.Day | None, None]:
        """It has no end, as the protection lasts when the doses have stopped."""
        return self.start, None

    def change_disease(self, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
        self._check_compartments(disease)
        wanted, reached = self._wanted(classes), self._reached(classes)
        if np.ndim(self.coverage) and (left_out := np.array(classes)[wanted != reached]).size:
            _warn(
                f"{self.label}: {left_out[0]} have a coverage, but get no doses, not being in order"
            )
        flow = hhme.Flow(
            self.source,
            self.target,
            coverage=self._course(classes),
            whole_households=self.whole_households,
        )
        return disease.extend(flows=[flow])

    def result_series(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, Floats]:
        """The doses given so far, per person of each class."""
        course = self._course(result.classes)
        if isinstance(course, Rollout):
            course = course.series(result.population, result.start_date)
        if isinstance(course, hhme.Series):
            return {"doses_given": coverage_on(course, result)}
        return {"doses_given": np.tile(course, (len(result.days), 1))}

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """The doses given by the end of the run, per person."""
        by_class, population = self.result_series(result, record)["doses_given"], result.population
        return {"doses_given": float(by_class[-1] @ population.class_means / population.mean_size)}

    def per_person_measures(self) -> Sequence[str]:
        return ("doses_given",)

    def _course(self, classes: Sequence[str]) -> tuple[float, ...] | hhme.Series | Rollout:
        reached = tuple(self._reached(classes).tolist())
        if self.start is None:
            return reached
        if self.doses_per_day is None:
            return hhme.Series([self.start], [reached])
        dosed = self._dosed(classes)
        turns = (dosed,) if self.order is None else tuple((each,) for each in dosed)
        return Rollout(reached, turns, self.doses_per_day, self.start, self.end)

    def _wanted(self, classes: Sequence[str]) -> Floats:
        if np.ndim(self.coverage) and np.size(self.coverage) != len(classes):
            raise hhme.InputError(
                f"coverage has {np.size(self.coverage)} values, but there are {len(classes)} "
                f"classes: {', '.join(classes)}",
                parameter=["coverage"],
            )
        return np.broadcast_to(np.array(self.coverage), len(classes))

    def _reached(self, classes: Sequence[str]) -> Floats:
        """The coverage of each class, which is 0 if the order leaves it out."""
        return self._wanted(classes) * np.isin(np.arange(len(classes)), self._dosed(classes))

    def _dosed(self, classes: Sequence[str]) -> tuple[int, ...]:
        with errors_at("order", "order"):
            names = [check.class_name(name, classes) for name in self.order or classes]
            if twice := [name for name in names if names.count(name) > 1]:
                raise hhme.InputError(f"{twice[0]!r} appears twice")
        return tuple(map(classes.index, names))

    def _check_compartments(self, disease: hhme.Disease) -> None:
        with errors_at("the compartment that doses move people from", "source"):
            sources = disease.members(self.source)
        with errors_at("the compartment that doses move people to", "target"):
            target = disease.members(self.target)[0]
        if target in disease.cases and sources[0] not in disease.cases:
            message = f"people in {self.target} are cases, so the doses would infect them"
            raise hhme.InputError(message, parameter=["target"])
        if self.whole_households and len(sources) > 1:
            message = f"whole_households needs one compartment, but {self.source} has stages"
            raise hhme.InputError(message, parameter=["whole_households"])
        earlier = {
            flow.target for flow in disease.flows if isinstance(flow.coverage, float | tuple)
        }
        if self.start is None and sources[0] not in {disease.susceptible[0], *earlier}:
            _warn(
                f"{self.label} was done before day 0, when nobody was in {self.source} unless the "
                "start's shares put them there. To reach the start's immune people, give start = 0"
            )
        if sources[0] in disease.susceptible and target not in disease.susceptible:
            _warn(
                f"households_infected counts those who move to {self.target} uninfected. To leave "
                "them out, give them a compartment of their own, with an infection from it that "
                "has susceptibility 0"
            )


def _warn(message: str) -> None:
    warnings.warn(message, hhme.HhmeWarning, stacklevel=2)


def _checked_coverage(given: object) -> float | tuple[float, ...]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, list | tuple):
        return tuple(check.number(share, "coverage", 0, 1) for share in given)
    return check.number(given, "coverage", 0, 1)


def _checked_order(given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        message = f"order must be a list of one or more classes, not {given!r}"
        raise hhme.InputError(message, parameter=["order"])
    return tuple(names)
