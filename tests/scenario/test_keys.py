"""Each key means what the library's own call means."""

import datetime
import tomllib
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import hhme
from hhme import Flow, Infection
from scenario_texts import SMALL, small, write

POPULATION = hhme.Population.named("england-wales-2011").truncate(max_size=3)
DATE = datetime.date(2020, 12, 1)


def test_a_scenario_is_the_library_call():
    model = hhme.Model(POPULATION, hhme.seir(), hhme.Mixing.named("uk"), denominator="class")
    model = model.calibrate(sitp={3: 0.25}, density_exponent=0.7, r_star=1.5)
    direct = model.project(
        20,
        prevalence=1e-3,
        immunity=0.05,
        policies=[hhme.Control(start=5, end=10, within=0.5, between=0.2)],
        imports=[1e-4, 0],
        times=[0, 2.5, 7],
        tolerance=1e-8,
    )
    result = small(
        transmission={
            "sitp": {"3": 0.25},
            "density_exponent": 0.7,
            "r_star": 1.5,
            "denominator": "class",
        },
        start={"prevalence": 1e-3, "immunity": 0.05},
        imports={"rate": [1e-4, 0]},
        controls=[{"start": "2020-12-06", "end": 10, "within": 0.5, "between": 0.2}],
        run={
            "start_date": DATE,
            "days": datetime.date(2020, 12, 21),
            "times": [0, 2.5, datetime.date(2020, 12, 8)],
            "tolerance": 1e-8,
        },
    ).run()
    assert result.days.tolist() == [0, 2.5, 7, 20]
    assert result.summary() == direct.summary()


def test_imports_alone_follow_the_closed_form():
    result = small(
        transmission={"beta_int": 0, "beta_ext": 0},
        start={},
        imports={"days": [0, 10, 20], "rates": [0, 0.02, 0], "interpolation": "linear"},
    ).run()
    assert result.final["S"] == pytest.approx(np.exp(-0.2), rel=1e-5)


def test_a_start_by_shares_and_an_observable():
    result = small(
        population={"sizes": [0, 1]},
        mixing=None,
        transmission={"beta_int": 0.1, "beta_ext": 0.1},
        start={"shares": {"I": 0.1, "R": 0.2}},
        run={"days": 1, "observe": ["households_with_a_case", "households_with_several_cases"]},
    ).run()
    assert result.prevalence("R")[0] == pytest.approx(0.2)
    assert [mean[0] for mean in result.observed.values()] == pytest.approx([0.19, 0.01])


def test_a_written_disease_equals_its_preset():
    written = {
        "compartments": ["S", "E", "D", "U", "R"],
        "infection": {"from": "S", "to": "E"},
        "flows": [
            {"from": "E", "to": "D", "mean_days": 1.16, "probability": [0.25, 0.5]},
            {"from": "E", "to": "U", "mean_days": 1.16, "probability": [0.75, 0.5]},
            {"from": "D", "to": "R", "mean_days": 9.64},
            {"from": "U", "to": "R", "rate": 1 / 9.64},
        ],
        "infectivity": {"D": 1, "U": 0.5},
    }
    expected = hhme.sedur(detected=[0.25, 0.5])
    assert small(disease=written).disease == expected
    assert small(disease={"preset": "sedur", "detected": [0.25, 0.5]}).disease == expected


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"preset": "SEPIR", "latent_days": 2}, hhme.sepir(latent_days=2)),
        ({"infectivity": {"P": 2}}, hhme.sepir(prodromal_infectivity=2)),
        ({"susceptibility": [0.5, 1]}, hhme.sepir(susceptibility=[0.5, 1])),
        ({"flows": [{"from": "I", "to": "R", "mean_days": 7}]}, hhme.sepir(infectious_days=7)),
        ({"stages": {"E": 2}}, hhme.sepir().with_stages("E", 2)),
        (
            {"flows": [{"from": "I", "to": "R", "rate": 0.1, "start": 5}], "stages": {"I": 2}},
            hhme.sepir().with_stages("I", 2).extend(flows=[Flow("I", "R", 0.1, start=5)]),
        ),
        (
            {
                "compartments": ["V", "H"],
                "infection": [{"from": "V", "to": "E", "susceptibility": 0.2}],
                "flows": [{"from": "S", "to": "V", "rate": 1}, {"from": "I", "to": "H", "rate": 2}],
                "away": ["H"],
            },
            hhme.sepir().extend(
                ["V", "H"],
                [Flow("S", "V", 1), Flow("I", "H", 2)],
                infections=[Infection("V", "E", 0.2)],
                away=["H"],
            ),
        ),
    ],
)
def test_overrides_of_a_preset(overrides, expected):
    assert small(disease={"preset": "sepir", **overrides}).disease == expected


def test_everyone_still_starts_where_the_preset_says():
    infections = [{"from": "R", "to": "E", "susceptibility": 0.1}, {"from": "S", "to": "I"}]
    disease = small(disease={"preset": "seir", "infection": infections}).disease
    assert disease.infections == (Infection("S", "I"), Infection("R", "E", 0.1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_load(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(SMALL.replace("\n", "\r\n").encode(encoding))
    windows = hhme.Scenario.load(tmp_path / "s.toml").resolved()
    assert windows == hhme.Scenario.load(write(tmp_path)).resolved()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"start": {}}, "nobody is infected"),
        ({"start": {"shares": {"R": 0.1, "E": 0}}}, "nobody is infected"),
        ({"start": {}, "imports": {"days": [0, 30], "rates": [0, 1e-3]}}, "nobody is infected"),
        ({"controls": [{"start": 30, "between": 0}]}, "outside the run"),
        ({"mixing": None}, "no \\[mixing\\] table"),
        (
            {"disease": {"preset": "sepir", "prodromal_infectivity": 2, "infectivity": {"P": 1}}},
            "prodromal_infectivity: this has no effect",
        ),
    ],
)
def test_likely_mistakes_warn(tables, words):
    with pytest.warns(hhme.HhmeWarning, match=words):
        small(**tables)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["uk", "lockdown", "vaccination", "custom-disease"])
def test_core_examples_run_without_warnings(name):
    result = hhme.Scenario.load(name).run()
    assert sum(result.final.values()) == pytest.approx(1)
    assert result.cumulative_infections()[-1] > 0.005


def test_a_file_comes_before_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "uk").mkdir()
    assert hhme.Scenario.load("uk").projection["days"] == 90
    (tmp_path / "uk").rmdir()
    write(tmp_path, name="uk")
    with pytest.warns(hhme.HhmeWarning, match="in place of the example"):
        assert hhme.Scenario.load("uk").projection["days"] == 30


def test_a_scenario_is_immutable():
    given = tomllib.loads(SMALL) | {"start": {"shares": {"E": 0.1}}, "sweep": {"run.days": [1]}}
    scenario = hhme.Scenario.from_dict(given)
    before = scenario.resolved()
    given["sweep"]["run.days"].append(2)
    scenario.sweep["run.days"].append(3)
    scenario.projection["start"]["E"] = 0.5
    scenario.with_values({"start.shares.E": 0.2})
    with pytest.raises(FrozenInstanceError):
        scenario.name = "other"
    assert scenario.resolved() == before
    assert scenario.projection["start"] == {"E": 0.1}
