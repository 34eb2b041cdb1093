"""hhme's side of the cases that the published code can also do."""

from pathlib import Path

import numpy as np

import hhme
from benchmarks.timing import case, expected, repeat, solve
from hhme_bubbles import TemporaryBubbles
from reference import assert_matches

BUBBLE_STATES = 169_069
TRIPLES = TemporaryBubbles(start=0, days=2, households=3, max_size=12)


def uk(shared: Path) -> dict:
    def check(result: hhme.Result) -> None:
        assert_matches(result.summary(), expected(shared, "cases/uk"))

    solve(case(shared, "cases/uk"))
    # So many that they span as much of a shared host's changes of speed as the peer's runs.
    return repeat(solve, lambda: case(shared, "cases/uk"), check, 201)


def controlled(scenario: hhme.Scenario, within: float, between: float) -> hhme.Scenario:
    return scenario.with_values({"controls": [{"within": within, "between": between}]})


def sweep(shared: Path, levels: list[float], points: list[list[float]], truth: list[dict]) -> dict:
    """`truth` has the baseline's answers at `points` of the grid."""
    grid = {"controls.0.within": levels, "controls.0.between": levels}

    def check(result: hhme.SweepResult) -> None:
        assert not result.errors, f"points failed: {result.errors}"
        for (within, between), wanted in zip(
            [(1.0, 1.0), *points], [expected(shared, "cases/uk"), *truth], strict=True
        ):
            point = levels.index(within) * len(levels) + levels.index(between)
            assert_matches(_summary_at(result, point), wanted)
        people = sum(values for key, values in result.quantities.items() if key[0] == "final")
        assert np.abs(people - 1).max() < 1e-9, "people are not conserved at every point"

    def prepare() -> hhme.Scenario:
        return controlled(case(shared, "cases/uk"), 1.0, 1.0)

    hhme.sweep(prepare(), dict.fromkeys(grid, levels[:2]))
    timed = repeat(lambda scenario: hhme.sweep(scenario, grid), prepare, check, 3)
    return {"samples": [seconds / len(levels) ** 2 for seconds in timed["samples"]]}


def _summary_at(result: hhme.SweepResult, point: int) -> dict:
    summary: dict = {}
    for (*above, name), values in result.quantities.items():
        table = summary
        for key in above:
            table = table.setdefault(key, {})
        table[name] = values[point]
    return summary


def as_published(shared: Path, points: list[list[float]]) -> list[dict]:
    """Answers under controls, with the published code's rates and denominator."""
    scenario = case(shared, "cases/uk-as-published")
    return [solve(controlled(scenario, *point)).summary() for point in points]


def bubble_scenario(shared: Path) -> hhme.Scenario:
    return case(shared, "cases/support-bubbles").with_values({"support_bubbles.max_size": 10})


def support_bubbles(shared: Path, truth: dict) -> dict:
    def check(result: hhme.Result) -> None:
        assert result.n_states == BUBBLE_STATES, f"the model has {result.n_states:,} states"
        assert_matches(result.summary(), truth)

    # The reference stops at nine people. This run also warms the process.
    smaller = solve(case(shared, "cases/support-bubbles")).summary()
    assert_matches(smaller, expected(shared, "cases/support-bubbles"))
    return repeat(solve, lambda: bubble_scenario(shared), check, 5)


def christmas(shared: Path) -> tuple[hhme.Result, dict]:
    """The whole reference case, with `H` as the triples form; and its answer as they dissolve."""
    scenario = case(shared, "cases/christmas")
    settings = scenario.projection | {"times": [24, 26], "keep_distributions": True}
    whole = scenario.model().project(**settings)
    assert_matches(whole.summary(), expected(shared, "cases/christmas"))
    return whole, {
        "final": {name: whole.prevalence(name)[1] for name in whole.compartments},
        "households_infected": whole.households_infected_over_time[1],
    }


def unassembled(scenario: hhme.Scenario, like: hhme.Result) -> hhme.Model:
    """A one-class model with the rates of `like`."""
    rates = {name: getattr(like, name) for name in ("beta_int", "density_exponent", "beta_ext")}
    population = scenario.population.merge_classes({"people": scenario.population.classes})
    return hhme.Model(population, scenario.disease, **rates)


def triples(shared: Path) -> dict:
    whole, truth = christmas(shared)
    start = np.maximum(whole.distributions[0], 0)

    def check(result: hhme.Result) -> int:
        assert_matches(result.summary(), truth)
        return result.n_states

    return repeat(
        lambda model: model.project(TRIPLES.days, start=start, policies=[TRIPLES]),
        lambda: unassembled(case(shared, "cases/christmas"), whole),
        check,
        11,
    )
