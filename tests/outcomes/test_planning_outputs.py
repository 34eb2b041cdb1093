"""Outcomes, head counts, triggers and policies' series, in all that shows or keeps a result."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hhme
from hhme.cli.run import command as run_command
from hhme.report.views import overview

CASES = Path(__file__).parents[1] / "planning" / "cases"
TEXT = """
format = 1
[population]
name = "england-wales-2011"
max_size = 3
people = 2_000_000
[mixing]
home = [[1, 1], [1, 1]]
outside = { school = [[3, 0], [0, 0]], other = [[1, 2], [1, 4]] }
[disease]
preset = "seir"
[transmission]
beta_int = 0.1
doubling_time = 4.0
[start]
prevalence = 1e-3
[run]
start_date = 2020-03-01
days = 90
[[outcomes]]
name = "beds"
from = "I"
probability = [0.01, 0.1]
delay = { mean = 4.0, shape = 2.0 }
stay = 6
[[outcomes]]
name = "deaths"
from = "beds"
probability = 0.2
[[controls]]
label = "Lockdown"
between = 0.05
trigger = { on = "beds.occupancy", above = 0.002, below = 0.001 }
"""


class Adds(hhme.Policy):
    def __init__(self, series):
        self.series = series

    def result_series(self, result, record):
        return self.series

    def measures(self, result, record):
        return {"tests": 0.25, "day": 3.0}

    def per_person_measures(self):
        return ["tests"]


def load(folder, text=TEXT):
    (folder / "s.toml").write_text(text)
    return hhme.Scenario.load(folder / "s.toml")


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return load(tmp_path_factory.mktemp("outputs"))


@pytest.fixture(scope="module")
def result(scenario):
    return scenario.run()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_head_counts_stand_beside_unchanged_shares(scenario, result):
    summary = result.summary()
    counts = summary.pop("people")
    assert summary == scenario.with_values({"population.people": None}).run().summary()
    assert sum(counts["by_class"].values()) == pytest.approx(2e6)
    assert sum(counts["final"].values()) == pytest.approx(2e6)
    beds = counts["outcomes"]["beds"]
    assert beds["total"] == pytest.approx(2e6 * summary["outcomes"]["beds"]["total"])
    assert sum(beds["total_by_class"].values()) == pytest.approx(beds["total"])
    last = result.to_frame().query("day == 90")
    by_class = last.query("quantity == 'beds.total'").set_index("class").people
    assert dict(by_class) == pytest.approx({"all": beds["total"], **beds["total_by_class"]})
    assert last.query("quantity == 'r_t'").people.isna().all()
    assert last.query(
        "quantity == 'prevalence' and `class` == 'all'"
    ).people.sum() == pytest.approx(2e6)


def test_classes_pool_by_their_sizes():
    result = hhme.Scenario.load(CASES / "hospitals.toml").run()
    both = ["adults", "elderly"]
    for name in ("I", "infections", "deaths", "admissions.occupancy"):
        apart = sum(result.series(name, of, people=True) for of in both)
        assert result.series(name, both, people=True) == pytest.approx(apart)
        assert result.series(name, result.classes) == pytest.approx(result.series(name))
    assert result.prevalence("I", both) == pytest.approx(result.series("I", both))
    for arguments, words in [
        (("I", ["adults", "Adults"]), "only once"),
        (("I", []), "one class or more"),
        (("r_t", "adults"), "no value by class"),
        (("deaths.occupancy",), "unknown series"),
    ]:
        with pytest.raises(hhme.InputError, match=words):
            result.series(*arguments)
    with pytest.raises(hhme.InputError, match="no head count"):
        result.series("r_t", people=True)


def test_a_policy_adds_series(scenario, tmp_path):
    model, run = scenario.model(), {"prevalence": 1e-3, "people": 1000, "times": [1]}
    own = Adds({"doses": [[0, 0.1], [0, 0.5]], "I": [0.1, 0.2]})
    result = model.project(2, policies=[own, own], **run)
    assert result.series("doses_2", "adults") == pytest.approx([0.1, 0.5])
    assert result.series("I_2", people=True) == pytest.approx([100, 200])
    assert result.summary()["people"]["measures"] == {"tests": 250, "tests_2": 250}
    assert "doses" in set(result.to_frame().quantity)
    result.save(tmp_path / "r")
    assert hhme.load(tmp_path / "r").summary() == result.summary()
    with pytest.raises(hhme.InputError, match=r"'doses' of Adds must be finite numbers, of shape"):
        model.project(2, policies=[Adds({"doses": [1, 2, 3]})], **run)


def test_a_saved_result_has_everything(result, tmp_path, capsys):
    (tmp_path / "s.toml").write_text(TEXT)
    run_command(str(tmp_path / "s.toml"), out=tmp_path / "r")
    again = hhme.load(tmp_path / "r")
    assert again.summary() == result.summary()
    assert again.mixing == result.mixing
    assert list(again.mixing.settings) == ["school", "other"]
    assert again.to_frame().equals(result.to_frame())
    assert hhme.Scenario.load(tmp_path / "r").run().summary() == result.summary()
    assert (tmp_path / "r" / "figures" / "beds_occupancy.png").exists()
    peak = f"{2e6 * result.peak_occupancy['beds']:,.0f}"
    for text in (capsys.readouterr().out, (tmp_path / "r" / "report.html").read_text()):
        assert all(words in text for words in (peak, "R_t at the end", "Lockdown", "2,000,000"))


def test_triggered_periods_are_marked_and_dated(result):
    days = result.triggered["Lockdown"]
    assert len(days) >= 2
    assert [day for span in overview.periods(result) for day in span[1:] if day] == days
    ax = result.plot("beds.occupancy").axes[0]
    assert len(ax.patches) == (len(days) + 1) // 2
    assert ax.lines[0].get_ydata() == pytest.approx(result.series("beds.occupancy", people=True))
    row = result.to_frame("summary").set_index("quantity").loc["triggered.Lockdown.off_1"]
    assert (row.value, row.date) == (days[1], np.datetime64("2020-03-01") + int(days[1]))


def test_variants_share_the_incidence():
    result = hhme.Scenario.load(CASES / "two-variants.toml").run()
    shares = [result.series(f"share_by_variant.{name}") for name in result.incidence_by_variant]
    assert np.sum(shares, axis=0) == pytest.approx(1)
    assert shares[1][0] < 1e-6 < 0.5 < shares[1][-1]
    drawn = result.plot("share_by_variant").axes[0].lines
    assert np.array([line.get_ydata() for line in drawn]) == pytest.approx(np.array(shares))


def test_a_comparison_says_what_is_averted(scenario, result, tmp_path):
    free = scenario.with_values({"controls": None}).run()
    comparison = hhme.compare({"free": free, "lockdown": result})
    row = comparison.to_frame().set_index("run").loc["lockdown"]
    deaths = (free.series("deaths.total") - result.series("deaths.total"))[-1]
    lower = free.peak_occupancy["beds"] - result.peak_occupancy["beds"]
    assert min(deaths, lower) > 0
    assert comparison.averted(outcome="deaths")["lockdown"] == pytest.approx(deaths)
    assert row["people.outcomes_averted.deaths.total"] == pytest.approx(2e6 * deaths)
    assert row["outcomes_averted.beds.peak_occupancy"] == pytest.approx(lower)
    assert row["triggered.Lockdown.on_1"] == result.triggered["Lockdown"][0]
    comparison.save(tmp_path / "c")
    assert f"{round(2e6 * lower, -2):,.0f}" in (tmp_path / "c" / "report.html").read_text()
    other = scenario.with_values({"outcomes.1.probability": 0.1, "population.people": 1e6}).run()
    with pytest.warns(hhme.HhmeWarning, match="people, the outcome deaths"):
        assert hhme.compare(result, other).people is None


def test_a_sweep_keeps_outcomes_and_any_number_of_switches(scenario, result, tmp_path):
    grid = {"controls.0.trigger.above": [0.002, 0.9], "outcomes.1.probability": [0.2, 0.4]}
    table = hhme.sweep(scenario, grid, out=tmp_path / "s").to_frame()
    assert table["triggered.Lockdown.times"].gt(0).tolist() == [True, True, False, False]
    assert table["triggered.Lockdown.on_1"].isna().tolist() == [False, False, True, True]
    deaths = result.series("deaths.total", people=True)[-1]
    assert table["people.outcomes.deaths.total"][:2].tolist() == pytest.approx([deaths, 2 * deaths])
    again = hhme.load(tmp_path / "s")
    assert again.to_frame().equals(table)
    assert again.to_xarray().people_outcome_total.sel(outcome="deaths")[0, 0] == pytest.approx(
        deaths
    )


def test_outcomes_that_are_still_to_come_get_a_caution(scenario):
    late = {"controls": None, "run.days": 150, "outcomes.1.delay": 90}
    assert scenario.with_values(late).run().cautions == (
        "At the end of the run the totals of deaths are not final.",
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('from = "beds"', 'from = "bed"', "did you mean 'beds'"),
        ('name = "deaths"', 'name = "beds"', "already in use"),
        ("[0.01, 0.1]", "[0.01, 0.1, 0.2]", "3 values"),
        ("shape = 2.0", "shape = 1e-9", "at least 0.001"),
        ("shape = 2.0", "shap = 2.0", "shape"),
        ("stay = 6", "stay = 0", "occupies nothing"),
        ("stay = 6", 'stay = "long"', "number"),
        ("beds.occupancy", "deaths.occupancy", "unknown thing to watch"),
        ("2_000_000", "0.5", "at least 1"),
    ],
)
def test_bad_tables_are_refused_with_their_line(tmp_path, old, new, words):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(hhme.InputError, match=rf"s\.toml\D+{line}\b.*{words}"):
        load(tmp_path, TEXT.replace(old, new)).run()
