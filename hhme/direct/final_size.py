"""The final size, from the dose that households give one another over the whole epidemic.

Where nobody's course depends on anyone else's, it does not matter when a household is exposed, so
the whole dose may as well come on day 0. It must equal the dose that the outbreaks then cause.
"""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.exposure import Exposure
from hhme.direct.fixed_point import fixed_point
from hhme.equations.coefficients import Equations
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.system import System

_SHIFT = 1e-14  # per day; keeps the solve regular where cases never end


def timing_matters(equations: Equations) -> bool:
    """Whether the end of a household's outbreak depends on when its members are infected."""
    given, rates = equations.parameters, equations.rates
    susceptible, acting = given.mask(given.disease.susceptible), rates.flows.sum(axis=0) > 0
    ends = np.reshape(given.transitions.flows, (-1, 2)).astype(np.int64)
    return bool(
        susceptible[ends[acting]].any()
        or acting[given.scaled_flows].any()
        or rates.scales_on.any()
        or given.disease.statuses
        or given.disease.variants
        or (rates.away.any() and rates.density_exponent)
    )


def final_infections(
    system: "System", equations: Equations, shares: Floats, seeded: Floats | None
) -> Floats:
    """By class: infections per household from `shares` on, if timing does not matter.

    Where `shares` has no case, it is the limit of a vanishing force `seeded` on the classes.
    """
    given, forcing, expose = equations.parameters, equations.forcing(0), Exposure(system)
    active, places = system.flagged(ACTIVE), system.readings.people

    def run_out(dose: Floats) -> Floats:
        return system.resolve(_SHIFT, equations.beta, ACTIVE, expose(shares, dose))

    def caused(dose: Floats) -> Floats:
        return np.minimum(
            forcing.outside_force(system.shedding(run_out(dose))), expose.certain_dose
        )

    # A class that no chain of contacts reaches gets no dose, however fast it would spread there.
    reached = np.zeros(len(given.classes), bool) if seeded is None else seeded > 0
    while ((guess := caused(reached.astype(np.float64))) > 0)[~reached].any():
        reached |= guess > 0
    ends = run_out(
        fixed_point(
            caused, guess, 1e-30 if seeded is None else 1e-9, 1e-11, "the final size"
        ).values
    )
    ends[active] *= _SHIFT
    susceptible = places[:, given.mask(given.disease.susceptible)]
    return np.maximum(system.read(shares - ends)[susceptible].sum(axis=1), 0)
