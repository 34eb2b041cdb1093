"""The susceptible-infectious transmission probability, for one parameter set or for many."""

from collections.abc import Sequence

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.population import Population
from hhme.equations.course import case_generators, entry_chances, entry_weights
from hhme.equations.parameters import Denominator, Parameters


class Pairs:
    """The kinds of ordered pair of housemates: a victim, and a case who may infect them."""

    def __init__(self, given: Parameters) -> None:
        self._made_for = _what_decides_pairs(given)
        population = given.population
        home, self.victim, self.case, self.others, weight = _kinds_of_pair(*self._made_for)
        self.heads, size = population.compositions[home], population.sizes[home]
        self.sizes: list[int] = sorted(set(size.tolist()))
        by_size = (size == np.array(self.sizes)[:, None]) * weight
        self.mean = by_size / by_size.sum(axis=1, keepdims=True)
        """By household size and kind of pair: the weights of a mean."""
        self.log_others = np.log(self.others)

    def serve(self, given: Parameters) -> bool:
        """Whether those parameters have the same pairs."""
        population, *others = _what_decides_pairs(given)
        return population is self._made_for[0] and tuple(others) == self._made_for[1:]


def _what_decides_pairs(given: Parameters) -> tuple[Population, Denominator, bool]:
    return given.population, given.denominator, bool(given.scaled_flows)


def _kinds_of_pair(
    population: Population, denominator: Denominator, by_household: bool
) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """Ordered pairs of housemates: a household with such a pair, the classes of the victim and of
    the case, `D`, and the pairs per household. Unless `by_household`, like pairs count as one."""
    heads, sizes, found = population.compositions, population.sizes, []
    for case, unit in enumerate(np.eye(heads.shape[1], dtype=np.int64)):
        (homes,) = np.nonzero(heads[:, case])
        others = sizes[homes] - 1 if denominator == "others" else heads[homes, case]
        key = homes if by_household else sizes[homes] * (sizes.max() + 1) + others
        _, first, kind = np.unique(key, return_index=True, return_inverse=True)
        pairs = np.zeros((len(first), len(unit)))
        np.add.at(
            pairs, kind, (population.shares * heads[:, case])[homes, None] * (heads[homes] - unit)
        )
        row, victim = np.nonzero(pairs)
        found.append(
            (homes[first[row]], victim, 0 * victim + case, others[first[row]], pairs[row, victim])
        )
    home, victim, cases, others, weight = map(np.concatenate, zip(*found, strict=True))
    return home, victim, cases, others, weight


class Sitp:
    """The chance that one case directly infects one given housemate, by household size.

    A case walks through the active compartments with generator T, infecting at rates h. The
    chance u of infecting before it leaves them solves (diag(h) - T) u = h, for any flow graph.
    """

    def __init__(self, given: Parameters, pairs: Pairs) -> None:
        victim, case, active = pairs.victim, pairs.case, given.case_places
        contact = entry_weights(given).sum(axis=1)[:, None] * given.contacts
        infectivity = (given.infectivity_by_variant[0] * ~given.away).take(active, axis=1)
        self.pairs = pairs
        self.hazard = contact[victim, case, None] * infectivity.take(case, axis=0)
        """h for a `beta_int` of 1 and an exponent of 0, by kind of pair and active compartment."""
        self.entry = entry_chances(given).take(case, axis=0)
        self.walk = case_generators(given, pairs.heads, case)
        self.unit = 1 / float(self.hazard.max(initial=0) or 1)
        """The `beta_int` at which the greatest hazard is one a day, whatever the user's units."""

    def tells_exponent(self, rows: Sequence[int]) -> bool:
        """Whether those sizes' chances can tell `d` from `beta_int`: it takes two sizes, and two
        denominators, among the pairs in which one can infect the other."""
        infecting = (self.pairs.mean.take(rows, axis=0) > 0) & self.hazard.any(axis=1)
        denominators = set(self.pairs.others[infecting.any(axis=0)].tolist())
        return len(denominators) > 1 and int(infecting.any(axis=1).sum()) > 1

    def __call__(self, beta: float, exponent: float) -> dict[int, float]:
        [chances] = SitpStack([self]).chances([0], [beta], [exponent]).tolist()
        return dict(zip(self.pairs.sizes, chances, strict=True))


class SitpStack:
    """Parameter sets with the same pairs and as many active compartments, on a first axis.

    Each method takes the numbers of some sets, with a `beta_int` and an exponent for each. No sum
    or matrix product runs across sets, so none affects another even in the last bit.
    """

    def __init__(self, sets: Sequence[Sitp]) -> None:
        self._pairs, self._identity = sets[0].pairs, np.eye(sets[0].hazard.shape[1])
        self._hazard = np.array([each.hazard for each in sets])[..., None]
        self._entry = np.array([each.entry for each in sets])[:, :, None]
        self._escape = 1e-14 * self._identity - np.array([each.walk for each in sets])
        # A rise in the exponent acts on a pair as a fall in log beta of log D times as much.
        self._chain_rule = (-self._pairs.log_others[:, None]) ** np.array([0, 0, 1, 0, 1, 2])

    def chances(
        self, sets: Sequence[int], betas: Sequence[float], exponents: Sequence[float]
    ) -> Floats:
        """By set and household size."""
        hazard, escape = self._systems(sets, betas, exponents)
        by_pair = self._entry.take(sets, axis=0) @ np.linalg.solve(escape, hazard)
        return (self._pairs.mean @ by_pair[:, :, 0])[:, :, 0]

    def with_derivatives(
        self, sets: Sequence[int], betas: Sequence[float], exponents: Sequence[float]
    ) -> Floats:
        """By set and size: the chance, and its derivatives by b, d, bb, bd and dd, where b is the
        log of `beta_int` and d is the exponent."""
        hazard, escape = self._systems(sets, betas, exponents)
        inverse = np.linalg.inv(escape)
        chance = inverse @ hazard
        first = inverse @ (hazard * (1 - chance))
        second = first - 2 * (inverse @ (hazard * first))
        by_stage = np.concatenate((chance, first, first, second, second, second), axis=3)
        by_pair = (self._entry.take(sets, axis=0) @ by_stage)[:, :, 0]
        return self._pairs.mean @ (by_pair * self._chain_rule)

    def _systems(
        self, sets: Sequence[int], betas: Sequence[float], exponents: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """By set and kind of pair: h as a column, and diag(h) - T."""
        crowding = np.exp(np.multiply.outer(exponents, self._pairs.log_others))
        scale = np.array(betas)[:, None] / crowding
        hazard = self._hazard.take(sets, axis=0) * scale[:, :, None, None]
        return hazard, self._escape.take(sets, axis=0) + hazard * self._identity
