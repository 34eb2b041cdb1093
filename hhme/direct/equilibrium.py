"""The endemic equilibrium: the outside force whose stationary households cause that same force."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.graph import reachable
from hhme.direct.fixed_point import fixed_point
from hhme.equations.coefficients import Equations
from hhme.errors import InputError, SolverError
from hhme.kernels.state_flags import ACTIVE, ANY

if TYPE_CHECKING:
    from hhme.backends.system import System

BASIS = 60  # vectors of shares that a solve holds
_RESTARTS, _TOLERANCE, _REDUCTION = 40, 1e-12, 1e-6


class Recurrence(NamedTuple):
    """What the flows and infections allow, in the classes that have people."""

    again: bool
    """Whether anyone can be infected over and over."""
    for_ever: bool
    """Whether some class goes on being so, rather than ending in a compartment with no way out."""
    reversible: bool
    """Whether everyone who is infected can return to the compartment that they left."""


def recurrence(system: "System", equations: Equations, start: Floats) -> Recurrence:
    """Among the compartments that people can reach from the distribution `start`."""
    held = system.read(start)[system.readings.people] > 0
    given, rates, moves = equations.parameters, equations.rates, equations.parameters.transitions
    again, for_ever, reversible = False, False, True
    for a in np.flatnonzero(given.population.class_means):
        infects = rates.relative_susceptibility[a] > 0
        infections = [move for move, on in zip(moves.infections, infects, strict=True) if on]
        edges = infections + [m for m, on in zip(moves.flows, rates.flows[a], strict=True) if on]
        met = reachable(np.flatnonzero(held[a]).tolist(), edges)
        for source, target in (move for move in infections if move[0] in met):
            ahead = reachable([target], edges)
            again |= source in ahead
            reversible &= source in ahead
            for_ever |= all(source in reachable([other], edges) for other in ahead)
    return Recurrence(again, for_ever, reversible)


def equilibrium(system: "System", equations: Equations, start: Floats) -> tuple[Floats, Floats]:
    """The households and the outside force. `start` settles only what no event can change."""
    given, forcing, possible = (
        equations.parameters,
        equations.forcing(0),
        recurrence(system, equations, start),
    )
    if not possible.for_ever:
        cause = (
            "people end in a compartment that they never leave, such as the dead"
            if possible.again
            else "nobody becomes susceptible again. Ask for the final size"
        )
        raise InputError(f"there is no endemic equilibrium: {cause}", parameter=["disease"])
    shift, shares = _slowest_rate(equations), start

    def caused(force: Floats) -> Floats:
        nonlocal shares
        shares = _stationary(system, equations.beta, force, shift, shares)
        return forcing.outside_force(system.shedding(shares))

    exposed = forcing.coupling.any(axis=1) | (forcing.imports > 0)
    floor = float(forcing.imports.min(where=forcing.imports > 0, initial=1e-6 * shift)) / 2
    force, isolated = fixed_point(
        caused, np.where(exposed, 3 * shift, 0), floor, 1e-8, "the equilibrium"
    )
    if not isolated and len(given.disease.variants) > 1:
        raise InputError(
            "there is no single equilibrium: the variants are so evenly matched that their shares "
            "depend on how they were introduced",
            parameter=["disease"],
        )
    if not (force.any() or possible.reversible):
        raise InputError(
            "there is no endemic equilibrium: infection dies out, and where it leaves people "
            "depends on the course of the epidemic",
            parameter=["disease"],
        )
    shares = _stationary(system, equations.beta, force, shift, shares if force.all() else start)
    if system.backend.greatest(-shares.min(initial=0)) > 1e-8:
        raise SolverError("the equilibrium was not found: some of its shares are negative")
    return np.maximum(shares, 0), force


def infection_free(system: "System", equations: Equations, start: Floats) -> Floats:
    """Where a distribution with no cases settles if nobody is ever infected."""
    force = np.zeros(equations.parameters.n_forces)
    limit = _stationary(system, equations.beta, force, _slowest_rate(equations), start)
    return np.maximum(limit, 0) * ~system.flagged(ACTIVE)


def _slowest_rate(equations: Equations) -> float:
    """At which a compartment is left. The outside force at equilibrium is of this order."""
    given = equations.parameters
    sources = [source for source, _ in given.transitions.flows]
    exits = equations.rates.flows @ np.eye(len(given.disease.compartments))[sources]
    return max(float(exits.min(where=exits > 0, initial=1.0)), 1e-5)


def _stationary(
    system: "System", beta: float, force: Floats, shift: float, shares: Floats
) -> Floats:
    """The limit of `shares` under a constant force, by GMRES with the resolvent to precondition it.

    Every correction is a sum of changes that events make, so whatever they conserve is kept.
    """
    total, places = system.backend.total, system.readings.people

    def change(x: Floats) -> Floats:
        return system.resolve(shift, beta, ANY, system.apply(x, beta, force, np.empty(len(x))))

    for _ in range(_RESTARTS):
        moves = total(np.array([system.exit_rates(beta) @ np.abs(shares)]))[0] + force.max()
        allowed = _TOLERANCE * max(moves / shift, 1e-10)
        residual = -change(shares)
        if (left := _norm(residual, total)) <= allowed:
            people = system.read(shares)[places].sum(axis=1)
            if np.allclose(people, system.readings.parameters.population.class_means, 1e-8, 1e-12):
                return shares
            break
        # The equations are singular. A cycle that went on into rounding error would lose people.
        shares = shares + _gmres(change, residual, max(allowed / 10, _REDUCTION * left), total)
    raise SolverError("the equilibrium was not found: the households' shares did not converge")


def _norm(x: Floats, total: Callable[[Floats], Floats]) -> float:
    return float(np.sqrt(total(np.array([x @ x]))[0]))


def _gmres(
    operator: Callable[[Floats], Floats],
    given: Floats,
    allowed: float,
    total: Callable[[Floats], Floats],
) -> Floats:
    """One cycle, to a residual of `allowed`. SciPy's cannot sum over processes."""
    length = _norm(given, total)
    basis, hessenberg = np.empty((BASIS, len(given))), np.zeros((BASIS + 1, BASIS))
    wanted, vector = length * np.eye(BASIS + 1)[0], given
    for n in range(1, BASIS + 1):
        basis[n - 1] = vector / length
        vector = operator(basis[n - 1])
        for _ in range(2):  # a second pass keeps the basis orthogonal
            overlaps = total(basis[:n] @ vector)
            hessenberg[:n, n - 1] += overlaps
            vector -= overlaps @ basis[:n]
        hessenberg[n, n - 1] = length = _norm(vector, total)
        weights = np.linalg.lstsq(hessenberg[: n + 1, :n], wanted[: n + 1], rcond=1e-13)[0]
        left = float(np.linalg.norm(hessenberg[:, :n] @ weights - wanted))
        if left <= allowed or length < 1e-10:
            break
    return weights @ basis[:n]
