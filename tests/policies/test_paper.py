"""The studies, on grids and households cut down to run quickly."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import hhme
from hhme_paper import christmas, controls, drawing, isolation, plugin, support_bubbles

EXAMPLES = plugin.hhme_examples()


def cut_down(study, sweep):
    path = EXAMPLES[f"paper-{study}"].scenario
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    document["population"]["max_size"] = 3
    document["transmission"]["sitp"] = document["transmission"]["sitp"][:2]
    return hhme.Scenario.from_dict(document | ({"sweep": sweep} if sweep else {}), path.parent)


def assert_drawn(folder, module, table, figures):
    *pictures, numbers = drawing.save(folder, "study", table, module.draw(table))
    assert [path.name.split("-")[0] for path in pictures] == figures
    assert all(imread(path).std() > 0.05 for path in pictures)
    pd.testing.assert_frame_equal(pd.read_csv(numbers), table, check_dtype=False)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_study_is_an_example_that_needs_no_files(name):
    scenario = hhme.Scenario.load(name)
    assert scenario.resolved()[1] == {}
    assert scenario.estimate().states > 100


def test_early_growth_settles_at_the_doubling_time(tmp_path):
    shares = []
    picture, numbers = EXAMPLES["paper-growth"].figure(tmp_path / "new", shares.append)
    cases = pd.read_csv(numbers, index_col="day")["cases"]
    assert cases[17] / cases[14] == pytest.approx(2, rel=1e-3)
    assert picture.is_file()
    assert shares[-1] == pytest.approx(1)


def test_controls(tmp_path):
    grid = {"controls.0.within": [1.0, 0.75, 0.5], "controls.0.between": [1.0, 0.75, 0.5, 0.1]}
    scenario = cut_down("controls", grid)
    table = controls.compute(scenario, None)
    points = table.set_index(["within", "between"])
    assert points.loc[(1, 1), "growth_rate"] == pytest.approx(np.log(2) / 3)
    assert points.loc[(0.75, 0.75), "peak"] == pytest.approx(scenario.run().peak["I"])
    just_enough = hhme.Control(within=0.5, between=1 - points.loc[(0.5, 1), "cut_for_no_growth"])
    assert scenario.model().under([just_enough]).growth_rate == pytest.approx(0, abs=1e-8)
    assert_drawn(tmp_path, controls, table, ["fig2", "fig3"])


def test_support_bubbles(tmp_path):
    grid = {"support_bubbles.uptake": [0.0, 0.5], "controls.0.between": [0.5, 0.1]}
    scenario = cut_down("support-bubbles", grid)
    table = support_bubbles.compute(scenario, None)
    peaks = table.set_index(["uptake", "between"])["peak"]
    assert peaks[0, 0.5] < peaks[0.5, 0.5] == pytest.approx(scenario.run().peak["I"])
    assert_drawn(tmp_path, support_bubbles, table, ["fig4"])


def test_christmas(tmp_path):
    scenario = cut_down("christmas", None)
    calendars = [
        [(p.start, p.days, p.repeat, p.households) for p in periods]
        for periods in christmas.policies(scenario)
    ]
    one, two, triple, eve = (24, 1, 1, 2), (24, 1, 2, 2), (24, 2, 1, 3), (30, 1, 1, 2)
    assert calendars == [[], [one], [two], [triple], [two, eve], [triple, eve]]
    table = christmas.compute(scenario, None, exponents=(0.2, 0.6))
    np.testing.assert_allclose(table["growth_rate"], 0.02)
    peaks = table.pivot(index=["household_exponent", "bubble_exponent"], columns="policy")["peak"]
    assert (np.diff(peaks[[0, 1, 2, 3, 5]]) > 0).all()
    assert_drawn(tmp_path, christmas, table, ["fig5", "fig6"])


def test_isolation_depends_on_the_product_of_rate_and_probability(tmp_path):
    scenario = cut_down("isolation", {"oohi.detection_rate": [0.0, 0.2, 1.0]})
    table = isolation.compute(scenario, None)
    result = scenario.with_values({"oohi.detection_rate": 0.8, "oohi.probability": 0.25}).run()
    infected = result.cumulative_infections("vulnerable")[-1]
    assert table["vulnerable_infections"][1] == pytest.approx(infected)
    assert table["vulnerable_peak"].is_monotonic_decreasing
    assert_drawn(tmp_path, isolation, table, ["fig7"])
