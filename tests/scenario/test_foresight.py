"""What a scenario settles, shares and points out before it is run."""

import warnings
from pathlib import Path

import pytest

import hhme
from hhme import limits
from scenario_texts import SMALL, command, plugin, small, write

VACCINE = {
    "preset": "seir",
    "compartments": ["V"],
    "flows": [{"from": "S", "to": "V", "rate": 0.1}],
}
IMPOSSIBLE = [
    ({"start.immunity": 0.95}, r"\[start\]"),
    ({"transmission.growth_rate": -5.0}, r"\[transmission\] growth_rate"),
]


def test_a_bare_name_is_the_example_and_a_path_is_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = hhme.Scenario.load("uk").projection["days"]
    (tmp_path / "uk").mkdir()
    write(tmp_path / "uk", name="scenario.toml")
    assert hhme.Scenario.load("uk").projection["days"] == days != 30
    for folder in ("./uk", "uk/", Path("uk")):
        assert hhme.Scenario.load(folder).projection["days"] == 30


def test_a_copy_shares_what_did_not_change():
    class Wait(hhme.Settings):
        rate: float

    def waning(settings, disease, classes):
        return disease.extend(flows=[hhme.Flow("R", "S", settings.rate)])

    with plugin(tables={"waning": hhme.Table(Wait, disease=waning)}):
        first = small(waning={"rate": 0.1}, controls=[{"start": 5, "between": 0.5}])
        copy = first.with_values({"controls.0.between": 0.2})
        assert copy.population is first.population
        assert copy.disease is first.disease
        model = first.model()
        assert copy.model(reuse=model) is model
        assert [each.policies[0].between for each in (first, copy)] == [0.5, 0.2]
        changed = copy.with_values({"disease.latent_days": 9.0})
        fresh = small(waning={"rate": 0.1}, disease={"preset": "seir", "latent_days": 9.0})
        assert changed.disease == fresh.disease != first.disease
        assert copy.with_values({"waning": None}).disease == small().disease
        assert copy.with_values({"population.max_size": 2}).population.sizes.max() == 2


@pytest.mark.parametrize(("values", "place"), IMPOSSIBLE)
def test_a_small_model_is_calibrated_to_check_it(values, place, monkeypatch):
    scenario = small().with_values(values)
    with pytest.raises(hhme.InputError, match=place):
        scenario.estimate()
    with pytest.warns(hhme.HhmeWarning, match=place):
        scenario.with_values({"sweep": {"run.days": [5, 6]}}).estimate()
    monkeypatch.setattr(limits, "CALIBRATED_STATES", 10)
    assert scenario.estimate().states > 10


def test_check_refuses_a_start_that_cannot_be_met(tmp_path):
    done = command("check", write(tmp_path, SMALL.replace("[start]", "[start]\nimmunity = 0.95")))
    assert (done.status, "[start]" in done.err) == (2, True)


def test_vaccinated_households_count_as_infected_unless_declared_susceptible():
    with pytest.warns(hhme.HhmeWarning, match="households_infected.*S to V.*susceptibility 0"):
        counted = small(disease=VACCINE).run()
    with warnings.catch_warnings():
        warnings.simplefilter("error", hhme.HhmeWarning)
        remedy = {"infection": {"from": "V", "to": "E", "susceptibility": 0}}
        declared = small(disease=VACCINE | remedy).run()
    assert declared.final == pytest.approx(counted.final, abs=1e-6)
    assert declared.households_infected < 0.05 < 0.9 < counted.households_infected


def test_a_readers_warning_names_the_scenario(tmp_path):
    (tmp_path / "i.csv").write_bytes("day,rate,note\n0,1e-4,café\n".encode("cp1252"))
    with pytest.warns(hhme.HhmeWarning, match=r"s\.toml: .*i\.csv, line 2: .*Windows-1252"):
        hhme.Scenario.load(write(tmp_path, f'{SMALL}[imports]\nfile = "i.csv"\n'))
