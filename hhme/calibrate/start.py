"""The distribution of households on day 0."""

import warnings
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.outbreaks import outbreak_ends
from hhme.describe.disease import Disease
from hhme.enumerate.space import Space
from hhme.errors import HhmeWarning, InputError, concerning

if TYPE_CHECKING:
    from hhme.backends.structure import Structure

ImmunityFrom = Literal["early_growth", "epidemic"]


def all_susceptible(structure: "Structure", space: Space) -> Floats:
    """This process's part of the distribution in which everyone is as they start."""
    return own_part(structure, *space.untouched())


def own_part(structure: "Structure", states: Ints, shares: Floats) -> Floats:
    """Of the distribution with `shares` at those indices in the whole space."""
    block, first, stop = np.array(structure.pieces, np.int64).reshape(-1, 3).T
    begins = np.append(structure.space.offsets[block] + first, -1)
    piece = begins[:-1].searchsorted(states, side="right") - 1
    held = states - begins[piece] < np.append(stop - first, 0)[piece]
    places = (structure.offsets[piece] + states - begins[piece])[held]
    return np.bincount(places, shares[held], structure.size).astype(np.float64, copy=False)


class Start(NamedTuple):
    shares: Floats
    without_cases: Floats | None
    """The same before any active case, or None if that is the base of the linearisation."""


def eigenvector_start(
    linear: Linearisation, force: Floats, prevalence: float, immunity: float
) -> Start:
    """Lone cases, and the ends of their outbreaks, spread over households as in early growth."""
    system, shares, without_cases = linear.system, linear.base, None
    disease, places = system.readings.parameters.disease, system.readings.people
    for what, amount in (("prevalence", prevalence), ("immunity", immunity)):
        if not amount:
            continue
        with concerning(what):
            change = linear.first.change(force)
            people = np.maximum(system.read(change)[places], 0)
            cases = people.sum()
            if what == "immunity":
                if linear.endless:
                    raise InputError("immunity must be 0: cases of this disease never end")
                ends = outbreak_ends(linear, linear.first.index_cases(force))
                change = ends + np.minimum(change, 0)
                people = np.maximum(system.read(change)[places], 0)
            people *= linear.first.infected
            if not people.sum() > 1e-9 * cases:
                raise InputError(
                    f"{what} must be 0: outbreaks of this disease leave nobody recovered"
                )
            change *= linear.population.mean_size / people.sum()
            (falling,) = (change < 0).nonzero()
            room = (shares[falling] / -change[falling]).min(initial=np.inf)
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


def check_feasible(amount: float, highest: float, what: str, cause: str) -> None:
    """Refuse an `amount` of prevalence or immunity that is above the `highest`."""
    if amount > highest * (1 + 1e-12):
        # Rounded down, so that the figure shown is itself feasible.
        unit = 10.0 ** (np.floor(np.log10(max(highest, 1e-300))) - 3)
        raise InputError(
            f"{what} {amount:g} is too high: {cause}. "
            f"The highest feasible {what} is {np.floor(highest / unit) * unit:.4g}"
        )
