"""The quantities on which the simulation and the ODE are compared."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

import hhme
from hhme.plugin import Floats, Ints
from hhme.plugin.sampling import round_fairly
from hhme.plugin.validators import (
    DayZero,
    ModelDescription,
    Quantity,
    dose_before_day_0,
    draw_population,
)
from hhme_ibm.events.simulation import Simulation

_MANY = 10**12  # households, among which chance plays no part


def level_name(status: str, level: str) -> str:
    return f"households at level {level} of {status}"


def status_observables(description: ModelDescription) -> dict[str, Callable[..., object]]:
    """What the ODE must record, so that its statuses can be compared."""
    return {
        level_name(status, level): partial(hhme.Households.has_status, name=status, levels=level)
        for status, level in description.levels
    }


def trajectories(
    ode: hhme.Result,
    simulation: Simulation,
    grains: Floats,
    active: Sequence[str],
    compared: int,
) -> Iterator[Quantity]:
    days = [f"day {day:g}" for day in ode.days[:compared]]
    fine, coarse = grains[:compared].T

    def over_time(name: str, expected: Floats, runs: Floats, grain: Floats | float) -> Quantity:
        return Quantity(name, days, expected[:compared], runs[:, :compared], grain)

    for name in ode.compartments:
        grain = fine if name in active else coarse
        yield over_time(
            f"share in {name}", ode.prevalence(name), simulation.prevalence(name), grain
        )
    infections = ode.cumulative_infections(), simulation.cumulative_infections()
    yield over_time("cumulative infections", *infections, fine)
    homes = ode.households_infected_over_time, simulation.households_infected
    yield over_time("households infected", *homes, coarse * ode.population.mean_size)
    for (status, level), runs in simulation.households_by_status.items():
        name = level_name(status, level)
        yield over_time(name, ode.observed[name], runs, coarse * ode.population.mean_size)
    splits = (
        ("infections from {}", ode.infections_by_source, simulation.infections_by_source, fine),
        ("infections with {}", ode.infections_by_variant, simulation.infections_by_variant, fine),
        ("total of {}", ode.outcome_totals, simulation.outcome_totals, coarse),
        ("occupancy of {}", ode.occupancies, simulation.occupancies, coarse),
    )
    for words, expected, found, grain in splits:
        for name in [name for name in expected if name in found]:
            pair = expected[name] @ ode.class_shares, found[name].sum(axis=2)
            yield over_time(words.format(name), *pair, grain)

    total = infections[1][:, :compared]
    if len(some := np.flatnonzero((total > 0).all(axis=0) & (infections[0][:compared] > 0))):
        assert ode.share_infected_at_home is not None and simulation.infections_at_home is not None
        yield Quantity(
            "share infected at home",
            [days[i] for i in some],
            ode.share_infected_at_home[some],
            simulation.infections_at_home[:, some] / total[:, some],
            fine[some] / total[:, some].mean(axis=0),
        )


def endings(ode: hhme.Result, simulation: Simulation, households: int) -> Iterator[Quantity]:
    """The quantities at the end, per person or household of the ODE, as a run may have none."""
    population, runs = ode.population, len(simulation.shares)
    person = 1 / (households * population.mean_size)
    weights = population.class_means / population.mean_size
    held = weights > 0
    classes, weights = np.array(ode.classes)[held].tolist(), weights[held]
    yield Quantity(
        "final size by class",
        classes,
        ode.infection_totals[-1, held],
        simulation.infections[:, -1, held] / weights,
        person / weights,
    )
    for name in [name for name in ode.outcome_totals if name in simulation.outcome_totals]:
        totals = ode.outcome_totals[name][-1, held], simulation.outcome_totals[name][:, -1, held]
        yield Quantity(
            f"{name} by class", classes, totals[0], totals[1] / weights, person / weights
        )
    yield Quantity(
        "final state by class",
        [f"{name} in {compartment}" for name in classes for compartment in ode.compartments],
        ode.shares[-1, held].ravel(),
        (simulation.shares[:, -1, held] / weights[:, None]).reshape(runs, -1),
        np.repeat(person / weights, len(ode.compartments)),
    )

    width = max(simulation.outbreaks.shape[1], population.sizes.max() + 1)
    spare = (0, width - simulation.outbreaks.shape[1])
    outbreaks = np.pad(simulation.outbreaks, ((0, 0), spare, spare))
    by_size = np.bincount(population.sizes, population.shares, width).astype(float)
    sizes = np.flatnonzero(by_size + outbreaks.sum(axis=(0, 2)))
    yield Quantity(
        "households by size",
        [f"size {size}" for size in sizes],
        by_size[sizes],
        outbreaks.sum(axis=2)[:, sizes],
        1 / households,
    )
    n, k = np.nonzero(np.tri(width) * by_size[:, None])
    yield Quantity(
        "outbreak sizes",
        [f"{infected} of {size}" for size, infected in zip(n, k, strict=True)],
        ode.outbreak_sizes[n, k],
        outbreaks[:, n, k] / by_size[n],
        1 / (households * by_size[n]),
    )


def dosed_before_day_0(
    projected: ModelDescription, simulated: ModelDescription, households: int, runs: int, seed: int
) -> Quantity:
    """Runs take their start from the ODE, so the campaigns that shaped it are checked apart."""
    rng, disease = np.random.default_rng(seed), simulated.disease
    population, origin = projected.standing.population, simulated.among(disease.susceptible[:1])
    width, classes = population.sizes.max() + 1, simulated.classes
    points = [f"{moved} of {size}" for size in range(width) for moved in range(width)]
    points += [
        f"{name} in {compartment}" for name in classes for compartment in disease.compartments
    ]

    def table(counts: np.ndarray, numbers: Ints) -> Floats:
        counts, shares = counts[:, :, : len(origin)], numbers / numbers.sum()
        sizes, moved = counts.sum(axis=(1, 2)), counts[:, :, ~origin].sum(axis=(1, 2))
        by_size = np.bincount(sizes * width + moved, shares, width**2)[: width**2]
        return np.append(by_size, np.einsum("s,saj->aj", shares, counts))

    def run() -> Floats:
        drawn, number = draw_population(simulated, households, rng)
        counts = (drawn.compositions[:, :, None] * origin).astype(np.int16)
        numbers = round_fairly(drawn.shares * number, rng)
        return table(*dose_before_day_0(simulated, counts, numbers, rng))

    expected = table(*DayZero(projected, 0.0, 0.0, None).draw(population, _MANY, rng))
    found = np.array([run() for _ in range(runs)])
    used = np.flatnonzero(expected + found.sum(axis=0))
    labels = [points[i] for i in used]
    return Quantity(
        "dosed before day 0", labels, expected[used], found[:, used], width / households
    )
