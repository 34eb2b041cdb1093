"""What is prepared in order to compute with a model, and kept for it and its relatives."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, get_args

from hhme.arrays import Floats, same_values
from hhme.backends import get_backend
from hhme.backends.backend import Backend
from hhme.backends.structure_cache import StructureCache
from hhme.calibrate.first_cases import FirstCases
from hhme.calibrate.growth import Growth, growth
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.past_epidemic import epidemic_start
from hhme.calibrate.sitp import Pairs, Sitp
from hhme.calibrate.start import ImmunityFrom, Start, all_susceptible, eigenvector_start
from hhme.describe import checks
from hhme.enumerate.choice import advice_on_groups, space_of
from hhme.enumerate.space import Space
from hhme.equations.case_groups import why_full_states
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings
from hhme.errors import InputError, TooLargeError, concerning, unknown_name
from hhme.stepping.tasks import Task

if TYPE_CHECKING:
    from hhme.backends.system import System


class Engine:
    """The state space, structures and linearisation of one set of parameters, each made on demand.

    `owners` gives the policy that added a part of the disease, by that part's path, for errors.
    """

    def __init__(self, parameters: Parameters, backend: str) -> None:
        self.parameters, self.backend_name = parameters, backend
        self.readings = Readings(parameters)
        self.owners: Mapping[tuple[str | int, ...], int] = {}
        self._space: Space | None = None
        self._cache: StructureCache | None = None
        self._pairs: Pairs | None = None
        self._linear: Linearisation | None = None
        self._checked = False  # whether `_linear` is known to be this engine's own
        # The last that an engine with these states has made, which a sweep's next point may share.
        self._latest: deque[Linearisation] = deque(maxlen=1)
        self._growth: tuple[Linearisation, Growth] | None = None

    def inherit(self, earlier: "Engine") -> None:
        """Share whatever a related model's engine has that can serve this one."""
        new, old = self.parameters, earlier.parameters
        if new.population is old.population and new.case_groups == old.case_groups:
            if new.disease is old.disease:
                self._space = earlier.space
            elif new.case_groups is None and new.has_events_of(old):
                self._space = earlier.space.with_disease(new.disease)
        self._pairs = earlier._pairs
        if self.backend_name == earlier.backend_name:
            self._cache = earlier.cache
            if self._space is not None:
                self._linear, self._latest = earlier._linear, earlier._latest

    def with_rates(self, **rates: float) -> "Engine":
        """With another `beta_int`, `beta_ext` or `density_exponent`."""
        rates = {name: checks.number(rate, name) for name, rate in rates.items()}
        other = Engine(self.parameters.with_rates(**rates), self.backend_name)
        other.inherit(self)
        other._checked = self._checked and rates.keys() == {"beta_ext"}
        return other

    @property
    def space(self) -> Space:
        if self._space is None:
            self._space = space_of(self.parameters)
        return self._space

    @property
    def cache(self) -> StructureCache:
        if self._cache is None:
            self._cache = StructureCache(get_backend(self.backend_name))
        return self._cache

    @property
    def backend(self) -> Backend:
        return self.cache.backend

    @cached_property
    def undated(self) -> Equations:
        return Equations.undated(self.parameters)

    @cached_property
    def early(self) -> Equations:
        """The equations of calibration, of the growth rate and of the start."""
        return self.undated.infection_free()

    @contextmanager
    def attributing(self) -> Iterator[None]:
        """Make an error in a function that a policy added concern that policy."""
        try:
            yield
        except InputError as error:
            for path, policy in self.owners.items():
                if error.parameter[: len(path)] == path:
                    error.parameter = ("policies", policy)
            raise

    def check_fits(self, extra_bytes: int = 0) -> None:
        backend = self.backend
        with concerning("population"):
            try:
                backend.check_fits(self.space, self.readings, extra_bytes)
            except TooLargeError as error:
                raise self.advised(error) from None

    def advised(self, error: TooLargeError) -> TooLargeError:
        """The refusal, with what `home_groups` would do for the model, or why they cannot."""
        advice = advice_on_groups(self.parameters, self.space.n_states) or self.why_ungrouped
        return TooLargeError(f"{error} {advice}".strip(), parameter=error.parameter)

    @property
    def why_ungrouped(self) -> str:
        """A sentence, if the model has `home_groups` but tracks its cases by class all the same."""
        cause = self.parameters.has_groups and why_full_states(self.parameters)
        return (
            f"With {cause}, tracking cases by group would not be exact. So home_groups only "
            f"averages home, and the model has its full {self.space.n_states:,} states."
            if cause
            else ""
        )

    def sitp(self) -> Sitp:
        if self._pairs is None or not self._pairs.serve(self.parameters):
            self._pairs = Pairs(self.parameters)
        return Sitp(self.parameters, self._pairs)

    def system(self, equations: Equations, space: Space | None = None) -> "System":
        """With users' functions as they are now. `space` is the households' by default."""
        given, rates = self.parameters, equations.rates
        roles = given.roles(rates.flows)
        kept = next((linear.system for linear in (self._linear, *self._latest) if linear), None)
        if kept is not None and space is None and not given.has_functions:
            own = kept.readings.parameters.disease is given.disease
            return kept.changed(rates, roles, None if own else self.readings)
        structure = self.cache.structure(space or self.space, self.readings)
        with self.attributing():
            values = structure.evaluate(self.readings)
        if kept is not None and kept.structure is structure:
            same = all(new.same_rates(old) for new, old in zip(values, kept.values, strict=True))
            if not self.backend.greatest(not same):
                return kept.changed(rates, roles)
        return self.backend.system(structure, self.readings, values, rates, roles)

    def linearisation(self) -> Linearisation:
        """About a population in which nobody has been infected."""
        if self._checked and self._linear is not None:
            return self._linear
        early = self.early
        beta, system = early.beta, self.system(early)
        known = [linear for linear in (self._linear, *self._latest) if linear]
        for kept in known:
            if (kept.system, kept.beta_int) == (system, beta) and same_values(
                kept.coupling, early.unit_coupling
            ):
                break
        else:
            kept = Linearisation(system, early, self._first_cases(system, known))
            self._latest.append(kept)
        # Users' functions may read variables that change, so they are evaluated in every call.
        self._linear, self._checked = kept, not self.parameters.has_functions
        return kept

    def _first_cases(self, system: "System", known: Sequence[Linearisation]) -> FirstCases:
        """Those of a relative serve if people are as susceptible: it has the same start."""
        weights = system.rates.relative_susceptibility
        for linear in known:
            if linear.system.structure is system.structure and same_values(
                linear.system.rates.relative_susceptibility, weights
            ):
                return linear.first
        base = all_susceptible(system.structure, self.space)
        return FirstCases(system, self.after_campaigns(system, base))

    def after_campaigns(self, system: "System", shares: Floats) -> Floats:
        """With the campaigns that were done before day 0."""
        for term, coverage in self.parameters.done_before_day_0:
            shares = system.jump(shares, term, coverage)
        return shares

    def growth(self) -> Task[tuple[Linearisation, Growth]]:
        linear, known = self.linearisation(), self._growth
        if known is None or known[0] is not linear:
            found = yield from growth(linear, self.parameters.rate("beta_ext"))
            self._growth = known = linear, found
        return known

    def start(self, prevalence: float, immunity: float, immunity_from: ImmunityFrom) -> Task[Start]:
        """This process's part of the distribution on day 0."""
        with concerning("prevalence"):
            cases = checks.number(prevalence, "prevalence", 0, 1)
        with concerning("immunity"):
            recovered = checks.number(immunity, "immunity", 0, 1)
        if immunity_from not in get_args(ImmunityFrom):
            with concerning("immunity_from"):
                raise unknown_name("immunity_from", immunity_from, get_args(ImmunityFrom))
        linear, mode = yield from self.growth()
        if immunity_from == "epidemic":
            return epidemic_start(linear, self.early, mode, cases, recovered)
        return eigenvector_start(linear, mode.force, cases, recovered)
