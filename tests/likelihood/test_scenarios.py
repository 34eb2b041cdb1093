import json
import re
import subprocess
import sys
import tomllib
from math import log

import numpy as np
import pytest

import hhme
from hhme import plugin
from hhme.likelihood import chains

SIZES = """format = 1

[disease]
preset = "sir"
infectious_days = 4.0

[transmission]
beta_int = 0.25

[[data]]
kind = "final_sizes"
file = "sizes.csv"
escape = 0.8
"""
PEOPLE = SIZES.replace("final_sizes", "people").replace("sizes.csv", "people.csv")
TWO_CLASSES = '[population]\nclasses = ["child", "adult"]\nages = [0, 16]\n'


@pytest.fixture
def load(tmp_path):
    (tmp_path / "sizes.csv").write_text("size,infected,households\n2,2,3\n3,0,1\n")
    (tmp_path / "people.csv").write_text(
        "household,age,infected,index\n1,40,1,1\n1,18,0,0\n1,3,,0\n"
    )

    def load(text):
        (tmp_path / "study.toml").write_text(text)
        return hhme.Scenario.load(tmp_path / "study.toml")

    return load


def log_likelihood(scenario):
    return sum(data.log_likelihood(scenario.model()) for data in scenario.data)


@pytest.mark.parametrize("name", ["tecumseh", "tecumseh-exponent", "netherlands", "hong-kong"])
def test_the_reference_log_likelihoods(shared, name):
    folder = shared / "planning" / "fits"
    document = tomllib.loads((folder / f"{name}.toml").read_text())
    document.pop("uncertain", None)
    reference = json.loads((folder / f"{name}.json").read_text())
    mode = {key: found["mode"] for key, found in reference.get("parameters", {}).items()}
    scenario = hhme.Scenario.from_dict(document, folder).with_values(mode)
    assert log_likelihood(scenario) == pytest.approx(reference["log_likelihood"], abs=1e-9)


def test_household_data_need_no_population_growth_target_or_run(load):
    scenario = load(SIZES)
    assert log_likelihood(scenario) == pytest.approx(3 * log(0.2) + 3 * log(0.8))
    assert scenario.model().sitp == pytest.approx({2: 0.5, 3: 0.5})
    by_sitp = load(SIZES.replace("beta_int = 0.25", "sitp = [0.5]\ndensity_exponent = 0"))
    assert log_likelihood(by_sitp) == pytest.approx(log_likelihood(scenario))
    assert not scenario.has_run and "study" in repr(scenario)
    with pytest.raises(hhme.InputError, match=r"study\.toml: \[run\]: this table is missing"):
        scenario.run()


def test_other_values_read_and_build_nothing_again(load, tmp_path, monkeypatch):
    scenario = load(SIZES)
    before = log_likelihood(scenario)
    (tmp_path / "sizes.csv").unlink()
    monkeypatch.setattr(chains, "build_pattern", None)
    other = scenario.with_values({"data.0.escape": 0.5, "disease.infectious_days": 12.0})
    assert log_likelihood(other) == pytest.approx(3 * log(0.625) + 3 * log(0.5))
    assert log_likelihood(scenario) == before
    assert other.population is scenario.population


def test_a_key_that_changes_the_reading_takes_effect(load):
    scenario = load(SIZES).with_values({"data.0.max_size": 2})
    assert log_likelihood(scenario) == pytest.approx(3 * log(0.2))
    assert scenario.population.sizes.tolist() == [2]


@pytest.mark.parametrize(
    ("tables", "escapes"),
    [
        ("", 0.8 * 0.5 * (1 - 0.2 * 0.5 - 0.8 * 0.5 * 0.5 * 2 / 3)),
        (TWO_CLASSES, 0.8 * 0.5 * (1 - 0.2 * 0.5 - 0.8 * 0.5 * 0.5 * 2 / 3)),
        (TWO_CLASSES + "[mixing]\nhome = [[1, 1], [0, 3]]\n", 0.8 / 4),
        ('[population]\nname = "england-wales-2011"\n[mixing]\nhome = [[0, 4], [0, 0]]\n'
         "outside = [[1, 1], [1, 1]]\n", 0.8 / 5),
    ],
)  # fmt: skip
def test_classes_ages_and_contacts_reach_the_likelihood(load, tables, escapes):
    assert log_likelihood(load(PEOPLE + tables)) == pytest.approx(log(escapes))


def test_a_resolved_scenario_brings_its_data_along(load, tmp_path):
    scenario, folder = load(PEOPLE + TWO_CLASSES), tmp_path / "copy"
    text, files = scenario.resolved()
    folder.mkdir()
    for name, content in {**files, "scenario.toml": text.encode()}.items():
        (folder / name).write_bytes(content)
    assert log_likelihood(hhme.Scenario.load(folder / "scenario.toml")) == log_likelihood(scenario)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIZES.replace("final_sizes", "final_size"), "line 11: [[data]] entry 1, kind: unknown"),
        (SIZES.replace('kind = "final_sizes"', ""), "entry 1, kind: this key is missing"),
        (SIZES.replace("0.8", "1.8"), "line 13: [[data]] entry 1, escape: must be at most 1"),
        (SIZES.replace("0.8", "[0.8, 0.9]"), "line 13: [[data]] entry 1, escape: escape has 2"),
        (SIZES.replace("0.8", "1.0"), "sizes.csv, line 2: the model gives this no chance"),
        (SIZES.replace("[[data]]", "[data]"), "write it as [[data]]"),
        (SIZES + "index_cases = 1", "sizes.csv, line 3: fewer are infected"),
        (SIZES + "sensitivity = 1", "unknown key 'sensitivity'"),
        (SIZES + TWO_CLASSES, "[population]: the data do not tell who lives with whom"),
        (SIZES + "[population]\nmax_size = 2", "[population] max_size: this needs one of"),
        (SIZES + "[[controls]]\nwithin = 0.5", "[[controls]] entry 1: this needs a [run]"),
        (SIZES + "[start]\nprevalence = 0.1", "[start]: this needs a [run]"),
        (SIZES + "[run]\ndays = 9", "[transmission]: needs exactly one of doubling_time"),
        (SIZES.replace("0.25", "0.25\nr_star = 2"), "[transmission] r_star: this needs"),
        (SIZES.replace("0.25", "0.25\ndensity_exponent = 3.1"), "must be at most 3"),
    ],
)
def test_faults_are_placed(load, text, message):
    with pytest.raises(hhme.InputError, match=rf"study\.toml.*{re.escape(message)}"):
        load(text).check_data()


def test_hhme_check_covers_the_data(load, tmp_path):
    def check(text, *flags):
        load(text)
        command = [sys.executable, "-m", "hhme", "check", tmp_path / "study.toml", *flags]
        return subprocess.run(command, capture_output=True, text=True)

    assert json.loads(check(SIZES, "--json").stdout)["observations"] == [4]
    refused = check(SIZES.replace("0.8", "1.0"))
    assert refused.returncode and "sizes.csv, line 2: the model gives" in refused.stderr


def test_home_contacts_from_a_file(load, tmp_path):
    (tmp_path / "home.csv").write_text(",adult,child\nadult,3,0\nchild,1,1\n")
    scenario = load(PEOPLE + TWO_CLASSES + '[mixing]\nhome = "home.csv"\n')
    assert log_likelihood(scenario) == pytest.approx(log(0.8 / 4))


def test_a_plugin_adds_a_kind(load):
    class Entry(plugin.DataSettings):
        weight: float = 1.0

    class Weighted(plugin.DataSet):
        ADJUSTABLE, observations, place, compare = ("weight",), 2, None, None

        def __init__(self, entry, context):
            file = plugin.DataFile(entry.file, ["size"], entry.file_options())
            self.sizes, self.weight = file.whole_numbers("size"), entry.weight

        def terms(self, model, background=None):
            return -self.weight * model.beta_int * np.array(self.sizes)

    class Hooks:
        @plugin.hookimpl
        def hhme_data_kinds(self):
            return {"weighted": plugin.DataKind(Entry, Weighted)}

    name = plugin.register(Hooks())
    try:
        scenario = load(SIZES + '[[data]]\nkind = "weighted"\nfile = "sizes.csv"\n')
        heavier = scenario.with_values({"data.1.weight": 3})
    finally:
        plugin.unregister(name)
    assert log_likelihood(heavier) == pytest.approx(log_likelihood(load(SIZES)) - 3.75)
    assert heavier.data[1].sizes is scenario.data[1].sizes
