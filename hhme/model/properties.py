"""What a model can say of itself without a projection: its growth, states, matrices and start."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from hhme.arrays import Floats
from hhme.calibrate.given_start import checked_distribution
from hhme.calibrate.modes import leading_modes
from hhme.calibrate.start import ImmunityFrom
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.enumerate.choice import advice_on_groups
from hhme.enumerate.space import Space
from hhme.model import inspection
from hhme.model.engine import Engine
from hhme.stepping.tasks import solve_alone

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array


class Properties:
    """A base of `Model`."""

    _engine: Engine

    @property
    def growth_rate(self) -> float:
        """The exponential growth rate per day, about the infection-free state."""
        return solve_alone(self._engine.growth())[1].rate

    @property
    def r_star(self) -> float:
        """Households infected by one household's outbreak, about the infection-free state."""
        return solve_alone(self._engine.growth())[1].r_star

    def eigenpairs(self, count: int = 1) -> tuple[NDArray[Any], NDArray[Any]]:
        """The leading eigenvalues and modes of the model, linearised about no infection.

        Parameters
        ----------
        count
            How many to find.

        Returns
        -------
        values
            ndarray: Complex growth rates per day, by falling real part.
        modes
            ndarray: A complex row for each: a change to `H` of 1-norm 1. Modes cover the states
            with an active case, and are 0 elsewhere.
        """
        count = checks.whole_number(count, "count", 1, 1000)
        self._engine.check_fits(32 * count * self.space.n_states)
        return leading_modes(self._engine.linearisation(), self._engine.early.forcing(0), count)

    @property
    def sitp(self) -> dict[int, float]:
        """By household size: the chance that one case directly infects one given housemate."""
        return self._engine.sitp()(
            self._engine.early.beta, self._engine.parameters.density_exponent
        )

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
        """Rates per day of infection from outside the household, from row to column.

        Parameters
        ----------
        distribution
            `H`, the share of households in each state, which sets the force of infection.
        imports
            Imported infections per susceptible person and day: a number, one for each class, or a
            mapping of those by variant.
        """
        shares = checked_distribution(self.space, distribution)
        return inspection.q_ext(self._engine, shares, imports)

    def start(
        self,
        prevalence: float = 0.0,
        immunity: float = 0.0,
        *,
        immunity_from: ImmunityFrom = "early_growth",
    ) -> Floats:
        """`H` on day 0: the share of households in each state.

        Parameters
        ----------
        prevalence
            The share of everyone who is newly infected, from 0 to 1.
        immunity
            The share of everyone who has recovered, from 0 to 1.
        immunity_from
            With "early_growth" both are spread as early in an epidemic, which allows only a little
            immunity. With "epidemic" the epidemic is run until it has left any share recovered.
        """
        began = solve_alone(self._engine.start(prevalence, immunity, immunity_from))
        return self._engine.backend.whole(self.space, began.shares)
