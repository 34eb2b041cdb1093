"""Starts that users give: shares of people by compartment, or a whole distribution."""

from collections.abc import Mapping
from math import lgamma
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.calibrate.start import Start, own_part
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.enumerate.grouped_space import GroupedSpace
from hhme.enumerate.space import Space
from hhme.errors import InputError
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.structure import Structure
    from hhme.backends.system import System


def own_start(system: "System", shares: Floats) -> Start:
    """Before their cases, the households that have some are taken to have been like the rest."""
    structure, free = system.structure, shares * ~system.flagged(ACTIVE)
    wanted, left = mass_by_block(structure, shares), mass_by_block(structure, free)
    if structure.class_means and not np.allclose(wanted, left, rtol=1e-12):
        # The classes of the cases are lost, and with them the state before.
        return Start(shares, 0 * shares)
    scale = np.divide(wanted, left, out=np.zeros_like(left), where=left > 0)
    blocks = np.array([piece.block for piece in structure.pieces], np.int64)
    free *= np.repeat(scale[blocks], np.diff(structure.offsets))
    return Start(
        shares, free + own_part(structure, structure.space.offsets[:-1], wanted * (left == 0))
    )


def mass_by_block(structure: "Structure", shares: Floats) -> Floats:
    blocks = np.array([piece.block for piece in structure.pieces], np.int64)
    by_piece = np.add.reduceat(shares, structure.offsets[:-1]) if len(blocks) else shares
    mass = np.bincount(blocks, by_piece, len(structure.space.blocks)).astype(np.float64)
    return structure.backend.total(mass)


def independent_start(system: "System", space: Space, given: Mapping[str, PerClass]) -> Start:
    """Each person is in each compartment with the chance `given`, whatever their housemates are."""
    population, disease = system.readings.parameters.population, space.disease
    chance = np.zeros((len(population.classes), len(disease.compartments)))
    for name, value in given.items():
        what = f"start: the share in {name}"
        column = disease.compartments.index(disease.members(name)[0])
        chance[:, column] += checks.by_class(
            checks.per_class(value, what), population.classes, what
        )
    origin, total = disease.susceptible[0], chance.sum(axis=1)
    if total.max() > 1 + 1e-9 or (origin in given and total.min() < 1 - 1e-9):
        raise InputError(f"start: the shares add up to {total.round(9).tolist()} by class, not 1")
    chance[:, disease.compartments.index(origin)] += np.maximum(1 - total, 0)
    for name, row, held in zip(population.classes, chance, space.order, strict=True):
        if len(stray := np.setdiff1d(np.flatnonzero(row), held)):
            raise InputError(f"start: no flow takes {name} to {disease.compartments[stray[0]]}")

    free = chance * ~system.roles.cases
    free[~free.any(axis=1), disease.compartments.index(origin)] = 1
    place = _placed if space.households is space else _placed_by_group
    return Start(
        *(
            place(system.structure, space, x)
            for x in (chance, free / free.sum(axis=1, keepdims=True))
        )
    )


def _placed(structure: "Structure", space: Space, chance: Floats) -> Floats:
    """Multinomially, with `chance` by class and compartment."""
    population = space.population
    log_factorial = np.array([lgamma(n + 1) for n in range(population.sizes.max() + 1)])
    log_chance = np.log(chance, out=np.full(chance.shape, -1e300), where=chance > 0)
    shares = np.empty(structure.size)
    for (block, first, stop), offset in zip(structure.pieces, structure.offsets, strict=False):
        counts = space.counts(block, range(first, stop))[:, 0]
        log_share = (counts * log_chance - log_factorial[counts]).sum(axis=(1, 2))
        log_share += log_factorial[population.compositions[block]].sum()
        log_share[space.statuses(block, range(first, stop)).any(axis=(1, 2))] = -np.inf
        shares[offset : offset + stop - first] = population.shares[block] * np.exp(log_share)
    return shares


def _placed_by_group(structure: "Structure", space: Space, chance: Floats) -> Floats:
    """The same, by moving the people of one class into one compartment after another."""
    from scipy.stats import binom

    assert isinstance(space, GroupedSpace)
    census, origin = space.census, space.order[0][0]
    counts = np.zeros((len(census.shares), 1, *chance.shape), np.int16)
    counts[:, 0, :, origin], left = census.compositions, chance.sum(axis=1)
    # `counts` has one example of each state that has been reached, and `states` their indices.
    states, number = space.locate(counts), np.arange(census.sizes.max() + 1)
    shares = np.bincount(states, census.shares, space.n_states).astype(np.float64)
    for cls, compartment in np.argwhere(chance * (np.arange(chance.shape[1]) != origin)):
        pmf = binom.pmf(number, number[:, None], min(chance[cls, compartment] / left[cls], 1))
        left[cls] = max(left[cls] - chance[cls, compartment], 1e-300)
        people = counts[:, 0, cls, origin]
        row, moved = np.nonzero(people[:, None] >= number[1:])
        after, moved = counts[row], moved + 1
        after[:, 0, cls, origin] -= moved
        after[:, 0, cls, compartment] += moved
        targets, arriving = space.locate(after), shares[states[row]] * pmf[people[row], moved]
        shares[states] *= pmf[people, 0]
        shares += np.bincount(targets, arriving, space.n_states)
        first = np.unique(targets, return_index=True)[1]
        new = first[~np.isin(targets[first], states)]
        counts, states = np.concatenate((counts, after[new])), np.append(states, targets[new])
    means = [
        people * row[list(held)]
        for people, row, held in zip(census.class_means, chance, space.order, strict=True)
    ]
    shares[space.households.n_states :] = np.concatenate(means)
    return own_part(structure, np.arange(space.n_states), shares)


def checked_distribution(space: Space, given: ArrayLike) -> Floats:
    """A user's own `H`."""
    shares = checks.numbers(given, "the distribution", 1)
    if len(shares) != space.n_states:
        raise InputError(
            f"the distribution has {len(shares):,} entries, for {space.n_states:,} states"
        )
    mass = np.add.reduceat(shares, space.offsets[:-1])
    wrong = np.flatnonzero(~np.isclose(mass, space.masses, rtol=1e-6, atol=1e-12))
    if len(wrong):
        raise InputError(
            f"the distribution gives composition {space.heads[wrong[0], 0].tolist()} a "
            f"share of {mass[wrong[0]]:.8g}, not the population's {space.masses[wrong[0]]:.8g}"
        )
    if isinstance(space, GroupedSpace):
        _check_class_means(space, shares)
    return shares


def _check_class_means(space: GroupedSpace, shares: Floats) -> None:
    """The means by class must add up to the people whom the households hold."""
    by_block = np.array(
        [
            np.tensordot(own, space.counts(block)[:, 0], 1)
            for block, own in enumerate(np.split(shares, space.offsets[1:-1]))
        ]
    )
    held, means = (part.sum(axis=0) for part in np.split(by_block, [space.n_households]))
    means = space.pooled(means)
    for a, j in np.argwhere(~np.isclose(held, means, rtol=1e-4, atol=1e-9)):
        raise InputError(
            f"with home_groups, a distribution ends with the means by class. For the group of "
            f"{space.census.classes[a]} they give {means[a, j]:.6g} people per household in "
            f"{space.disease.compartments[j]}, but its households hold {held[a, j]:.6g}"
        )


def embedded(shares: Floats, source: Space, target: Space) -> Floats:
    """The same distribution, for a disease with added compartments or statuses."""
    columns = [target.disease.compartments.index(name) for name in source.disease.compartments]
    result = np.zeros(target.n_states)
    for block in range(len(source.blocks)):
        old = source.counts(block)
        counts = np.zeros((*old.shape[:3], len(target.disease.compartments)), old.dtype)
        counts[..., columns] = old
        values = shares[source.offsets[block] : source.offsets[block + 1]]
        added = len(target.levels) - len(source.levels)
        statuses = np.pad(source.statuses(block), ((0, 0), (0, 0), (0, added)))
        result[target.offsets[block] + target.index(counts, statuses)] = values
    return result
