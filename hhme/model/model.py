"""A population, a disease, contacts and transmission rates."""

import datetime
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from numpy.typing import ArrayLike, NDArray

from hhme.arrays import Floats
from hhme.calibrate.given_start import checked_distribution
from hhme.calibrate.growth import beta_for_r_star, beta_for_rate
from hhme.calibrate.modes import leading_modes
from hhme.calibrate.sitp import Sitp, fit_sitp, sitp_targets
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
from hhme.enumerate.choice import advice_on_groups
from hhme.enumerate.space import Space
from hhme.equations.parameters import Denominator, Parameters
from hhme.errors import HhmeWarning, InputError, concerning, unknown_name
from hhme.model import inspection
from hhme.model.engine import Engine
from hhme.model.projection import Estimate, Projection
from hhme.model.questions import Questions
from hhme.model.request import DEFAULT_TOLERANCE, Request
from hhme.model.standing import Standing, standing_changes
from hhme.project.run import Progress
from hhme.report.result import Result
from hhme.stepping.integrator import solve_alone

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Model(Questions):
    """Immutable: `calibrate`, `replace` and `under` give new models that share assembled structure.

    `mixing` may be left out for a single class. `denominator` is what home transmission is divided
    by, to the power `density_exponent`: the "others" present, or those of the infector's "class".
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
        """A model with other constructor arguments. Rates stay unless named; none is refitted."""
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
        """Fit `beta_int` and `density_exponent` to `sitp`, then `beta_ext` to one growth target.

        `sitp` is a list for household sizes 2, 3, ..., or a mapping from size. Giving
        `density_exponent` holds it fixed. A negative `doubling_time` is a halving time.
        """
        given = {"doubling_time": doubling_time, "growth_rate": growth_rate, "r_star": r_star}
        target = {
            name: checks.number(value, name, 0 if name == "r_star" else -math.inf)
            for name, value in given.items()
            if value is not None
        }
        if len(target) > 1:
            raise InputError(f"give only one growth target, not {' and '.join(target)}")
        if sitp is None and (density_exponent is not None or not target):
            raise InputError("calibrate needs sitp, or a growth target without density_exponent")
        if doubling_time == 0:
            raise InputError("doubling_time must not be 0", parameter=["doubling_time"])
        if target:
            self._engine.check_fits()
        model = self
        if sitp is not None:
            if density_exponent is not None:
                density_exponent = checks.number(density_exponent, "density_exponent", 0, 3)
            with concerning("sitp"):
                model = self._fitted(sitp_targets(sitp), density_exponent)
        if not target:
            return model
        linear = model._engine.linearisation()
        rate = math.log(2) / doubling_time if doubling_time else target.get("growth_rate")
        with concerning(*target):
            if rate is None:
                beta_ext = beta_for_r_star(linear, target["r_star"])
            else:
                beta_ext = beta_for_rate(linear, rate)
        calibration = replace(model.calibration, growth_target=target)
        model = model.replace(beta_ext=beta_ext)
        checks.settle(model, calibration=calibration)
        return model

    def _fitted(self, targets: dict[int, float], exponent: float | None) -> "Model":
        sitp, given = Sitp(self._engine.early), exponent is not None
        beta, exponent = fit_sitp(sitp, targets, exponent)
        fitted = {size: chance for size, chance in sitp(beta, exponent).items() if size in targets}
        calibration = Calibration(targets, fitted, exponent_given=given)
        size, miss = max(calibration.sitp_residuals.items(), key=lambda item: abs(item[1]))
        if abs(miss) > 0.05:
            warnings.warn(
                f"the best fit gives a sitp of {fitted[size]:.3f} at size {size}, "
                f"for a target of {targets[size]:.3f}",
                HhmeWarning,
                stacklevel=3,
            )
        model = self.replace(beta_int=beta, density_exponent=exponent)
        checks.settle(model, calibration=calibration)
        return model

    def under(self, policies: Sequence[Policy]) -> "Model":
        """The model as `policies` leave it before day 0: with their households, compartments and
        undated controls. Its growth rate, R* and start are those of a projection with them."""
        return self._under(standing_changes(self._engine.parameters, policies))

    def _under(self, standing: Standing) -> "Model":
        if not standing.changes:
            return self
        model = self.replace(**standing.changes)
        model._engine.owners = standing.owners
        return model

    @property
    def growth_rate(self) -> float:
        """Per day, about the infection-free state."""
        return self._engine.growth()[1].rate

    @property
    def r_star(self) -> float:
        """Households infected by one household's outbreak, about the infection-free state."""
        return self._engine.growth()[1].r_star

    def eigenpairs(self, count: int = 1) -> tuple[NDArray[Any], NDArray[Any]]:
        """The leading eigenvalues of the model linearised about the infection-free state, by
        falling real part, and in a row for each its mode: a change to `H` of 1-norm 1.

        Both are complex. Modes cover the states with an active case, and are 0 elsewhere.
        """
        count = checks.whole_number(count, "count", 1, 1000)
        self._engine.check_fits(32 * count * self.space.n_states)
        return leading_modes(self._engine.linearisation(), self._engine.early.forcing(0), count)

    @property
    def sitp(self) -> dict[int, float]:
        """By household size: the chance that one case directly infects one given housemate."""
        return Sitp(self._engine.early)(self._engine.early.beta, self.density_exponent)

    @property
    def space(self) -> Space:
        """The states, with a block for each composition."""
        return self._engine.space

    @property
    def advice_on_size(self) -> str:
        """A sentence on how `home_groups` would shrink the model, or why not; or nothing."""
        engine = self._engine
        return advice_on_groups(engine.parameters, self.space.n_states) or engine.why_ungrouped

    @property
    def states(self) -> "pd.DataFrame":
        """A row for each state, and a column for each class and compartment."""
        return inspection.state_table(self.space)

    @property
    def q_int(self) -> "csr_array":
        """Events within households, from row to column. Dated flows are left out."""
        return inspection.q_int(self._engine)

    def q_ext(
        self, distribution: ArrayLike, imports: PerClass | Mapping[str, PerClass] = 0.0
    ) -> "csr_array":
        """Infection from outside the household, when the population is in `distribution`."""
        shares = checked_distribution(self.space, distribution)
        return inspection.q_ext(self._engine, shares, imports)

    def start(
        self,
        prevalence: float = 0.0,
        immunity: float = 0.0,
        *,
        immunity_from: ImmunityFrom = "early_growth",
    ) -> Floats:
        """`H` with those shares of everyone newly infected and recovered.

        They are spread as in early growth, which allows only a little immunity. With
        `immunity_from="epidemic"` the epidemic is run until it has left any share recovered.
        """
        began = self._engine.start(prevalence, immunity, immunity_from)
        return self._engine.backend.whole(self.space, began.shares)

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
        """Solve the master equations for `days`, or until a date.

        The start is that of `Model.start`, which by default is all susceptible, or else
        `start`: a whole `H`, or shares of people by compartment, placed independently.
        `imports` is a rate per susceptible person and day: a number, one per class, an
        `ImportSeries`, or a function of the day; with variants they are the first's, unless
        a mapping gives them by variant. Dates need `start_date`, which is day 0.
        Results are given daily, or at `times` and the end. `observe` names functions of a
        household's state to record the means of. `progress` is called with the share done.
        `outcomes` lists such things as admissions and deaths. With `people`, the population's head
        count, tables and reports also give numbers of people. `take_off` adds the chance that one
        introduction takes off on day 0, or with "curve" at every output time too.
        The run is saved in the folder `checkpoint` after every `checkpoint_every` seconds (600),
        and carries on from what that folder already holds.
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
        """Check a projection and size it up, without solving. Raises if it will not fit.

        The arguments are those of `project`.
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
        rates = {name: getattr(self, name) for name in ("beta_int", "density_exponent", "beta_ext")}
        shown = [
            f"{name} {'unset' if x is None else format(x, '.4g')}" for name, x in rates.items()
        ]
        return (
            f"<Model of {' '.join(self.disease.reported)} in {', '.join(self.population.classes)}: "
            f"{self.space.n_states:,} states, {', '.join(shown)}>"
        )


def planned(model: Model, request: Request) -> Projection:
    """A checked projection, which can be sized up, solved alone, or solved together with others."""
    standing = standing_changes(model._engine.parameters, request.policies)
    under = model._under(standing)
    return Projection(model, under, under._engine, standing.stages, request)
