"""The methods of `Model` that solve for an answer directly, under policies that never change."""

import datetime
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats
from hhme.calibrate.growth import Growth, growth
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.start import ImmunityFrom, Start
from hhme.describe.checks import PerClass
from hhme.describe.imports import Imports
from hhme.describe.policy import Policy
from hhme.direct.branching import at_risk, take_off_chances
from hhme.direct.equilibrium import BASIS, equilibrium, infection_free, recurrence
from hhme.direct.final_size import final_infections, timing_matters
from hhme.errors import HhmeWarning, InputError, SolverError, TooLargeError
from hhme.model.answers import Equilibrium, FinalSize, TakeOff
from hhme.model.request import Request
from hhme.model.unchanging import Unchanging
from hhme.stepping.tasks import solve_alone

if TYPE_CHECKING:
    from hhme.model.model import Model
    from hhme.model.projection import Projection

OwnStart = ArrayLike | Mapping[str, PerClass] | None
Date = datetime.date | str | None

_SEED, _OVER = 1e-9, 1e-9  # cases as a share of everyone, and as a share of all infections


class Questions:
    """A base of `Model`. Policies must be in force from day 0 on, and never change."""

    if TYPE_CHECKING:

        def _planned(self, request: Request) -> Projection: ...

    def take_off(
        self,
        *,
        immunity: float = 0.0,
        immunity_from: ImmunityFrom = "early_growth",
        start: OwnStart = None,
        policies: Sequence[Policy] = (),
        start_date: Date = None,
    ) -> TakeOff:
        """The chance that one introduction of the first variant takes off.

        With `home_groups` it is solved on the full states, with the averaged `home`.

        Parameters
        ----------
        immunity, immunity_from, start, start_date
            As in `project`. Any cases in `start` are left out.
        policies : sequence of Policy
            They must be in force from day 0 on, and never change.

        Examples
        --------
        >>> import hhme
        >>> alone = hhme.Model(hhme.Population(["people"], [[1]], [1]), hhme.sir(), beta_int=0)
        >>> round(alone.calibrate(r_star=2).take_off().overall, 4)
        0.5
        """
        asked = Request(
            limits.DAYS, 0.0, immunity, immunity_from, start, policies, start_date=start_date
        )
        model, question = cast("Model", self), "the chance of take-off"
        fixed = self._unchanging(asked, question)
        if fixed.parameters.case_groups and isinstance(start, Mapping | None):
            full = model.replace(mixing=model.mixing.with_home_groups(None))
            try:
                fixed = full._unchanging(asked, question)
            except TooLargeError:
                raise TooLargeError(
                    f"{question} needs the class of every case in a household, and so the full "
                    f"{full.under(policies).space.n_states:,} states, which do not fit in memory. "
                    "Use smaller households or fewer classes",
                    parameter=["mixing", "home_groups"],
                ) from None
        linear, mode, beta_ext = as_it_stands(fixed)
        overall, by_class = take_off_chances(linear, beta_ext)
        named = zip(linear.population.classes, by_class.tolist(), strict=True)
        return TakeOff(overall, {name: x for name, x in named if not math.isnan(x)}, mode.r_star)

    def final_size(
        self,
        *,
        prevalence: float = 0.0,
        immunity: float = 0.0,
        immunity_from: ImmunityFrom = "early_growth",
        start: OwnStart = None,
        policies: Sequence[Policy] = (),
        start_date: Date = None,
    ) -> FinalSize:
        """Infections per person from day 0 until the epidemic is over.

        Parameters
        ----------
        prevalence, immunity, immunity_from, start, start_date
            As in `project`. With no cases, it is the size of an epidemic that takes off from few.
        policies : sequence of Policy
            They must be in force from day 0 on, and never change.

        Examples
        --------
        >>> import hhme
        >>> alone = hhme.Model(hhme.Population(["people"], [[1]], [1]), hhme.sir(), beta_int=0)
        >>> round(alone.calibrate(r_star=2).final_size().overall, 4)
        0.7968
        """
        asked = Request(
            limits.DAYS, prevalence, immunity, immunity_from, start, policies, start_date=start_date
        )
        fixed = self._unchanging(asked, "the final size")
        equations, system, population = fixed.equations, fixed.system, fixed.parameters.population
        began = fixed.start()
        if recurrence(system, equations, began.shares).again:
            raise InputError(
                "there is no final size, as people can be infected over and over. Ask for the "
                "equilibrium, or project",
                parameter=["disease"],
            )
        seeded = system.norms(began.shares)[0] > 0
        if not timing_matters(equations):
            force = None if seeded else _growth(fixed, began)[1].force
            infections = _per_person(
                final_infections(system, equations, began.shares, force), fixed
            )
            method: Any = "equation"
        else:
            if not seeded and (start is not None or fixed.susceptible_move):
                message = "the final size depends on when the epidemic begins: give the start cases"
                raise InputError(message, parameter=["prevalence" if start is None else "start"])
            given: dict[str, Any] = {
                "immunity": immunity,
                "immunity_from": immunity_from,
                "start": start,
            }
            given |= {"prevalence": prevalence if seeded else _SEED, "start_date": start_date}
            infections, method = (
                _integrated(cast("Model", self), fixed, policies, given),
                "integration",
            )
        by_class = dict(zip(population.classes, infections.tolist(), strict=True))
        return FinalSize(
            float(infections @ population.class_means / population.mean_size), by_class, method
        )

    def equilibrium(
        self,
        *,
        start: OwnStart = None,
        policies: Sequence[Policy] = (),
        imports: Imports = 0.0,
        start_date: Date = None,
    ) -> Equilibrium:
        """The state at which a model with waning settles, once every class and variant has cases.

        Parameters
        ----------
        start, start_date
            As in `project`. The start matters only if it puts people where they stay for ever.
        policies : sequence of Policy
            They must be in force from day 0 on, and never change.
        imports : float, or one for each class or variant
            A constant rate of infection per susceptible person and day.
        """
        asked = Request(
            limits.DAYS, start=start, policies=policies, imports=imports, start_date=start_date
        )
        fixed = self._unchanging(asked, "the equilibrium")
        given, system = fixed.parameters, fixed.system
        fixed.engine.check_fits(8 * BASIS * system.size)
        began = fixed.start()
        shares, force = equilibrium(system, fixed.equations, began.shares)
        if force.any() and not fixed.equations.forcing(0).imports.any():
            _warn_unless_it_invades(fixed, began)
        still = system.changed(system.rates.only(0 * system.rates.flows))
        infected = still.apply(shares, fixed.equations.beta, force, np.empty(system.size))
        entries = given.mask(infection.target for infection in given.disease.infections)
        incidence = system.read(infected)[system.readings.people] @ entries * force.any()
        groups = np.transpose([given.mask(names) for names in given.disease.reported.values()])
        people, size = (
            system.read(shares)[system.readings.people] @ groups,
            given.population.mean_size,
        )

        def by_compartment(row: Floats) -> dict[str, float]:
            return dict(zip(given.disease.reported, row.tolist(), strict=True))

        return Equilibrium(
            bool(force.any()),
            by_compartment(people.sum(axis=0) / size),
            dict(
                zip(given.classes, map(by_compartment, _per_person(people.T, fixed).T), strict=True)
            ),
            float(incidence.sum() / size),
            dict(zip(given.classes, _per_person(incidence, fixed).tolist(), strict=True)),
        )

    def _unchanging(self, request: Request, question: str) -> Unchanging:
        return Unchanging(self._planned(replace(request, times=[])), question)


def as_it_stands(fixed: Unchanging) -> tuple[Linearisation, Growth, float]:
    """The linearisation about the start without its cases, its growth, and `beta_ext`."""
    if fixed.vaccinating:
        raise fixed.refusal("people are still being vaccinated", ("disease",))
    began = fixed.start()
    return *_growth(fixed, began), fixed.parameters.rate("beta_ext")


def _growth(fixed: Unchanging, began: Start) -> tuple[Linearisation, Growth]:
    assert began.without_cases is not None
    linear = Linearisation(fixed.system, fixed.equations, began.without_cases)
    if not at_risk(linear).any():
        return linear, Growth(-math.inf, 0.0, np.zeros(len(linear.coupling)))
    return linear, solve_alone(growth(linear, fixed.parameters.rate("beta_ext")))


def _warn_unless_it_invades(fixed: Unchanging, began: Start) -> None:
    assert began.without_cases is not None
    if fixed.parameters.disease.variants:
        return
    free = infection_free(fixed.system, fixed.equations, began.without_cases)
    if (r_star := _growth(fixed, Start(free, free))[1].r_star) < 1 - 1e-6:
        warnings.warn(
            f"this equilibrium is reached only after a large epidemic: before one R* is "
            f"{r_star:.3g}, so a few cases die out",
            HhmeWarning,
            stacklevel=3,
        )


def _per_person(per_household: Floats, fixed: Unchanging) -> Floats:
    people = fixed.parameters.population.class_means
    return np.divide(per_household, people, out=np.zeros(per_household.shape), where=people > 0)


def _integrated(
    model: "Model", fixed: Unchanging, policies: Sequence[Policy], given: dict[str, Any]
) -> Floats:
    """Infections per person of each class, from ever longer projections until one has ended."""
    disease, days = fixed.parameters.disease, 500.0
    cases = [name for name, members in disease.reported.items() if members[0] in disease.cases]
    while True:
        result = model.project(days, **given, policies=policies, times=[0], tolerance=1e-8)
        first, left = np.sum([result.prevalence(name) for name in cases], axis=0)
        total = first + result.cumulative_infections()[-1]
        # A rare variant or class that is still growing has its epidemic ahead of it.
        if left <= _OVER * total and (left < 1e-100 or not result.rising_at_end):
            return np.array(result.infection_totals[-1])
        if days >= limits.DAYS:
            raise SolverError(
                f"the epidemic is not over after {days:,g} days: it has no final size"
            )
        days = min(4 * days, limits.DAYS)
