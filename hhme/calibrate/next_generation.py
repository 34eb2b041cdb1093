"""Euler-Lotka matrices: from the outside force now to the force that it causes, discounted."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.first_cases import FirstCases
from hhme.describe.graph import paths
from hhme.errors import SolverError
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.system import System

_MOST_EDGES = 10_000


class Wanted(NamedTuple):
    """The matrix of one system at one growth rate, for a `beta_ext` of 1."""

    system: "System"
    beta_int: float
    coupling: Floats
    first: FirstCases
    rate: float


class Found(NamedTuple):
    matrix: Floats
    radius: float


def alone(wanted: Wanted) -> Found:
    """For any system, with a solve for the index cases of each class."""
    matrix = _matrix(wanted)
    return Found(matrix, wanted.system.backend.spectral_radius(matrix))


def _matrix(wanted: Wanted) -> Floats:
    system, beta_int, coupling, first, rate = wanted
    # A class that nobody infects from outside has no index cases, whose outbreaks might never end.
    shed = [
        system.shedding(system.resolve(rate, beta_int, ACTIVE, first.index_cases(unit)))
        for unit in np.diag(coupling.any(axis=1) * 1.0)
    ]
    # Where no chain of contacts leads, a solver's rounding error must not seed an epidemic.
    matrix = coupling @ (np.transpose(shed)[: len(shed)] * paths(system.rates.contacts > 0))
    if not np.isfinite(matrix).all():
        raise SolverError(f"the Euler-Lotka matrix is not finite at growth rate {rate:g}")
    return np.maximum(matrix, 0)


def gains_from_lanes(system: "System") -> bool:
    """Copying larger tables into lanes costs more than it saves, and cycles need other solvers."""
    edges = sum(len(own.flow_source) + len(own.infection_source) for own in system.tables)
    return edges <= _MOST_EDGES and not system.has_cycles


def in_lanes(asked: Sequence[Sequence[Wanted]]) -> list[list[Found]]:
    """For systems that gain from lanes, and have one structure and the same active states."""
    # The points of a sweep that differ only outside the home ask for the same R*.
    distinct = {_key(each): each for own in asked for each in own}
    wanted = list(distinct.values())
    with np.errstate(invalid="ignore"):
        matrices = np.array([each.coupling for each in wanted]) @ _shedding(wanted)
    for n in np.flatnonzero(~np.isfinite(matrices).all(axis=(1, 2))):
        # Solving backwards visits states that are never reached, and they may be singular.
        matrices[n] = _matrix(wanted[n])
    matrices = np.maximum(matrices, 0)
    radii = np.abs(np.linalg.eigvals(matrices)).max(axis=1).tolist()
    found = dict(zip(distinct, map(Found, matrices, radii), strict=True))
    return [[found[_key(each)] for each in own] for own in asked]


def _key(wanted: Wanted) -> Hashable:
    return wanted.system, wanted.beta_int, wanted.coupling.tobytes(), wanted.first, wanted.rate


def _shedding(asked: Sequence[Wanted]) -> Floats:
    """By system, class b and class a: what b sheds in the outbreaks that a unit force on a starts.

    Each pair of a system and a class b takes a lane.
    """
    from hhme.kernels.discounting import Lanes, discounted_shedding
    from hhme.kernels.lanes import LANES
    from hhme.kernels.layout import zeros_by_set

    like, classes, folded = asked[0].system, len(asked[0].coupling), Lanes._fields[:6]
    [tables], forces = like.tables, np.eye(like.readings.parameters.n_forces)
    wide = [zeros_by_set(*getattr(tables, name).shape) for name in folded]
    betas, shifts, counted = zeros_by_set(), zeros_by_set() + 1, zeros_by_set(len(forces))
    lanes, loaded = Lanes._make((*wide, betas, shifts, counted)), [like] * LANES
    values = zeros_by_set(like.size)
    for table, name in zip(wide, folded, strict=True):
        table[:] = getattr(tables, name)[..., None]
    shed = np.empty((len(asked), classes, classes))
    columns = [(n, b) for n in range(len(asked)) for b in range(classes)]
    for start in range(0, len(columns), LANES):
        turn = list(enumerate(columns[start : start + LANES]))
        for lane, (n, b) in turn:
            system, betas[lane], _, _, shifts[lane] = asked[n]
            counted[:, lane] = forces[b]
            if loaded[lane] is not system:
                loaded[lane] = system
                for table, name in zip(wide, folded, strict=True):
                    table[..., lane] = getattr(system.tables[0], name)
        discounted_shedding(tables, lanes, values)
        for lane, (n, b) in turn:
            places, rates = asked[n].first.by_class
            shed[n, b] = rates @ values[places, lane]
    return shed
