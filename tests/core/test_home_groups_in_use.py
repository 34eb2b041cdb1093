"""Cases by group in scenarios, sweeps and direct solutions, and in what users can look at."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme_bubbles import TemporaryBubbles
from reference import assert_matches

CASE = Path(__file__).parents[1] / "planning" / "cases" / "home-groups.toml"
SMALL = {"population.max_size": 3, "transmission.sitp": [0.345, 0.274], "run.days": 45}
ADMISSIONS = {"name": "admitted", "from": "I", "probability": [0, 0, 0.02, 0.05, 0.2, 0.4]}


@pytest.fixture(scope="module")
def scenario():
    return hhme.Scenario.load(CASE).with_values({**SMALL, "start.prevalence": 1e-3})


@pytest.fixture(scope="module")
def models(scenario):
    return scenario.model(), in_full(scenario).model()


def in_full(scenario):
    averaged = scenario.model().mixing.home.tolist()
    return scenario.with_values({"mixing.home": averaged, "mixing.home_groups": None})


@pytest.mark.filterwarnings("ignore:households_infected counts")
def test_a_rollout_by_age_and_a_trigger_on_an_outcome(scenario):
    rollout = {"from": "S", "to": "R", "start": 5, "doses_per_day": 0.01, "order": ["80+", "65-79"]}
    trigger = {"on": "admitted.occupancy", "above": 5e-4, "below": 4e-4}
    scenario = scenario.with_values(
        {
            "vaccination": [{**rollout, "coverage": [0, 0, 0, 0, 0.7, 0.9]}],
            "outcomes": [{**ADMISSIONS, "stay": 8.0}],
            "controls": [{"label": "brake", "between": 0.1, "trigger": trigger}],
        }
    )
    expected = in_full(scenario).run().summary()
    assert expected["triggered"]["brake"]
    keys = ("triggered", "outcomes", "final_by_class", "r_t", "share_infected_at_home")
    assert_matches(scenario.run().summary(), {key: expected[key] for key in keys})


def test_a_sweep_over_the_groups(scenario):
    groups = [{"young": ["0-9", "10-19"]}, {}, {"old": ["65-79", "80+"]}]
    swept = hhme.sweep(scenario, {"mixing.home_groups": groups}, workers=1).to_frame()
    alone = [in_full(scenario.with_values({"mixing.home_groups": own})).run() for own in groups]
    assert_allclose(swept["peak.I"], [result.peak["I"] for result in alone], rtol=1e-5)


def test_the_chance_of_take_off_is_that_of_the_full_model(models):
    found, expected = (model.take_off(immunity=0.02) for model in models)
    assert found.by_class == approx(expected.by_class)


def test_take_off_says_when_the_full_model_does_not_fit(monkeypatch):
    rows = np.random.default_rng(0).multinomial(6, [1 / 8] * 8, 300)
    population = hhme.Population(list("abcdefgh"), rows, np.ones(300))
    mixing = hhme.Mixing.uniform(population).with_home_groups({"all": population.classes})
    model = hhme.Model(population, hhme.sepir(), mixing, beta_int=0.1, beta_ext=0.1)
    monkeypatch.setenv("HHME_MEMORY_GB", "0.05")
    with pytest.raises(hhme.TooLargeError, match="needs the class of every case"):
        model.take_off()


def test_each_column_of_the_states_gives_its_true_mean(models):
    found, expected = (model.start(0.01, 0.03) @ model.states.astype(float) for model in models)
    assert_allclose(found[expected.index], expected, rtol=1e-7)
    assert found["0-9 or 10-19", "I"] == approx(expected["0-9", "I"] + expected["10-19", "I"])
    in_households = ~models[0].states["household", "class mean"]
    assert models[0].start(0.01) @ in_households == approx(1)


def test_a_kept_distribution_starts_another_run(models):
    first = models[0].project(10, prevalence=0.01, times=[4], keep_distributions=True)
    second = models[0].project(6, start=first.distributions[0])
    assert_allclose(second.shares[-1], first.shares[-1], rtol=1e-5)


def test_means_by_class_that_do_not_match_the_households_are_refused(models):
    model, households = models[0], models[0].space.households.n_states
    mixed = np.append(model.start(0.01)[:households], model.start(0.001)[households:])
    with pytest.raises(hhme.InputError, match="means by class"):
        model.project(1, start=mixed)


def test_bubbles_merge_and_dissolve(models):
    model, bubbles = models[0], TemporaryBubbles(start=0, days=2, households=2, max_size=3)
    start = model.start(0.01, 0.02)
    merged = bubbles.merge(model.space, start)
    assert len(merged) == bubbles.grouped(model.space).n_states
    assert_allclose(bubbles.dissolve(model.space, merged), start, rtol=1e-9, atol=1e-18)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("5.0, 5.0]", "5.0, 6.0]", "differs between 20-39 and 80"),
        ('"80+"] }', '"0-9"] }', "'0-9' is listed twice"),
    ],
)
def test_errors_name_the_line_of_the_groups(tmp_path, old, new, cause):
    shutil.copy(CASE.with_name("six-ages.csv"), tmp_path)
    (path := tmp_path / "bad.toml").write_text(CASE.read_text().replace(old, new))
    with pytest.raises(hhme.InputError, match=rf"line 24: \[mixing\] home_groups.*{cause}"):
        hhme.Scenario.load(path).run()


def test_a_mixing_table_with_these_keys_alone_changes_the_default_contacts(scenario):
    keys = {"per_housemate": True, "home_groups": {"young": ["0-9", "10-19"]}}
    found, population = scenario.with_values({"mixing": keys}).mixing, scenario.population
    expected = hhme.Mixing.uniform(population).per_housemate(population)
    assert found == expected.with_home_groups(keys["home_groups"])


def test_a_class_that_holds_nobody():
    population = hhme.Population(list("abc"), [[0, 1, 1], [0, 0, 2], [0, 2, 1]], [1, 1, 1])
    contacts = np.random.default_rng(0).uniform(0.3, 2, (2, 3, 3))
    mixing = hhme.Mixing(*contacts, home_groups={"all": list("abc")})
    model = hhme.Model(population, hhme.seir(), mixing, beta_int=0.2, beta_ext=0.1)
    full = model.replace(mixing=model.mixing.with_home_groups(None))
    found, expected = (m.project(10, start={"I": 0.01, "R": 0.3}).shares for m in (model, full))
    assert_allclose(found, expected, rtol=1e-5)
