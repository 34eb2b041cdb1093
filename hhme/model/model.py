"""A population, a disease, contacts and transmission rates."""

import datetime
import os
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Literal, get_args

from numpy.typing import ArrayLike

from hhme.calibrate.start import ImmunityFrom
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day
from hhme.describe.disease import Disease
from hhme.describe.households import StateFunction
from hhme.describe.imports import Imports
from hhme.describe.mixing import Mixing
from hhme.describe.outcome import Outcome
from hhme.describe.policy import Policy
from hhme.describe.population import Population
from hhme.equations.parameters import Denominator, Parameters
from hhme.errors import InputError, concerning, unknown_name
from hhme.model.calibration import calibrate
from hhme.model.engine import Engine
from hhme.model.plan import Estimate
from hhme.model.projection import Projection
from hhme.model.properties import Properties
from hhme.model.questions import Questions
from hhme.model.request import DEFAULT_TOLERANCE, Request
from hhme.model.standing import Standing, standing_changes
from hhme.project.run import Progress
from hhme.report.result import Result
from hhme.stepping.tasks import Task, solve_alone

_RATES = "beta_int", "density_exponent", "beta_ext"


@dataclass(frozen=True, eq=False, repr=False)
class Model(Properties, Questions):
    """A population, a disease, contacts and transmission rates.

    It never changes: `calibrate`, `replace` and `under` give new models, which share its work.

    Parameters
    ----------
    population
        The households.
    disease
        The compartments, and the moves between them.
    mixing
        The contacts between classes. It may be left out for a single class.
    beta_int
        The rate of transmission at home, per day and unit of `mixing.home`. Give it, or let
        `calibrate` fit it.
    density_exponent
        How transmission at home falls with household size, from 0 to 3. At 0 each pair keeps its
        rate, and at 1 a case's contacts are shared out among the housemates.
    beta_ext
        The transmission per contact of `mixing.outside`. Give it, or let `calibrate` fit it.
    denominator
        What transmission at home is divided by, to the power `density_exponent`: the "others"
        present, or those present of the infector's "class".
    backend
        "default", or "petsc" to solve with PETSc, over all ranks under MPI.

    Attributes
    ----------
    calibration
        The targets that `calibrate` was given, and how well they were met.

    Examples
    --------
    >>> import hhme
    >>> population = hhme.Population.named("england-wales-2011")
    >>> model = hhme.Model(population, hhme.sepir(), hhme.Mixing.named("uk"))
    >>> model.space.n_states
    8007
    """

    population: Population
    disease: Disease
    mixing: Mixing = None  # type: ignore[assignment]
    _: KW_ONLY
    beta_int: float | None = None
    density_exponent: float = 0.0
    beta_ext: float | None = None
    denominator: Denominator = "others"
    backend: str = "default"
    calibration: Calibration = field(init=False, default_factory=Calibration)
    _engine: Engine = field(init=False)

    def __post_init__(self) -> None:
        if self.mixing is None and len(getattr(self.population, "classes", ())) == 1:
            checks.settle(self, mixing=Mixing.uniform(self.population))
        for name, kind in (("population", Population), ("disease", Disease), ("mixing", Mixing)):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(
                    f"{name} must be an hhme.{kind.__name__}, not {value!r}", parameter=[name]
                )
        if self.denominator not in get_args(Denominator):
            with concerning("denominator"):
                raise unknown_name("denominator", self.denominator, get_args(Denominator))
        for name in ("beta_int", "beta_ext"):
            if (rate := getattr(self, name)) is not None:
                checks.settle(self, **{name: checks.number(rate, name)})
        with concerning("mixing"):
            mixing = self.mixing.averaged(self.population)
        exponent = checks.number(self.density_exponent, "density_exponent", 0, 3)
        checks.settle(self, mixing=mixing, density_exponent=exponent)
        parameters = Parameters(*(getattr(self, part.name) for part in fields(Parameters)))
        parameters.check()
        checks.settle(self, _engine=Engine(parameters, self.backend))

    def replace(self, **changes: Any) -> "Model":
        """A copy with other arguments. Its rates stay unless they are named, and none is refitted.

        Parameters
        ----------
        **changes
            Any arguments of `Model`.
        """
        other = replace(self, **changes)
        other._engine.inherit(self._engine)
        return other

    def calibrate(
        self,
        *,
        sitp: Sequence[float] | Mapping[int, float] | None = None,
        density_exponent: float | None = None,
        doubling_time: float | None = None,
        growth_rate: float | None = None,
        r_star: float | None = None,
    ) -> "Model":
        """A copy with transmission at home fitted to `sitp`, and then that outside to its growth.

        Give at most one of `doubling_time`, `growth_rate` and `r_star`. It sets `beta_ext`.

        Parameters
        ----------
        sitp
            The susceptible-infectious transmission probability: the chance that one case directly
            infects one given housemate. It is a list for household sizes 2, 3 and so on, or a
            mapping from size. It sets `beta_int` and `density_exponent`.
        density_exponent
            A value at which to hold the exponent while `beta_int` is fitted.
        doubling_time
            The time in which cases double early on, in days. A negative one is a halving time.
        growth_rate
            The early exponential growth rate, per day.
        r_star
            R*, the mean number of households that one household's outbreak infects early on.

        Examples
        --------
        >>> import hhme
        >>> pairs = hhme.Model(hhme.Population(["people"], [[2]], [1]), hhme.sir(infectious_days=5))
        >>> model = pairs.calibrate(sitp=[0.5], density_exponent=0, growth_rate=0.1)
        >>> round(model.beta_int, 4), round(model.growth_rate, 4)
        (0.2, 0.1)
        """
        targets = sitp, density_exponent, doubling_time, growth_rate, r_star
        return solve_alone(calibrating(self, *targets))

    def _with(self, engine: Engine, calibration: Calibration) -> "Model":
        """With the rates of `engine`, which differs from this model's in nothing else."""
        model, rates = copy(self), {name: getattr(engine.parameters, name) for name in _RATES}
        checks.settle(model, **rates, calibration=calibration, _engine=engine)
        return model

    def under(self, policies: Sequence[Policy]) -> "Model":
        """The model as policies leave it before day 0.

        It has their households, compartments and undated controls. Its growth rate, R* and start
        are those of a projection with them.

        Parameters
        ----------
        policies
            The policies, in the order in which they act.
        """
        return self._under(standing_changes(self._engine.parameters, policies))

    def _under(self, standing: Standing) -> "Model":
        if not standing.changes:
            return self
        if standing.changes.keys() <= set(_RATES):
            return self._with(self._engine.with_rates(**standing.changes), Calibration())
        model = self.replace(**standing.changes)
        model._engine.owners = standing.owners
        return model

    def project(
        self,
        days: Day,
        *,
        prevalence: float = 0.0,
        immunity: float = 0.0,
        immunity_from: ImmunityFrom = "early_growth",
        start: ArrayLike | Mapping[str, PerClass] | None = None,
        policies: Sequence[Policy] = (),
        imports: Imports = 0.0,
        start_date: datetime.date | str | None = None,
        times: Sequence[Day] | None = None,
        observe: Mapping[str, StateFunction] | None = None,
        outcomes: Sequence[Outcome] = (),
        people: float | None = None,
        take_off: bool | Literal["curve"] = False,
        keep_distributions: bool = False,
        tolerance: float = DEFAULT_TOLERANCE,
        progress: Progress | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_every: float | None = None,
    ) -> Result:
        """Solve the master equations from day 0.

        Parameters
        ----------
        days
            The length of the run in days, or the date on which it ends.
        prevalence, immunity, immunity_from
            The shares of everyone who are newly infected and recovered on day 0, and how they are
            spread, as in `Model.start`. By default everyone is susceptible.
        start
            A start in place of those: a whole `H`, or shares of people by compartment, who are
            placed independently.
        policies
            Controls and other policies.
        imports
            Imported infections per susceptible person and day: a number, one for each class, an
            `ImportSeries`, or a function of the day. With variants they are the first's, unless a
            mapping gives them by variant.
        start_date
            The date of day 0. Any other date needs it.
        times
            The days or dates at which to give results, besides the end. By default they are daily.
        observe
            Functions of `Households` by name. Their means go into `Result.observed`.
        outcomes
            Such things as admissions and deaths.
        people
            The head count of the population. With it, tables and reports also give numbers of
            people.
        take_off
            Whether to add the chance that one introduction takes off on day 0. With "curve" it is
            given at every output time too.
        keep_distributions
            Whether to keep `H` at every output time, in `Result.distributions`.
        tolerance
            The solver's error tolerance, from 1e-13 to 0.01.
        progress
            A function that is called with the share of the work done, from 0 to 1.
        checkpoint
            A folder in which to save the run as it goes. The run carries on from what is there.
        checkpoint_every
            The time between saves, in seconds. By default it is 600.

        Examples
        --------
        >>> import hhme
        >>> town = hhme.Population(["people"], [[1], [2], [4]], [30, 40, 30])
        >>> model = hhme.Model(town, hhme.seir(), beta_int=0.05).calibrate(doubling_time=5)
        >>> free = model.project(200, prevalence=1e-4)
        >>> lockdown = hhme.Control(start=30, end=90, between=0.3)
        >>> locked = model.project(200, prevalence=1e-4, policies=[lockdown])
        >>> locked.peak_day["I"] > 90 > free.peak_day["I"]
        True
        """
        request = Request(
            days=days,
            prevalence=prevalence,
            immunity=immunity,
            immunity_from=immunity_from,
            start=start,
            policies=policies,
            imports=imports,
            start_date=start_date,
            times=times,
            observe=observe,
            outcomes=outcomes,
            people=people,
            take_off=take_off,
            keep_distributions=keep_distributions,
            tolerance=tolerance,
            progress=progress,
            checkpoint=checkpoint,
            checkpoint_every=checkpoint_every,
        )
        return solve_alone(planned(self, request).solve()).result()

    def estimate(
        self,
        days: Day,
        *,
        policies: Sequence[Policy] = (),
        imports: Imports = 0.0,
        start_date: datetime.date | str | None = None,
        observe: Mapping[str, StateFunction] | None = None,
        outcomes: Sequence[Outcome] = (),
        times: Sequence[Day] | None = None,
        keep_distributions: bool = False,
        take_off: bool | Literal["curve"] = False,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> Estimate:
        """Check a projection and size it up, without solving. Raises if it will not fit in memory.

        Parameters
        ----------
        days, policies, imports, start_date, observe, outcomes, times
            As in `project`.
        keep_distributions, take_off, tolerance
            As in `project`.
        """
        request = Request(
            days,
            policies=policies,
            imports=imports,
            start_date=start_date,
            observe=observe,
            outcomes=outcomes,
            times=times,
            keep_distributions=keep_distributions,
            take_off=take_off,
            tolerance=tolerance,
        )
        return planned(self, request).estimate()

    def _planned(self, request: Request) -> Projection:
        return planned(self, request)

    def __repr__(self) -> str:
        rates = {name: getattr(self, name) for name in _RATES}
        shown = [
            f"{name} {'unset' if x is None else format(x, '.4g')}" for name, x in rates.items()
        ]
        return (
            f"<Model of {' '.join(self.disease.reported)} in {', '.join(self.population.classes)}: "
            f"{self.space.n_states:,} states, {', '.join(shown)}>"
        )


def calibrating(model: Model, *targets: Any, **named: Any) -> Task[Model]:
    """`Model.calibrate`, as a task that can be solved together with others."""
    return model._with(*(yield from calibrate(model._engine, model.calibration, *targets, **named)))


def planned(model: Model, request: Request) -> Projection:
    """A checked projection, which can be sized up, solved alone, or solved together with others."""
    standing = standing_changes(model._engine.parameters, request.policies)
    under = model._under(standing)
    return Projection(model, under, under._engine, standing.stages, request)
