"""The distribution of households on day 0."""

import warnings
from collections.abc import Mapping
from math import lgamma
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Bools, Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.outbreaks import outbreak_ends
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.disease import Disease
from hhme.describe.population import Population
from hhme.enumerate.space import Space
from hhme.errors import HhmeWarning, InputError, concerning
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.structure import Structure
    from hhme.backends.system import System

ImmunityFrom = Literal["early_growth", "epidemic"]


def all_susceptible(structure: "Structure", by_block: Floats) -> Floats:
    """The distribution with those shares of households in the first state of each block."""
    shares = np.zeros(structure.size)
    for piece, offset in zip(structure.pieces, structure.offsets.tolist(), strict=False):
        if piece.first == 0:
            shares[offset] = by_block[piece.block]
    return shares


def mass_by_block(structure: "Structure", shares: Floats) -> Floats:
    blocks = np.array([piece.block for piece in structure.pieces], np.int64)
    by_piece = np.add.reduceat(shares, structure.offsets[:-1]) if len(blocks) else shares
    mass = np.bincount(blocks, by_piece, len(structure.space.blocks)).astype(np.float64)
    return structure.backend.total(mass)


class Start(NamedTuple):
    shares: Floats
    without_cases: Floats | None
    """The same before any active case, or None if that is the base of the linearisation."""


def infected_places(linear: Linearisation) -> Bools:
    """By class and compartment: anywhere but the susceptible compartments that the base fills."""
    readings = linear.system.readings
    empty = linear.system.read(linear.base)[readings.people] == 0
    return empty | ~readings.parameters.mask(readings.parameters.disease.susceptible)


def eigenvector_start(
    linear: Linearisation, force: Floats, prevalence: float, immunity: float
) -> Start:
    """Lone cases, and the ends of their outbreaks, spread over households as in early growth."""
    system, shares, without_cases = linear.system, linear.base, None
    disease, places = system.readings.parameters.disease, system.readings.people
    infected = infected_places(linear)
    for what, amount in (("prevalence", prevalence), ("immunity", immunity)):
        if not amount:
            continue
        with concerning(what):
            change = linear.first_cases(force)
            cases = np.maximum(system.read(change)[places], 0).sum()
            if what == "immunity":
                if linear.endless:
                    raise InputError("immunity must be 0: cases of this disease never end")
                change = outbreak_ends(linear, linear.index_cases(force)) + np.minimum(change, 0)
            people = np.maximum(system.read(change)[places], 0) * infected
            if not people.sum() > 1e-9 * cases:
                raise InputError(
                    f"{what} must be 0: outbreaks of this disease leave nobody recovered"
                )
            change *= linear.population.mean_size / people.sum()
            room = np.min(shares[change < 0] / -change[change < 0], initial=np.inf)
            cause = (
                'some kinds of household would run out. With immunity_from = "epidemic", the '
                "epidemic is run up to any level. Without it, the start is that of early growth"
                if what == "immunity"
                else "some kinds of household would run out"
            )
            check_feasible(amount, -system.backend.greatest(-room), what, cause)
        shares = np.maximum(shares + amount * change, 0)
        if what == "immunity":
            announce_outcomes(disease, amount * people / people.sum())
            without_cases = np.maximum(linear.base + amount * change, 0)
    return Start(shares, without_cases)


def announce_outcomes(disease: Disease, shares: Floats) -> None:
    """Warn if `shares`, by class and compartment, has the immune of a class in several places."""
    groups = [np.isin(disease.compartments, of) for of in disease.reported.values()]
    shares = shares @ np.transpose(groups)
    shares *= shares > 1e-9 * shares.sum()
    totals = dict(zip(disease.reported, shares.sum(axis=0).tolist(), strict=True))
    held = {name: total for name, total in totals.items() if total > 0}
    declared = set(disease.members(held)) <= set(disease.recovered or ())
    if np.count_nonzero(shares, axis=1).max() > 1 and not declared:
        listing = ", ".join(f"{share:.3g} in {name}" for name, share in held.items())
        warnings.warn(
            f"immunity places people wherever earlier outbreaks would have left them, so the run "
            f"starts with these shares of everyone: {listing}. Cumulative entries count from day 0 "
            "and leave them out. To place them yourself, give the start as shares.",
            HhmeWarning,
            stacklevel=2,
        )


def own_start(system: "System", shares: Floats) -> Start:
    """Before their cases, the households that have some are taken to have been like the rest."""
    structure, free = system.structure, shares * ~system.flagged(ACTIVE)
    wanted, left = mass_by_block(structure, shares), mass_by_block(structure, free)
    scale = np.divide(wanted, left, out=np.zeros_like(left), where=left > 0)
    blocks = np.array([piece.block for piece in structure.pieces], np.int64)
    free *= np.repeat(scale[blocks], np.diff(structure.offsets))
    return Start(shares, free + all_susceptible(structure, wanted * (left == 0)))


def check_feasible(amount: float, highest: float, what: str, cause: str) -> None:
    """Refuse an `amount` of prevalence or immunity that is above the `highest`."""
    if amount > highest * (1 + 1e-12):
        # Rounded down, so that the figure shown is itself feasible.
        unit = 10.0 ** (np.floor(np.log10(max(highest, 1e-300))) - 3)
        raise InputError(
            f"{what} {amount:g} is too high: {cause}. "
            f"The highest feasible {what} is {np.floor(highest / unit) * unit:.4g}"
        )


def independent_start(
    structure: "Structure", population: Population, disease: Disease, given: Mapping[str, PerClass]
) -> Floats:
    """Each person is in each compartment with the chance `given`, whatever their housemates are."""
    space = structure.space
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
    shares = np.empty(structure.size)
    for (block, first, stop), offset in zip(structure.pieces, structure.offsets, strict=False):
        counts = space.counts(block, range(first, stop))[:, 0]
        log_share = (counts * log_chance - log_factorial[counts]).sum(axis=(1, 2))
        log_share += log_factorial[population.compositions[block]].sum()
        log_share[space.statuses(block, range(first, stop)).any(axis=(1, 2))] = -np.inf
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
