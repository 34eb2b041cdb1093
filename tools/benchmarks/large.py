"""Models of millions of states, solved once each."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import hhme
from benchmarks.ours import unassembled
from benchmarks.timing import case, expected, repeat, solve
from reference import assert_matches

CENSUS, CHRISTMAS = "large/census-nine-bands", "large/christmas-by-age-12"


def census(shared: Path, max_size: int | None) -> list[dict]:
    scenario = truncated(case(shared, CENSUS), max_size)
    check = _exact(shared, CENSUS, scenario, max_size)
    targets = {"target_seconds": 240, "target_bytes": 3e9}
    return _once("census-nine-bands", scenario, check, max_size, targets)


def christmas(shared: Path, max_size: int | None) -> list[dict]:
    scenario = truncated(case(shared, CHRISTMAS), max_size)
    if max_size:
        scenario = scenario.with_values({f"bubbles.{n}.max_size": 2 * max_size for n in (0, 1)})
    check = _exact(shared, CHRISTMAS, scenario, max_size)
    targets = {"target_seconds": 60, "target_bytes": 4e9}
    return _once("christmas-by-age-12", scenario, check, max_size, targets)


def real_contacts(shared: Path, max_size: int | None) -> list[dict]:
    label, scenario = "nine bands with the UK's contacts", with_real_contacts(shared, max_size)
    return _once(label, scenario, _conserved_and_growing, max_size, {})


def with_real_contacts(shared: Path, max_size: int | None) -> hhme.Scenario:
    scenario, folder = truncated(case(shared, CENSUS), max_size), shared / "data/as-published"
    mixing = hhme.read_mixing(
        folder / "MUestimates_home_2.xlsx",
        all=folder / "MUestimates_all_locations_2.xlsx",
        pyramid=folder / "United Kingdom-2019.csv",
        sheet="United Kingdom of Great Britain",
        population=scenario.population,
    )
    matrices = {"mixing.home": mixing.home.tolist(), "mixing.outside": mixing.outside.tolist()}
    return scenario.with_values(matrices)


def truncated(scenario: hhme.Scenario, max_size: int | None) -> hhme.Scenario:
    """Without the larger households, and with mixing that still ignores age."""
    if max_size is None:
        return scenario
    population = scenario.population.truncate(max_size=max_size)
    return scenario.with_values(
        {
            "population.max_size": max_size,
            "mixing.outside": hhme.Mixing.uniform(population).outside.tolist(),
            "transmission.sitp": [0.345, 0.274, 0.230, 0.200][: max_size - 1],
        }
    )


def _exact(
    shared: Path, name: str, scenario: hhme.Scenario, max_size: int | None
) -> Callable[[hhme.Result], str]:
    def against_reference(result: hhme.Result) -> str:
        assert_matches(result.summary(), expected(shared, name))
        return "matches the reference"

    def against_one_class(result: hhme.Result) -> str:
        lumped = unassembled(scenario, result).project(**scenario.projection).summary()
        keys = ("growth_rate", "r_star", "final", "households_infected")
        assert_matches(result.summary(), {key: lumped[key] for key in keys})
        return "matches the one-class model"

    return against_one_class if max_size else against_reference


def _conserved_and_growing(result: hhme.Result) -> str:
    lost = np.abs(result.shares.sum(axis=2) - 1).max()
    assert lost < 1e-9, f"a class's head count is off by {lost:.1g}"
    assert result.shares.min() > -1e-9, f"a share falls to {result.shares.min():.1g}"
    # By day 12 the start has settled into its mode, and by day 18 few have been infected.
    cases = sum(result.prevalence(name) for name in "EPI")
    rate, target = np.log(cases[18] / cases[12]) / 6, np.log(2) / 3
    assert abs(rate / target - 1) < 0.005, f"cases grow at {rate:.4f}, not {target:.4f}"
    return f"classes conserved to {lost:.0e}; cases grow at {rate:.4f} for {target:.4f}"


def _once(
    label: str,
    scenario: hhme.Scenario,
    check: Callable[[hhme.Result], str],
    max_size: int | None,
    targets: dict,
) -> list[dict]:
    solve(hhme.Scenario.load("uk"))
    timed = repeat(solve, lambda: scenario, lambda it: f"{it.n_states:,} states; {check(it)}", 1)
    if max_size:
        label, targets = f"{label}, cut to sizes up to {max_size}", {}
    return [{"case": label, "note": timed.pop("answer"), **timed, **targets}]
