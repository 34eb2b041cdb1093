"""The study: thresholds by theory and by measurement, for each scenario."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import stdtrit

import hhme
from hhme.plugin import Floats, check, map_in_threads
from hhme_percolation.danon import theory
from hhme_percolation.danon.network import draw_bubbles, draw_links, percolate
from hhme_percolation.danon.scenarios import PUBLISHED, Scenario, look_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By size from 1: Lopez Bernal et al. (2020), as used by Danon et al.
ATTACK_RATES = (0.0, 0.49, 0.41, 0.32, 0.25)
COLUMNS = ["mean_size", "threshold_theory", "threshold_measured", "r_household"]
CURVES = ("giant", "small_mean", "small_weighted_mean")
MAX_PEOPLE = 100_000_000
MAX_CURVE_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Study:
    """Results by scenario. A threshold is NaN where no giant component forms at any p.

    Attributes
    ----------
    scenarios, attack_rates
        Those that `study` was given.
    estimates
        `table`, with the 95% interval of the measured threshold, which is a mean over networks.
    curves
        Each curve's mean and the range of 95% of networks, indexed by scenario and by p, the share
        of links that are kept.
    thresholds
        The measured thresholds, with a row for each network.
    """

    scenarios: tuple[Scenario, ...]
    attack_rates: tuple[float, ...]
    estimates: pd.DataFrame
    curves: pd.DataFrame
    thresholds: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """The paper's Table 2."""
        return self.estimates[COLUMNS]

    def plot(self) -> "Figure":
        """The giant component and the small components against p, and the thresholds."""
        from hhme_percolation.danon.plots import plot_study

        return plot_study(self)


def study(
    population: hhme.Population,
    scenarios: Sequence[str | Scenario] = PUBLISHED,
    *,
    households: int = 100_000,
    networks: int = 100,
    steps: int = 100,
    attack_rates: Sequence[float] = ATTACK_RATES,
    outside: float = 1.0,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Study:
    """Find the share p of links at which a network of bubbles has a giant component.

    Parameters
    ----------
    population
        The households. Only their sizes matter.
    scenarios
        Names of published scenarios, or `Scenario` objects.
    households
        The number of households in a network, before bubbles form.
    networks
        The number of networks for each scenario.
    steps
        The number of steps of p in the curves. Thresholds are found to the single link.
    attack_rates
        For the reproduction number, the attack rates by size from 1. The last holds for larger
        sizes.
    outside
        For the reproduction number, infections outside per case.
    seed
        The seed of the random numbers. The same seed gives the same results.
    workers
        The most networks to work on at once. It changes no result.
    progress
        A function that is called with the share of the work done, from 0 to 1.
    """
    chosen = look_up([scenarios] if isinstance(scenarios, str | Scenario) else scenarios)
    households = check.whole_number(
        households, "households", 100, int(MAX_PEOPLE / population.mean_size)
    )
    steps = check.whole_number(steps, "steps", 1, 10_000)
    networks = check.whole_number(networks, "networks", 1, MAX_CURVE_POINTS // (steps + 1))
    seed = check.whole_number(seed, "seed")
    threads = None if workers is None else check.whole_number(workers, "workers", 1, 4_096)
    check.number(outside, "outside", 0, 1e6)
    if np.ndim(attack_rates) != 1 or not len(attack_rates):
        raise hhme.InputError("attack_rates must be a list, with the rate at size 1 first")
    rates = tuple(
        check.number(x, f"the attack rate at size {n}", 0, 1) for n, x in enumerate(attack_rates, 1)
    )
    distributions = [theory.bubble_sizes(population, scenario) for scenario in chosen]
    grid = np.arange(steps + 1) / steps

    def measure(job: tuple[Scenario, int]) -> tuple[Floats, float]:
        scenario, number = job
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
        degrees = draw_bubbles(population, scenario, households, rng)
        if len(degrees) < 10:
            raise hhme.InputError(
                f"scenario {scenario.name} leaves {len(degrees)} bubbles of {households:,} "
                "households, too few for a network: simulate more"
            )
        links = draw_links(degrees, rng)
        curves, peak = percolate(links, len(degrees), np.rint(grid * len(links)).astype(np.int64))
        return curves, peak / len(links)

    rows, bands, peaks = {}, {}, {}
    jobs = product(chosen, range(networks))
    with closing(map_in_threads(measure, jobs, threads, progress)) as results:
        for scenario, sizes in zip(chosen, distributions, strict=True):
            curves, found = np.empty((networks, steps + 1, len(CURVES))), np.empty(networks)
            for number in range(networks):
                curves[number], found[number] = next(results)
            exact = theory.threshold(sizes)
            if np.isnan(exact):
                found[:] = np.nan
            mean, low, high = _mean_with_interval(found)
            r_household = theory.household_r(sizes, rates, outside)
            rows[scenario.name] = theory.mean_size(sizes), exact, mean, r_household, low, high
            bands[scenario.name], peaks[scenario.name] = _bands(curves, grid), found
    columns = [*COLUMNS, "threshold_low", "threshold_high"]
    return Study(
        tuple(chosen),
        rates,
        pd.DataFrame(rows.values(), pd.Index(list(rows), name="scenario"), columns),
        pd.concat(bands, names=["scenario"]),
        pd.DataFrame(peaks).rename_axis("network"),
    )


def _mean_with_interval(sample: Floats) -> tuple[float, float, float]:
    count, mean = len(sample), float(sample.mean())
    reach = stdtrit(count - 1, 0.975) * sample.std(ddof=1) / count**0.5 if count > 1 else np.nan
    return mean, mean - reach, mean + reach


def _bands(curves: Floats, grid: Floats) -> pd.DataFrame:
    """Means and ranges over the networks, less those that have no small component at that p."""
    summaries = np.full((3, *curves.shape[1:]), np.nan)
    seen = ~np.isnan(curves).all(axis=0)
    summaries[0, seen] = np.nanmean(curves[:, seen], axis=0)
    summaries[1:, seen] = np.nanquantile(curves[:, seen], [0.025, 0.975], axis=0)
    return pd.DataFrame(
        {
            name + suffix: summary[:, column]
            for column, name in enumerate(CURVES)
            for suffix, summary in zip(("", "_low", "_high"), summaries, strict=True)
        },
        pd.Index(grid, name="p"),
    )
