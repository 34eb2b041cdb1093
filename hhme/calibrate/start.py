"""The distribution of households on day 0."""

from collections.abc import Mapping
from math import lgamma
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.assemble.marks import UNSETTLED
from hhme.calibrate.growth import Linearisation
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.population import Population
from hhme.enumerate.space import Space
from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.backends.system import System


def outbreak_ends(linear: Linearisation, force: Floats) -> Floats:
    """Where outbreaks started by the outside `force` come to rest, each left to itself."""
    system, cases = linear.system, linear.index_cases(force)
    if linear.decay:
        ends = system.resolve(0.0, linear.beta_int, UNSETTLED, cases)
        ends[system.marked(UNSETTLED)] = 0
    else:
        # Cases that never end: shift × resolvent tends to the limiting distribution.
        ends = system.resolve(1e-12, linear.beta_int, UNSETTLED, cases)
        ends[system.marked(UNSETTLED)] *= 1e-12
    return np.maximum(ends, 0, out=ends)


def eigenvector_start(
    linear: Linearisation, force: Floats, prevalence: float, immunity: float
) -> Floats:
    system, population = linear.system, linear.population
    blocks = np.array([piece.block for piece in system.pieces], np.int64)
    holds_first = np.array([piece.first == 0 for piece in system.pieces], bool)
    untouched = system.offsets[:-1][holds_first]

    def per_unit_of_people(shares: Floats) -> tuple[Floats, Floats]:
        """`shares` scaled to as many cases as there are people; and its mass by block."""
        shares[untouched] = 0
        dynamics = system.dynamics
        people = dynamics.people(system.read(shares))
        if not (moved := np.delete(people, dynamics.infections.source[0], axis=1).sum()) > 0:
            raise InputError("immunity must be 0: outbreaks of this disease leave nobody recovered")
        shares *= population.mean_size / moved
        by_piece = np.add.reduceat(shares, system.offsets[:-1]) if len(blocks) else shares
        mass = np.bincount(blocks, by_piece, len(population.shares)).astype(np.float64)
        return shares, system.backend.total(mass)

    shares, rest = np.zeros(system.size), population.shares
    if prevalence:
        cases, mass = per_unit_of_people(linear.index_cases(force))
        rest = _what_is_left(rest, mass, prevalence, "prevalence")
        shares += prevalence * cases
    if immunity:
        if not linear.decay:
            raise InputError("immunity must be 0: cases of this disease never end")
        ends, mass = per_unit_of_people(outbreak_ends(linear, force))
        rest = _what_is_left(rest, mass, immunity, "immunity")
        shares += immunity * ends
    shares[untouched] = rest[blocks[holds_first]]
    return shares


def _what_is_left(households: Floats, mass: Floats, amount: float, what: str) -> Floats:
    highest = (households[mass > 0] / mass[mass > 0]).min()
    if amount > highest * (1 + 1e-12):
        # Rounded down, so that the figure shown is itself feasible.
        unit = 10.0 ** (np.floor(np.log10(max(highest, 1e-300))) - 3)
        raise InputError(
            f"{what} {amount:g} is too high: some kinds of household would run out. "
            f"The highest feasible {what} is {np.floor(highest / unit) * unit:.4g}"
        )
    return np.maximum(households - amount * mass, 0)


def independent_start(
    system: "System", population: Population, given: Mapping[str, PerClass]
) -> Floats:
    """Each person is in each compartment with the chance `given`, whatever their housemates are."""
    space, disease = system.space, system.dynamics.disease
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

    log_factorial = np.array([lgamma(n + 1) for n in range(population.sizes.max() + 1)])
    log_chance = np.log(chance, out=np.full(chance.shape, -1e300), where=chance > 0)
    shares = np.empty(system.size)
    for (block, first, stop), offset in zip(system.pieces, system.offsets, strict=False):
        counts = space.counts(block, range(first, stop))[:, 0]
        log_share = (counts * log_chance - log_factorial[counts]).sum(axis=(1, 2))
        log_share += log_factorial[population.compositions[block]].sum()
        shares[offset : offset + stop - first] = population.shares[block] * np.exp(log_share)
    return shares


def checked_distribution(space: Space, population: Population, given: ArrayLike) -> Floats:
    """A user's own `H`."""
    shares = checks.numbers(given, "the distribution", 1)
    if len(shares) != space.n_states:
        raise InputError(
            f"the distribution has {len(shares):,} entries, for {space.n_states:,} states"
        )
    mass = np.add.reduceat(shares, space.offsets[:-1])
    wrong = np.flatnonzero(~np.isclose(mass, population.shares, rtol=1e-6, atol=1e-12))
    if len(wrong):
        raise InputError(
            f"the distribution gives composition {population.compositions[wrong[0]].tolist()} a "
            f"share of {mass[wrong[0]]:.8g}, not the population's {population.shares[wrong[0]]:.8g}"
        )
    return shares


def embedded(shares: Floats, source: Space, target: Space) -> Floats:
    """The same distribution, for a disease with added compartments."""
    columns = [target.disease.compartments.index(name) for name in source.disease.compartments]
    result = np.zeros(target.n_states)
    for block in range(len(source.blocks)):
        old = source.counts(block)
        counts = np.zeros((*old.shape[:3], len(target.disease.compartments)), old.dtype)
        counts[..., columns] = old
        values = shares[source.offsets[block] : source.offsets[block + 1]]
        result[target.offsets[block] + target.index(counts)] = values
    return result
