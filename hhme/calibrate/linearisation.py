"""The model about an infection-free state, reduced to one row for each class."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.backends.backend import leading_vectors
from hhme.calibrate import next_generation
from hhme.calibrate.first_cases import FirstCases
from hhme.calibrate.next_generation import Found, Wanted
from hhme.describe.graph import paths
from hhme.equations.coefficients import Equations
from hhme.errors import InputError
from hhme.kernels.state_flags import ACTIVE
from hhme.stepping.tasks import Task, batched

if TYPE_CHECKING:
    from hhme.backends.system import System

_NO_DECAY = 1e-12  # per day
_MOST_MATRICES = 256


class Linearisation:
    """For one `beta_int` and any `beta_ext`, about the distribution `base`, which has no cases.

    With variants, the matrix is that of the first. If `exposed` is given, only those classes are
    infected from outside the home.
    """

    def __init__(
        self,
        system: "System",
        equations: Equations,
        base: Floats | FirstCases,
        exposed: Bools | None = None,
    ) -> None:
        self.system, self.beta_int, self.coupling = system, equations.beta, equations.unit_coupling
        if exposed is not None:
            self.coupling = self.coupling * exposed[:, None]
        self.population = equations.parameters.population
        self.first = base if isinstance(base, FirstCases) else FirstCases(system, base)
        self.known_rates: dict[float, float] = {}
        """Growth rates by `beta_ext`, where that was calibrated to them."""
        self._found: dict[float, Found] = {}
        self._lowest_clear = 1e-7

    @property
    def base(self) -> Floats:
        return self.first.base

    @cached_property
    def _kind(self) -> Hashable:
        """Those of one kind are solved side by side. None is for one that is solved alone."""
        from hhme.stepping.together import fits_a_lane

        system = self.system
        if not (fits_a_lane(system) and next_generation.gains_from_lanes(system)):
            return None
        return system.structure, system.roles.cases.tobytes(), system.tables[0].shed.shape

    def _at(self, rate: float) -> Task[Found]:
        """From the outside force now to the force that it causes, discounted at `rate`."""
        if (found := self._found.get(rate)) is not None:
            return found
        wanted = Wanted(self.system, self.beta_int, self.coupling, self.first, rate)
        if self._kind is None:
            self._found[rate] = found = next_generation.alone(wanted)
            return found
        # R* is nearly always asked for too, and it costs least in the same call.
        rates = [rate, 0.0] if 0.0 not in self._found and self._cases_move_on else [rate]
        asked = [wanted._replace(rate=each) for each in rates]
        answers = yield from batched(next_generation.in_lanes, asked, self._kind)
        if len(self._found) >= _MOST_MATRICES:
            self._found.clear()
        self._found.update(zip(rates, answers, strict=True))
        return answers[0]

    def radius(self, rate: float) -> Task[float]:
        return (yield from self._at(rate)).radius

    def mode(self, rate: float) -> Task[Floats]:
        """The matrix's leading eigenvector, with exact zeros for classes that it does not reach."""
        matrix, _ = found = yield from self._at(rate)
        if self._kind:
            vector = yield from batched(leading_vectors, found, len(matrix))
        else:
            vector = self.system.backend.leading_vector(matrix)
        if matrix.all() or (reaches := paths(matrix > 0)).all():
            return vector
        # The epidemic grows in the last of the fastest-growing sets of classes, and spreads on.
        linked = reaches & reaches.T
        radii = np.array([abs(np.linalg.eigvals(matrix[np.ix_(own, own)])).max() for own in linked])
        fastest = radii >= (1 - 1e-9) * radii.max()
        last = fastest & ~(reaches & ~linked)[fastest].any(axis=0)
        return vector * reaches[:, last].any(axis=1) if radii.max() > 0 else vector

    @property
    def _exposed(self) -> Bools:
        """The classes that can be infected from outside the home, or all if none can."""
        exposed = self.coupling.any(axis=1) & (self.population.class_means > 0)
        return exposed | ~exposed.any()

    def _seeds(self) -> Floats:
        return self.first.index_cases(self._exposed.astype(float))

    @cached_property
    def decay(self) -> float:
        """How fast infection dies out with no outside transmission: the floor of growth."""
        decay = self.system.slowest_decay(self.beta_int, self._seeds())
        if decay == math.inf:
            raise InputError("nobody in the population can be infected: susceptibility is 0")
        return float(decay) if decay > _NO_DECAY else 0.0

    @cached_property
    def duration(self) -> float:
        """The mean length of a household's outbreak in days, or NaN if some may never end."""
        system, seeds = self.system, self._seeds()
        # This has no negative entry if, and only if, infection decays faster than the shift.
        days = system.resolve(-_NO_DECAY, self.beta_int, ACTIVE, seeds.copy())
        days *= system.flagged(ACTIVE)
        sums = np.array([days.sum(), days.sum(where=days < 0), seeds.sum()])
        total, negative, outbreaks = system.backend.total(sums).tolist()
        return total / outbreaks if -negative < 1e-9 * total < math.inf else math.nan

    @property
    def endless(self) -> bool:
        """Whether some outbreaks never end."""
        if self.system.has_cycles:
            return not self.duration > 0 and not self.decay
        return not self._cases_move_on and not self.decay

    @cached_property
    def _cases_move_on(self) -> bool:
        """Whether there are index cases, and flows lead on from every case. It takes no solve."""
        if not (self._kind and self.first.by_class[1][self._exposed].any()):
            return False
        [tables] = self.system.tables
        return bool(tables.leave.min(where=tables.active > 0, initial=1) > _NO_DECAY)

    def is_clear_of_floor(self, rate: float) -> bool:
        """Whether a growth rate can be shown to be above `-decay`, with no eigenproblem."""
        if rate < self._lowest_clear and self.system.has_cycles:
            shown = rate >= 0 and self.duration > 0
            if shown or self.system.sweeps_settle(rate, self.beta_int, self._seeds()):
                self._lowest_clear = rate
        return rate >= self._lowest_clear
