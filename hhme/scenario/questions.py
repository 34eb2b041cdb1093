"""The methods of `Scenario` that solve for an answer directly."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

import numpy as np

from hhme import limits
from hhme.describe import checks
from hhme.errors import InputError, SolverError, unknown_name

if TYPE_CHECKING:
    from hhme.model.answers import Equilibrium, FinalSize, TakeOff
    from hhme.model.model import Model
    from hhme.scenario.scenario import Scenario

Figure = Literal["r_star", "growth_rate", "take_off", "final_size"]

THRESHOLDS = {"r_star": 1.0, "growth_rate": 0.0}
_INTERVALS = 8  # in which the range is searched for crossings
_CONDITIONS = {
    "immunity": 0.0,
    "immunity_from": "early_growth",
    "start": None,
    "policies": (),
    "start_date": None,
}


class ScenarioQuestions:
    """A base of `Scenario`. Its policies must be in force from day 0 on, and never change."""

    if TYPE_CHECKING:

        @property
        def projection(self) -> dict[str, Any]: ...
        def model(self, backend: str = "default", reuse: Model | None = None) -> Model: ...
        def _locating_errors(self) -> AbstractContextManager[None]: ...

    def take_off(self, backend: str = "default") -> "TakeOff":
        """The chance that one introduction takes off: see `Model.take_off`.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        """
        return self._take_off(self.model(backend))

    def final_size(self, backend: str = "default") -> "FinalSize":
        """Infections per person until the epidemic is over: see `Model.final_size`.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        """
        return self._final_size(self.model(backend))

    def equilibrium(self, backend: str = "default") -> "Equilibrium":
        """The state at which a model with waning settles: see `Model.equilibrium`.

        Parameters
        ----------
        backend
            "default", or "petsc" to solve with PETSc, over all ranks under MPI.
        """
        model, given = self.model(backend), self.projection
        with self._locating_errors():
            keys = "start", "policies", "imports", "start_date"
            return model.equilibrium(**{key: given[key] for key in keys})

    def critical_value(
        self,
        key: str,
        low: float = 0.0,
        high: float = 1.0,
        *,
        of: Figure = "r_star",
        target: float | None = None,
        backend: str = "default",
    ) -> float:
        """The value of a key at which R*, or another figure, meets a target.

        Parameters
        ----------
        key : str
            A dotted key, such as "controls.0.between". Each value is calibrated afresh.
        low, high : float
            The range to search, in the key's own units. It must hold one such value.
        of : {"r_star", "growth_rate", "take_off", "final_size"}
            The figure, under the scenario's policies and with its start's immunity.
        target : float, optional
            By default 1 for R*, and 0 per day for the growth rate. The others need a share.
        backend : str
            What solves the model.
        """
        low, high = checks.number(low, "low", -math.inf), checks.number(high, "high", -math.inf)
        if not low < high:
            raise InputError(f"low ({low:g}) must be less than high ({high:g})")
        goal, model = _checked_target(of, target), None

        @cache
        def figure(value: float) -> float:
            nonlocal model
            scenario = cast("Scenario", self).with_values({key: value})
            model = scenario.model(backend, model)
            return scenario._figure(of, model)

        return _only_root(figure, goal, low, high, key, of)

    def _conditions(self) -> dict[str, Any]:
        given = self.projection
        return {key: given.get(key, default) for key, default in _CONDITIONS.items()}

    def _take_off(self, model: "Model") -> "TakeOff":
        with self._locating_errors():
            return model.take_off(**self._conditions())

    def _final_size(self, model: "Model") -> "FinalSize":
        imports = self.projection["imports"]
        with self._locating_errors():
            if not isinstance(imports, float | int | tuple | list) or np.any(imports):
                raise InputError(
                    "the final size is that of an epidemic with no imports. Leave them out and "
                    "give the start cases, or run the scenario",
                    parameter=["imports"],
                )
            return model.final_size(prevalence=self.projection["prevalence"], **self._conditions())

    def _figure(self, name: Figure, model: "Model") -> float:
        from hhme.model.model import planned
        from hhme.model.questions import as_it_stands
        from hhme.model.request import Request
        from hhme.model.unchanging import Unchanging

        if name not in THRESHOLDS:
            return (self._take_off if name == "take_off" else self._final_size)(model).overall
        with self._locating_errors():
            request = Request(limits.DAYS, times=[], **self._conditions())
            growth = as_it_stands(Unchanging(planned(model, request), name))[1]
        return growth.r_star if name == "r_star" else growth.rate


def _checked_target(figure: str, target: float | None) -> float:
    if figure not in get_args(Figure):
        raise unknown_name("figure", figure, get_args(Figure))
    if target is None:
        if figure not in THRESHOLDS:
            raise InputError(f"{figure} needs a target. It reaches 0 where r_star falls to 1")
        return THRESHOLDS[figure]
    if figure == "growth_rate":
        return checks.number(target, "target", -math.inf)
    return checks.number(target, "target", above=True)


def _only_root(
    figure: Callable[[float], float], target: float, low: float, high: float, key: str, name: str
) -> float:
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        """Bounded, as R* may be infinite, and 0 within rounding error."""
        miss = math.atan(figure(value) - target)
        return miss if abs(miss) > 1e-12 * (abs(target) or 1) else 0.0

    values, span = np.linspace(low, high, _INTERVALS + 1).tolist(), f"from {low:g} to {high:g}"
    found = [(x, x) for x in values if excess(x) == 0]
    found += [(a, b) for a, b in pairwise(values) if excess(a) * excess(b) < 0]
    if not found:
        seen = sorted(map(figure, values))
        raise InputError(
            f"no value of {key} {span} brings {name} to {target:g}: in {len(seen)} trials it "
            f"stays between {seen[0]:.6g} and {seen[-1]:.6g}"
        )
    if len(found) > 1:
        near = ", ".join(f"{(a + b) / 2:.3g}" for a, b in sorted(found))
        raise InputError(
            f"several values of {key} {span} bring {name} to {target:g}, near {near}. "
            "Give a narrower range"
        )
    [(first, last)] = found
    root, outcome = first, None
    if first < last:
        root, outcome = brentq(
            excess, first, last, xtol=1e-14 * (high - low), rtol=1e-11, full_output=True, disp=False
        )
    if outcome is not None and not outcome.converged:
        raise SolverError(f"the critical value of {key} was not found: {outcome.flag}")
    if abs(excess(root)) > 1e-5 * (abs(target) or 1):
        raise InputError(f"{name} jumps past {target:g} at {key} = {root:.6g}, and never equals it")
    return float(root)
