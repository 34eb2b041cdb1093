"""Many age bands with cases in groups: their cost, and the error of averaging `home`."""

from pathlib import Path

import numpy as np

import hhme
from benchmarks.large import CENSUS, with_real_contacts
from benchmarks.timing import case, expected, repeat, solve
from reference import assert_matches

# The first band of each group, among bands of ten years.
GROUPINGS = {"one group": [0], "two groups (under 20)": [0, 2], "three groups (20, 60)": [0, 2, 6]}


def nine(shared: Path) -> list[dict]:
    def check(result: hhme.Result) -> str:
        assert_matches(result.summary(), expected(shared, CENSUS))
        return f"{result.n_states:,} states; matches the reference"

    def scenario() -> hhme.Scenario:
        return _grouped(case(shared, CENSUS), [0, 2])

    solve(scenario())
    timed = repeat(solve, scenario, check, 5)
    return [
        {
            "case": "nine bands in two groups",
            "note": timed.pop("answer"),
            **timed,
            "target_seconds": 1,
        }
    ]


def sixteen(shared: Path) -> list[dict]:
    """With uniform mixing, which nothing exploits, the answer is that of one class."""
    tables = {
        "format": 1,
        "disease": {"preset": "sepir"},
        "transmission": {"sitp": [0.345, 0.274, 0.230, 0.200, 0.177], "doubling_time": 3},
        "start": {"prevalence": 1e-5},
        "run": {"days": 90},
    }
    sizes, keys = [30, 35, 15, 13, 5, 2], ("growth_rate", "r_star", "final", "households_infected")
    one_class = hhme.Scenario.from_dict({**tables, "population": {"sizes": sizes}}).run().summary()
    bands = {"sizes": sizes, "ages": list(range(0, 80, 5)), "pyramid": [6] * 15 + [10]}
    scenario = _grouped(hhme.Scenario.from_dict({**tables, "population": bands}), [0, 4])

    def check(result: hhme.Result) -> str:
        assert_matches(result.summary(), {key: one_class[key] for key in keys})
        return f"{result.n_states:,} states; matches the one-class model"

    solve(scenario.with_values({"population.sizes": sizes[:3], "transmission.sitp": [0.3, 0.2]}))
    timed = repeat(solve, lambda: scenario, check, 3)
    targets = {"target_seconds": 5, "target_bytes": 600e6}
    return [
        {"case": "sixteen bands in two groups", "note": timed.pop("answer"), **timed, **targets}
    ]


def errors(shared: Path, max_size: int | None) -> list[dict]:
    """Each model is calibrated by itself, to the same SITP and to growth of 0.08 a day."""
    slower = {"transmission.doubling_time": None, "transmission.growth_rate": 0.08, "run.days": 240}
    scenario = with_real_contacts(shared, max_size).with_values(slower)
    full, rows = scenario.run(), []
    for label, firsts in GROUPINGS.items():

        def check(result: hhme.Result) -> str:
            attack = np.abs(result.infection_totals[-1] - full.infection_totals[-1]).max()
            return (
                f"{result.n_states:,} states for {full.n_states:,}; home moved "
                f"{result.home_moved:.0%}; peak of I {result.peak['I'] / full.peak['I'] - 1:+.1%}, "
                f"{result.peak_day['I'] - full.peak_day['I']:+.1f} days; largest change in a "
                f"band's attack rate {attack:.3f}"
            )

        timed = repeat(solve, lambda firsts=firsts: _grouped(scenario, firsts), check, 1)
        rows.append({"case": f"the UK's contacts in {label}", "note": timed.pop("answer"), **timed})
    return rows


def _grouped(scenario: hhme.Scenario, firsts: list[int]) -> hhme.Scenario:
    groups = np.split(np.array(scenario.population.classes), firsts[1:])
    named = {f"from {own[0]}": own.tolist() for own in groups}
    return scenario.with_values({"mixing.home_groups": named})
