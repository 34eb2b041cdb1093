"""The susceptible-infectious transmission probability, and `beta_int` and `d` fitted to it."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.calibrate.course import case_generators, entry_chances, entry_weights
from hhme.describe import checks
from hhme.describe.population import Population
from hhme.equations.coefficients import Equations, crowding
from hhme.equations.parameters import Denominator
from hhme.errors import HhmeWarning, InputError, SolverError


class Sitp:
    """The chance that one case directly infects one given housemate, by household size.

    A case walks through the active compartments with generator T, infecting at rates h. The
    chance u of infecting before it leaves them solves (diag(h) - T) u = h, for any flow graph.
    """

    def __init__(self, equations: Equations) -> None:
        given, rates = equations.parameters, equations.rates
        population = given.population
        heads = population.compositions
        home, victim, case, others, weight = _kinds_of_pair(
            population, rates.denominator, bool(given.scaled_flows)
        )
        size = population.sizes[home]
        self.sizes: list[int] = np.unique(size).tolist()
        by_size = (size == np.array(self.sizes)[:, None]) * weight
        self._mean = by_size / by_size.sum(axis=1, keepdims=True)
        self._others = others

        active = given.mask(given.disease.cases)
        contact = entry_weights(given).sum(axis=1)[victim] * rates.contacts[victim, case]
        self._hazard = contact[:, None] * (rates.infectivity[0] * ~rates.away)[case][:, active]
        self._entry = entry_chances(given)[case][:, active]
        walk = case_generators(equations, heads[home], case)[:, active][:, :, active]
        self._identity = np.eye(active.sum())
        self._escape = 1e-14 * self._identity - walk
        self._by_log_and_exponent = np.column_stack((np.ones(len(others)), -np.log(others)))

    @property
    def unit(self) -> float:
        """The `beta_int` at which the greatest hazard is one a day, whatever the user's units."""
        return 1 / float(self._hazard.max() or 1)

    def tells_exponent(self, rows: Sequence[int]) -> bool:
        """Whether those sizes' chances can tell `d` from `beta_int`: it takes two sizes, and two
        denominators, among the pairs in which one can infect the other."""
        infecting = (self._mean[list(rows)] > 0) & self._hazard.any(axis=1)
        denominators = np.unique(self._others[infecting.any(axis=0)])
        return len(denominators) > 1 and int(infecting.any(axis=1).sum()) > 1

    def __call__(self, beta: float, exponent: float) -> dict[int, float]:
        return dict(zip(self.sizes, self.chances(beta, exponent).tolist(), strict=True))

    def chances(self, beta: float, exponent: float) -> Floats:
        """In the order of `sizes`."""
        return self._solved(beta, exponent)[0]

    def with_gradient(self, beta: float, exponent: float) -> tuple[Floats, Floats]:
        """By size: the chance, and its derivatives by log `beta` and by `exponent`."""
        by_size, hazard, inverse, chance = self._solved(beta, exponent)
        time_in = (self._entry[:, None, :] @ inverse)[:, 0]
        slope = (time_in * hazard * (1 - chance)).sum(axis=1)
        return by_size, self._mean @ (slope[:, None] * self._by_log_and_exponent)

    def _solved(self, beta: float, exponent: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The chance by size; and by kind of pair, h, the inverse of diag(h) - T, and u."""
        hazard = self._hazard * (beta / crowding(self._others, exponent))[:, None]
        inverse = np.linalg.inv(self._escape + hazard[:, :, None] * self._identity)
        chance = (inverse @ hazard[:, :, None])[:, :, 0]
        return self._mean @ (self._entry * chance).sum(axis=1), hazard, inverse, chance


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


def sitp_targets(given: Sequence[float] | Mapping[int, float]) -> dict[int, float]:
    """By household size; a list starts at size 2."""
    if not isinstance(given, Mapping):
        given = dict(enumerate(checks.numbers(given, "sitp", 1).tolist(), 2))
    targets = {}
    for size, chance in given.items():
        checked = checks.number(chance, f"sitp for size {size}")
        if checked >= 1:
            raise InputError(f"sitp for size {size} is {checked:g}, but must be a chance below 1")
        targets[checks.whole_number(size, "a household size in sitp", 2)] = checked
    return targets


def fit_sitp(
    sitp: Sitp, targets: Mapping[int, float], exponent: float | None
) -> tuple[float, float]:
    """The least-squares `beta_int`, and `d` in [0, 1] unless `exponent` fixes it."""
    sizes = [size for size in sitp.sizes if size in targets]
    if not sizes:
        raise InputError(
            f"sitp is given for sizes {list(targets)}, and the population has no such households"
        )
    rows, wanted = [sitp.sizes.index(n) for n in sizes], np.array([targets[n] for n in sizes])
    if not wanted.any():
        return 0.0, exponent or 0.0
    floor, ceiling = sitp(1e-11 * sitp.unit, 0.0), sitp(1e12 * sitp.unit, 0.0)
    for size in sizes:
        if floor[size] > targets[size] + 1e-3:
            raise InputError(
                f"sitp {targets[size]:g} for size {size} cannot be reached: cases that never end "
                f"make it at least {floor[size]:.2g}"
            )
        if targets[size] > max(ceiling[size] - 1e-9, 0):
            raise InputError(
                f"sitp {targets[size]:g} for size {size} cannot be reached: with these contacts, "
                f"susceptibilities and infectivities it is at most {ceiling[size]:.4g}"
            )
    if exponent is None and not sitp.tells_exponent(rows):
        exponent = 0.0
        if sitp.sizes != [2]:
            given = "one sitp" if len(sizes) == 1 else "in these households, sitp"
            message = f"{given} cannot tell density_exponent, so it is 0; give it to choose another"
            warnings.warn(message, HhmeWarning, stacklevel=3)

    guess = _rough_log_beta(sitp, rows, wanted, 0.5 if exponent is None else exponent)
    if exponent is None:
        log_beta, exponent = _least_squares(sitp, rows, wanted, [guess, 0.5], None)
        if 0 <= exponent <= 1:
            return float(np.exp(log_beta)), exponent
        exponent = min(max(exponent, 0.0), 1.0)
    return float(np.exp(_least_squares(sitp, rows, wanted, [guess], exponent)[0])), exponent


def _rough_log_beta(sitp: Sitp, rows: list[int], wanted: Floats, exponent: float) -> float:
    """By bisection. Far from the answer the chances are flat, and least squares would stall."""
    low, high = np.log(sitp.unit) + np.array([-60.0, 40.0])
    while high - low > 1:
        middle = (low + high) / 2
        too_high = sitp.chances(np.exp(middle), exponent)[rows].sum() > wanted.sum()
        low, high = (low, middle) if too_high else (middle, high)
    return float(low + high) / 2


def _least_squares(
    sitp: Sitp, rows: list[int], wanted: Floats, guess: list[float], fixed: float | None
) -> list[float]:
    from scipy.optimize import leastsq

    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def evaluate(point: Floats) -> tuple[Floats, Floats]:
        if point.tobytes() not in latest:
            exponent = min(max(point[1], -20), 20) if fixed is None else fixed
            chance, gradient = sitp.with_gradient(np.exp(min(point[0], 100)), exponent)
            latest[point.tobytes()] = chance[rows] - wanted, gradient[rows, : len(point)]
        return latest[point.tobytes()]

    found, *_, message, status = leastsq(
        lambda point: evaluate(point)[0],
        guess,
        Dfun=lambda point: evaluate(point)[1],
        full_output=True,
        ftol=1e-15,
        xtol=1e-11,
        maxfev=2000,
    )
    if status in (0, 5) or not np.isfinite(found).all():
        raise SolverError(f"the fit to sitp failed: {message}")
    return list(found.tolist())
