"""A population, a disease, contacts and transmission rates."""

import datetime
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args

from numpy.typing import ArrayLike, NDArray

from hhme.arrays import Floats
from hhme.assemble.dynamics import Denominator, Dynamics
from hhme.backends import get_backend
from hhme.backends.workshop import Workshop
from hhme.calibrate.growth import Growth, Linearisation
from hhme.calibrate.modes import leading_modes
from hhme.calibrate.sitp import Sitp, fit_sitp, sitp_targets
from hhme.calibrate.start import checked_distribution, eigenvector_start
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day
from hhme.describe.disease import Disease
from hhme.describe.households import StateFunction
from hhme.describe.imports import Imports
from hhme.describe.mixing import Mixing
from hhme.describe.policy import Policy
from hhme.describe.population import Population
from hhme.enumerate.space import Space
from hhme.errors import HhmeWarning, InputError, unknown_name
from hhme.model import inspection
from hhme.model.projection import DEFAULT_TOLERANCE, Estimate, Projection, standing_changes
from hhme.project.run import Progress
from hhme.report.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Model:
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

    def __post_init__(self) -> None:
        if self.mixing is None and len(getattr(self.population, "classes", ())) == 1:
            checks.settle(self, mixing=Mixing.uniform(self.population))
        for name, kind in (("population", Population), ("disease", Disease), ("mixing", Mixing)):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be an hhme.{kind.__name__}, not {value!r}")
        if self.denominator not in get_args(Denominator):
            raise unknown_name("denominator", self.denominator, get_args(Denominator))
        for name in ("beta_int", "beta_ext"):
            if (rate := getattr(self, name)) is not None:
                checks.settle(self, **{name: checks.number(rate, name)})
        checks.settle(
            self,
            mixing=self.mixing.ordered(self.population.classes),
            density_exponent=checks.number(self.density_exponent, "density_exponent", 0, 1),
        )
        self._dynamics.check()

    def replace(self, **changes: Any) -> "Model":
        """A model with other constructor arguments. Rates stay unless named; none is refitted."""
        other = replace(self, **changes)
        shared: dict[str, object] = {}
        if other.backend == self.backend:
            shared["_workshop"] = self._workshop
        if other.population is self.population and other.disease is self.disease:
            shared["space"] = self.space
            if set(changes) <= {"beta_ext", "population", "disease"} and "_linear" in self.__dict__:
                shared["_linear"] = self._linear
        checks.settle(other, **shared)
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
            raise InputError("doubling_time must not be 0")
        if target:
            self._workshop.check_fits(self.space, self._early_dynamics)
        model = self if sitp is None else self._fitted(sitp_targets(sitp), density_exponent)
        if not target:
            return model
        linear = model._linear
        rate = math.log(2) / doubling_time if doubling_time else target.get("growth_rate")
        beta_ext = (
            linear.beta_for_r_star(target["r_star"]) if rate is None else linear.beta_for_rate(rate)
        )
        calibration = replace(model.calibration, growth_target=target)
        model = model.replace(beta_ext=beta_ext)
        checks.settle(model, calibration=calibration, _known_rate=rate)
        return model

    def _fitted(self, targets: dict[int, float], exponent: float | None) -> "Model":
        if exponent is not None:
            exponent = checks.number(exponent, "density_exponent", 0, 1)
        sitp = Sitp(self.population, self._early_dynamics)
        beta, exponent = fit_sitp(sitp, targets, exponent)
        fitted = {size: chance for size, chance in sitp(beta, exponent).items() if size in targets}
        calibration = Calibration(targets, fitted)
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
        changes = standing_changes(self, policies)
        return self.replace(**changes) if changes else self

    @property
    def growth_rate(self) -> float:
        """Per day, about the infection-free state."""
        return self._growth.rate

    @property
    def r_star(self) -> float:
        """Households infected by one household's outbreak, about the infection-free state."""
        return self._growth.r_star

    def eigenpairs(self, count: int = 1) -> tuple[NDArray[Any], NDArray[Any]]:
        """The leading eigenvalues of the model linearised about the infection-free state, by
        falling real part, and in a row for each its mode: a change to `H` of 1-norm 1.

        Both are complex. Modes cover the states with an active case, and are 0 elsewhere.
        """
        count = checks.whole_number(count, "count", 1, 1000)
        self._workshop.check_fits(
            self.space, self._early_dynamics, 32 * count * self.space.n_states
        )
        return leading_modes(self._linear, self._rate("beta_ext"), count)

    @property
    def sitp(self) -> dict[int, float]:
        """By household size: the chance that one case directly infects one given housemate."""
        sitp = Sitp(self.population, self._early_dynamics)
        return sitp(self._rate("beta_int"), self.density_exponent)

    @cached_property
    def space(self) -> Space:
        """The states, with a block for each composition."""
        return Space(self.population, self.disease)

    @property
    def states(self) -> "pd.DataFrame":
        """A row for each state, and a column for each class and compartment."""
        return inspection.state_table(self.space)

    @property
    def q_int(self) -> "csr_array":
        """Events within households, from row to column. Dated flows are left out."""
        return inspection.generator(self.space, self._dynamics).internal(self._rate("beta_int"))

    def q_ext(self, distribution: ArrayLike, imports: PerClass = 0.0) -> "csr_array":
        """Infection from outside the household, when the population is in `distribution`."""
        shares = checked_distribution(self.space, self.population, distribution)
        system = self._workshop.system(self.space, self._dynamics)
        force = inspection.outside_force(system, self.population, self._rate("beta_ext"), shares)
        force += checks.by_class(
            checks.per_class(imports, "imports"), system.dynamics.classes, "imports"
        )
        return inspection.generator(self.space, self._dynamics).external(force)

    def start(self, prevalence: float = 0.0, immunity: float = 0.0) -> Floats:
        """`H` with those shares newly infected and recovered, spread as in early growth."""
        return self._workshop.backend.whole(self.space, self._start(prevalence, immunity))

    def _start(self, prevalence: float, immunity: float) -> Floats:
        cases = checks.number(prevalence, "prevalence", 0, 1)
        recovered = checks.number(immunity, "immunity", 0, 1)
        return eigenvector_start(self._linear, self._growth.force, cases, recovered)

    def project(
        self,
        days: Day,
        *,
        prevalence: float = 0.0,
        immunity: float = 0.0,
        start: ArrayLike | Mapping[str, PerClass] | None = None,
        policies: Sequence[Policy] = (),
        imports: Imports = 0.0,
        start_date: datetime.date | str | None = None,
        times: Sequence[Day] | None = None,
        observe: Mapping[str, StateFunction] | None = None,
        keep_distributions: bool = False,
        tolerance: float = DEFAULT_TOLERANCE,
        progress: Progress | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_every: float | None = None,
    ) -> Result:
        """Solve the master equations for `days`, or until a date.

        The start is `self.start(prevalence, immunity)`, which by default is all susceptible, or
        else `start`: a whole `H`, or shares of people by compartment, placed independently.
        `imports` is a rate per susceptible person and day: a number, one per class, an
        `ImportSeries`, or a function of the day. Dates need `start_date`, which is day 0.
        Results are given daily, or at `times` and the end. `observe` names functions of a
        household's state to record the means of. `progress` is called with the share done.
        The run is saved in the folder `checkpoint` after every `checkpoint_every` seconds (600),
        and carries on from what that folder already holds.
        """
        projection = Projection(
            self, days, policies, imports, start_date, times, observe or {}, keep_distributions
        )
        return projection.solve(
            prevalence, immunity, start, tolerance, progress, checkpoint, checkpoint_every
        )

    def estimate(
        self,
        days: Day,
        *,
        policies: Sequence[Policy] = (),
        imports: Imports = 0.0,
        start_date: datetime.date | str | None = None,
        observe: Mapping[str, StateFunction] | None = None,
    ) -> Estimate:
        """Check a projection and size it up, without solving. Raises if it will not fit."""
        return Projection(self, days, policies, imports, start_date, None, observe or {}).estimate()

    def _rate(self, name: str) -> float:
        if (rate := getattr(self, name)) is None:
            raise InputError(f"the model has no {name} yet: give it, or call calibrate")
        return float(rate)

    @cached_property
    def _workshop(self) -> Workshop:
        return Workshop(get_backend(self.backend))

    @cached_property
    def _dynamics(self) -> Dynamics:
        return Dynamics(
            self.population.classes,
            self.disease,
            self.mixing,
            self.denominator,
            self.density_exponent,
            tuple(flow.start is flow.end is None for flow in self.disease.flows),
            tuple(scale.start is scale.end is None for scale in self.disease.outside_scales),
        )

    @cached_property
    def _early_dynamics(self) -> Dynamics:
        """Vaccination starts on day 0: with it, no infection-free state would stand still."""
        dynamics, origin = self._dynamics, self.disease.susceptible[0]
        flows = zip(self.disease.flows, dynamics.flows_on, strict=True)
        flows_on = tuple(on and flow.source != origin for flow, on in flows)
        return dynamics if flows_on == dynamics.flows_on else replace(dynamics, flows_on=flows_on)

    @cached_property
    def _linear(self) -> Linearisation:
        beta_int = self._rate("beta_int")
        system = self._workshop.system(self.space, self._early_dynamics)
        return Linearisation(system, self.population, beta_int)

    @cached_property
    def _growth(self) -> Growth:
        return self._linear.growth(self._rate("beta_ext"), self.__dict__.get("_known_rate"))

    def __repr__(self) -> str:
        rates = {name: getattr(self, name) for name in ("beta_int", "density_exponent", "beta_ext")}
        shown = [
            f"{name} {'unset' if x is None else format(x, '.4g')}" for name, x in rates.items()
        ]
        return (
            f"<Model of {' '.join(self.disease.reported)} in {', '.join(self.population.classes)}: "
            f"{self.space.n_states:,} states, {', '.join(shown)}>"
        )
