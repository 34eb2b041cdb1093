"""The chance that one introduction takes off, from the branching process of households.

A household's type is the class of its first case. While its outbreak runs, it starts chains that
never die at the rate Σ_b w_b · shed_b, where w follows from the chances of take-off. So its own
chance is that of being lost, if the outbreak is lost at that rate: one solve with `Q_int`.
"""

from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.direct.fixed_point import fixed_point
from hhme.enumerate.space import Space
from hhme.errors import InputError
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.system import System

_SHIFT = 1e-14  # per day; keeps the solve regular where cases never end


class Chances(NamedTuple):
    overall: float
    by_class: Floats
    """NaN for a class in which nobody can be infected."""


def at_risk(linear: Linearisation) -> Floats:
    """By class: people per household, weighted by the susceptibility of their compartments."""
    system, classes = linear.system, len(linear.coupling)
    given, people = system.readings.parameters, system.readings.people
    entries = given.mask(infection.target for infection in given.disease.infections)
    return system.read(linear.first.change(np.ones(classes)))[people][:, entries].sum(axis=1)


def check_cases_by_class(space: Space) -> None:
    """The chance is not linear in a household's cases, so means by class cannot stand for them."""
    if space.households is not space:
        raise InputError(
            "the chance of take-off needs the class of every case in a household, which "
            "home_groups does not keep. Leave home_groups out, or use hhme solve take-off or "
            "Model.take_off, which build the full states unless the start is a whole distribution",
            parameter=["mixing", "home_groups"],
        )


def take_off_chances(linear: Linearisation, beta_ext: float) -> Chances:
    """For the first variant, among the households that `linear` is about."""
    check_cases_by_class(linear.system.structure.space)
    people, units = at_risk(linear), np.eye(len(linear.coupling))
    some, size = np.flatnonzero(people > 0), len(people)

    def survival(chances: Floats) -> Floats:
        weights, found = beta_ext * (chances * people) @ linear.coupling, np.zeros(size)
        system = _with_loss(linear.system, weights)
        for a in some:
            stays = system.resolve(
                _SHIFT, linear.beta_int, ACTIVE, linear.first.index_cases(units[a])
            )
            found[a] = weights @ system.shedding(stays)[:size] / people[a]
        return found

    chances = survival(np.ones(size))
    chances = fixed_point(survival, chances, 1e-9, 1e-11, "the chance of take-off").values
    chances = np.minimum(chances, 1)
    overall = chances @ people / people.sum() if len(some) else 0.0
    return Chances(float(overall), np.where(people > 0, chances, np.nan))


def _with_loss(system: "System", weights: Floats) -> "System":
    """Each state is also left, for nowhere, at the rate of its shedding with those `weights`."""
    from hhme.kernels.layout import for_lanes  # loads Numba, which a refusal must not wait for

    by_force = np.zeros(system.readings.parameters.n_forces)
    by_force[: len(weights)] = weights
    other = copy(system)
    other.tables, other.solvers = [], {}
    for pattern, tables in zip(system.structure.patterns, system.tables, strict=True):
        owner = pattern.factors.owner
        loss = np.einsum("nc,cn->n", by_force[tables.force][owner], tables.shed[:, : len(owner)])
        other.tables.append(tables._replace(leave=tables.leave + for_lanes(loss)))
    return other
