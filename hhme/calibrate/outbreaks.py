"""How outbreaks in single households end, each left to itself."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.kernels.state_flags import ACTIVE, PASSING

if TYPE_CHECKING:
    from hhme.backends.system import System


def single_outbreak_sizes(linear: Linearisation, force: Floats) -> Floats:
    """By household size and people infected, for outbreaks that the outside `force` starts.

    Only cases move on meanwhile, so that nobody is lost from the count as their immunity wanes.
    """
    system = with_flows_from(linear.system, linear.system.roles.cases)
    return system.outbreak_sizes(_run_out(system, linear, linear.first.index_cases(force)))


def outbreak_ends(linear: Linearisation, shares: Floats) -> Floats:
    """Where households come to rest, with no more infection from outside. Overwrites `shares`."""
    roles, passing = linear.system.roles, linear.system.roles.passing
    # The uninfected stay as they are, whether or not their household has an outbreak.
    system = with_flows_from(linear.system, roles.ever_infected | roles.cases)
    ends = _run_out(system, linear, shares)
    if passing.any():
        # A scale of 0 can hold people up for ever, which would make the plain solve singular.
        shift = 1e-12 if system.readings.parameters.scaled_flows else 0.0
        _limit(with_flows_from(system, passing), 0.0, PASSING, ends, shift)
    return ends


def _run_out(system: "System", linear: Linearisation, shares: Floats) -> Floats:
    return _limit(system, linear.beta_int, ACTIVE, shares, 1e-12 if linear.endless else 0.0)


def _limit(system: "System", beta: float, live: int, shares: Floats, shift: float) -> Floats:
    """As the shift falls to 0, shift × resolvent tends to the limiting distribution."""
    system.resolve(shift, beta, live, shares)
    shares[system.flagged(live)] *= shift
    # A mean by class may be a change, and below 0. For a household that is only rounding.
    means = system.structure.class_means.places if system.structure.class_means else np.arange(0)
    kept = shares[means]
    np.maximum(shares, 0, out=shares)[means] = kept
    return shares


def with_flows_from(system: "System", sources: Bools) -> "System":
    """Without the flows from any other class and compartment than `sources`."""
    kept = sources.take([source for source, _ in system.structure.transitions.flows], axis=1)
    if kept.all():
        return system
    return system.changed(system.rates._replace(flows=system.rates.flows * kept))
