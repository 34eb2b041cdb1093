"""Scenarios side by side under one set of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import stdtrit

import hhme
from hhme.plugin import Floats, Progress
from hhme_ibm.leng.calibration import attack_rate, fit_community_rate, fit_household_rate
from hhme_ibm.leng.network import Network, Stream, Totals, each_network
from hhme_ibm.leng.parameters import Parameters, Sampling
from hhme_ibm.leng.scenarios import Matchmaker, Scenario, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


OUTCOMES = (
    "R",
    "relative_deaths",
    "relative_infections",
    "relative_deaths_in_bubbles",
    "relative_deaths_outside",
    "relative_infections_in_bubbles",
    "relative_infections_outside",
    "people_in_bubbles",
    "prevalence",
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Outcomes by scenario, each with `value`, `low` and `high`, its 95% interval over networks.

    Relative outcomes compare the same people with and without bubbles. What has no cases to rest on
    is NaN.

    Attributes
    ----------
    parameters
        Those that were simulated.
    attack_rate
        The chance that a case directly infects a housemate.
    household_rate, community_rate
        The rates of transmission that were used, fitted or given: the paper's τ_H and ε.
    table
        The outcomes, indexed by (outcome, scenario).
    r_by_generation
        The reproduction number, indexed by (generation, scenario).
    """

    parameters: Parameters
    attack_rate: float
    household_rate: float
    community_rate: float
    table: pd.DataFrame
    r_by_generation: pd.DataFrame

    def plot(self) -> "Figure":
        """R, relative deaths, and R by generation."""
        from hhme_ibm.leng.plots import plot_comparison

        return plot_comparison(self)


def compare(
    population: hhme.Population,
    parameters: Parameters | None = None,
    scenarios: Sequence[str | Scenario] | None = None,
    *,
    progress: Progress = None,
    **sampling: int | None,
) -> Comparison:
    """Calibrate without bubbles, and then simulate each scenario.

    Parameters
    ----------
    population
        The households, by age.
    parameters
        Transmission, behaviour and outcomes. By default they are the paper's base case.
    scenarios
        Names of the paper's scenarios, or `Scenario` objects. By default they are C1 to C3 and 1 to
        6.
    progress
        A function that is called with the share of the work done, from 0 to 1.
    **sampling
        The numbers of `households` (10,000), `networks` (10) and `epidemics` on each (1,000), the
        `seed` (0), and the number of `workers`, which changes no result.
    """
    parameters, sizes = parameters or Parameters(), Sampling(**sampling)  # type: ignore[arg-type]
    matchmakers = [Matchmaker(each, population, parameters) for each in resolve(scenarios)]
    household_rate = fit_household_rate(population, parameters)
    community_rate = fit_community_rate(population, parameters, household_rate, sizes)

    def simulate(number: int) -> Floats:
        network = Network(population, parameters, household_rate, sizes, number)
        return _fractions(network, matchmakers, community_rate, sizes.epidemics)

    fractions = []
    for done, result in enumerate(each_network(simulate, sizes), 1):
        fractions.append(result)
        if progress is not None:
            progress(done / sizes.networks)
    estimates = pooled_ratio(np.array(fractions)).swapaxes(0, 1)
    names = [matchmaker.scenario.name for matchmaker in matchmakers]

    def frame(values: Floats, level: str, labels: Sequence[object]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([labels, names], names=[level, "scenario"])
        return pd.DataFrame(values.reshape(-1, 3), index, ["value", "low", "high"])

    return Comparison(
        parameters,
        attack_rate(population, parameters, household_rate),
        household_rate,
        community_rate,
        frame(estimates[: len(OUTCOMES)], "outcome", OUTCOMES),
        frame(estimates[len(OUTCOMES) :], "generation", range(1, parameters.generations)),
    )


def pooled_ratio(fractions: Floats) -> Floats:
    """From (network, ..., numerator and denominator) to (..., ratio of sums and its interval)."""
    above, below = fractions[..., 0], fractions[..., 1]
    count = len(fractions)
    scale = np.where(below.any(axis=0), below.mean(axis=0), np.nan)
    ratio = above.mean(axis=0) / scale
    reach = np.full_like(ratio, np.nan)
    if count > 1:
        spread = (above - ratio * below).std(axis=0, ddof=1) / scale
        reach = stdtrit(count - 1, 0.975) * spread / np.sqrt(count)
    return np.stack([ratio, np.maximum(ratio - reach, 0), ratio + reach], axis=-1)


def _fractions(
    network: Network, matchmakers: Sequence[Matchmaker], community_rate: float, epidemics: int
) -> Floats:
    """By scenario, the numerator and denominator of each outcome and then of each R(g)."""
    parameters = network.parameters
    by = parameters.r_generation

    def spread(links: np.ndarray) -> Totals:
        rng = network.rng(Stream.EPIDEMICS)
        return network.spread(links, community_rate, epidemics, parameters.generations, rng)

    baseline = spread(network.home_links)
    rows = []
    for matchmaker in matchmakers:
        rng = network.rng(Stream.BUBBLES)
        pairs = matchmaker.pairs(network.kinds, rng)
        links = network.bubble_links(pairs, matchmaker.scenario.contacts, rng)
        totals = spread(np.concatenate([network.home_links, links])) if len(links) else baseline
        paired = np.bincount(pairs.ravel(), minlength=len(network.sizes)) > 0
        inside = np.repeat(paired, network.sizes)
        # Each is a 2 x 2 table: outside or inside bubbles, by this scenario or the baseline.
        deaths, infections = (
            np.column_stack(
                [np.bincount(inside, run.times_ill * weight, 2) for run in (totals, baseline)]
            )
            for weight in (network.fatality, 1.0)
        )
        r = np.column_stack([totals.corrected[1:], totals.new[:-1]])
        shares = [
            (inside.sum(), network.people),
            (totals.new[:by].sum(), network.people * epidemics),
        ]
        overall = [r[by - 1], deaths.sum(axis=0), infections.sum(axis=0)]
        rows.append(np.vstack([overall, deaths[::-1], infections[::-1], shares, r]))
    return np.array(rows)
