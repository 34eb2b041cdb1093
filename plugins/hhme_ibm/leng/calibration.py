"""Fitting the household rate to an attack rate, then the community rate to R, without bubbles."""

from functools import cache, partial

import numpy as np
from scipy.optimize import brentq

import hhme
from hhme.plugin import Floats
from hhme_ibm.leng.ages import Ages
from hhme_ibm.leng.network import Network, Stream, each_network, home_weights
from hhme_ibm.leng.parameters import Parameters, Sampling

# The fit never rests on fewer cases than this, however few epidemics are asked for.
FIT_CASES = 500_000


def attack_rate(population: hhme.Population, parameters: Parameters, rate: float) -> float:
    """The chance that a case directly infects a housemate, over all ordered pairs of housemates."""
    ages = Ages(population.classes, parameters.ages)
    ease = np.outer(
        ages.values(parameters.susceptibility, "susceptibility"),
        ages.values(parameters.transmissibility, "transmissibility"),
    )
    sizes = np.unique(population.sizes)
    infected = housemates = 0.0
    for size, weight in zip(sizes, home_weights(sizes, parameters), strict=True):
        heads = population.compositions[population.sizes == size]
        weighted = heads.T * population.shares[population.sizes == size]
        pairs = weighted @ heads - np.diag(weighted.sum(axis=1))
        infected -= (pairs * np.expm1(-rate * weight * ease)).sum()
        housemates += pairs.sum()
    return float(infected / housemates) if population.sizes.max() > 1 else 0.0


def fit_household_rate(population: hhme.Population, parameters: Parameters) -> float:
    if parameters.household_rate is not None:
        return parameters.household_rate
    highest = attack_rate(population, parameters, 1e6)
    if highest < parameters.attack_rate:
        raise hhme.InputError(
            f"attack_rate {parameters.attack_rate:g} is out of reach: at most {highest:.3g} of "
            "housemates can be infected in this population. Lower it, or set household_rate"
        )
    return float(
        brentq(lambda x: attack_rate(population, parameters, x) - parameters.attack_rate, 0, 1e6)
    )


def fit_community_rate(
    population: hhme.Population, parameters: Parameters, household_rate: float, sampling: Sampling
) -> float:
    """Fit the community rate to R: roughly on one network, then by a secant on them all."""
    if parameters.community_rate is not None:
        return parameters.community_rate
    network = partial(Network, population, parameters, household_rate, sampling)
    first = network(0)
    fewest = int(FIT_CASES / max(parameters.prevalence * first.people, 1)) + 1

    @cache
    def rough_excess(rate: float) -> float:
        return float(_ratio(_counts(first, rate, fewest // 10 + 1))) - parameters.r

    if rough_excess(0.0) >= 0:
        raise hhme.InputError(
            f"r {parameters.r:g} is out of reach: transmission at home alone gives about "
            f"{rough_excess(0.0) + parameters.r:.2f}"
        )
    if not first.transmissibility.any():
        raise hhme.InputError("transmissibility is 0 for everyone, so r is out of reach")
    # At this rate a case makes under r/2 community contacts, so the search starts from below.
    low, high = 0.0, parameters.r / (2 * first.transmissibility.max() * first.susceptibility.max())
    try:
        while rough_excess(high) < 0:
            low, high = high, 1.3 * high
    except hhme.InputError as error:
        raise hhme.InputError(f"r {parameters.r:g} is out of reach: {error}") from None
    rate = brentq(rough_excess, low, high, rtol=0.02, xtol=1e-3 * high)

    epidemics = max(sampling.epidemics, fewest // sampling.networks + 1)
    step = 0.06 * high
    points = np.array([max(rate - step, 0.0), rate + step])

    def both_points(number: int) -> Floats:
        built = network(number)
        return np.array([_counts(built, point, epidemics) for point in points])

    below, above = map(_ratio, np.sum(list(each_network(both_points, sampling)), axis=0))
    if above <= below:
        raise hhme.SolverError(
            f"R does not rise with the community rate near {rate:.3g}, so r cannot be fitted"
        )
    fitted = points[0] + (parameters.r - below) / (above - below) * (points[1] - points[0])
    return max(float(fitted), 0.0)


def _counts(network: Network, rate: float, epidemics: int) -> Floats:
    """The numerator and denominator of R."""
    by = network.parameters.r_generation
    totals = network.spread(
        network.home_links, rate, epidemics, by + 1, network.rng(Stream.CALIBRATION)
    )
    return np.array([totals.corrected[by], totals.new[by - 1]])


def _ratio(counts: Floats) -> float:
    return float(counts[0] / counts[1]) if counts[1] else 0.0
