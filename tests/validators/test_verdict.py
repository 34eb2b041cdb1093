"""The verdict: agreement where the models are the same, and none where they are not."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest

import hhme
from hhme.plugin.validators import agreement
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_ibm import validate
from hhme_oohi import HomeIsolation
from validators.small import LEAVING, SEIR, SUPPORT, failed, model, sir

SMALL = {"households": 4000, "runs": 12}
VACCINE = SEIR.extend(
    ["V"], [hhme.Flow("S", "V", [0, 0.03], start=3)], infections=[hhme.Infection("V", "E", 0.3)]
)
HOSPITAL = SEIR.with_stages("I", 2).extend(
    ["H"],
    [
        hhme.Flow("I", "H", [0.05, 0.3], scale=lambda homes: homes.present("old") - 0.5 > 0.5),
        hhme.Flow("H", "R", 0.15),
    ],
    infectivity={"H": 0.5},
    away=["H"],
)
TRIPLES = TemporaryBubbles(start=4, days=3, households=3, max_size=5, uptake=0.8, repeat=2)
GUESTS = TemporaryBubbles(start=2, days=30, households=2, guest_scale=0.4, density_exponent=0.1)


class NoSingles(hhme.Policy):
    def change_population(self, population):
        shares = population.shares * (population.sizes > 1)
        return hhme.Population(population.classes, population.compositions, shares)


FEATURES = {
    "class denominator": (model(denominator="class"), {"immunity": 0.1}),
    "dated controls": (
        model(),
        {
            "start_date": "2020-12-01",
            "policies": [
                hhme.Control(within=0.8),
                hhme.Control(between=0.3, start="2020-12-06", end=14.5),
                hhme.Control(between=0.5, within=0.5, start=10),
            ],
        },
    ),
    "vaccine": (model(VACCINE), {"imports": [0.002, 0.0005]}),
    "vaccine, few cases": (model(VACCINE), {"prevalence": 1e-8}),
    "waning": (model(SEIR.extend(flows=[hhme.Flow("R", "S", 0.1)])), {"immunity": 0.2}),
    "hospital": (model(HOSPITAL), {}),
    "hospital, class denominator": (model(HOSPITAL, denominator="class"), {}),
    "branches": (model(hhme.sedur(infectious_days=4, detected=[0.2, 0.7])), {}),
    "own start": (model(), {"prevalence": 0, "start": {"I": 0.01, "R": [0.3, 0.1]}}),
    "triples": (model(), {"policies": [TRIPLES]}),
    "guests, few cases": (model(), {"policies": [GUESTS], "prevalence": 1e-7}),
    "guests, class denominator": (model(denominator="class"), {"policies": [GUESTS]}),
    "support": (model(), {"policies": [SUPPORT]}),
    "leaving home in bubbles": (model(), {"policies": [LEAVING, TRIPLES]}),
    "staying home": (
        model(),
        {"policies": [HomeIsolation(detected_in="I", adherence=0.7, start=5, end=15)]},
    ),
    "other households": (model(), {"policies": [NoSingles()]}),
    "late, rare imports": (
        model(),
        {"prevalence": 0, "imports": hhme.ImportSeries([3.5, 9], [0, 1e-9], "linear")},
    ),
    "no infection": (model(), {"prevalence": 0}),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_the_methods_agree(feature):
    subject, given = FEATURES[feature]
    verdict = validate(subject, **{"days": 20, "prevalence": 0.02} | SMALL | given)
    assert not failed(verdict)
    assert verdict.agrees and verdict.details["compared_until_day"] == 20


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_ten_per_cent_in_beta_ext_is_found_on_uk(factor):
    scenario = hhme.Scenario.load("uk")
    right = scenario.model()
    wrong = right.replace(beta_ext=factor * right.beta_ext)
    assert not validate(scenario, simulated=wrong, **SMALL).agrees


def test_uk_agrees():
    assert not failed(validate(hhme.Scenario.load("uk"), **SMALL))


def test_a_fault_in_the_ode_of_bubbles_is_found(monkeypatch):
    right = TemporaryBubbles.regroupings
    monkeypatch.setattr(
        TemporaryBubbles,
        "regroupings",
        lambda self, space: right(dataclasses.replace(self, guest_scale=0.7), space),
    )
    assert not validate(model(), days=20, prevalence=0.02, policies=[GUESTS], **SMALL).agrees


def test_a_fault_in_the_ode_of_support_bubbles_is_found(monkeypatch):
    right = SupportBubbles.change_population
    monkeypatch.setattr(
        SupportBubbles,
        "change_population",
        lambda self, population: right(dataclasses.replace(self, max_size=3), population),
    )
    verdict = validate(model(), days=5, prevalence=0.02, policies=[SUPPORT], **SMALL)
    assert "households by size" in [check["check"] for check in failed(verdict)]


def test_a_second_wave_from_a_deep_trough_is_followed():
    lockdown = [hhme.Control(between=0, start=1, end=13)]
    given = {"days": 30, "prevalence": 1e-3, "policies": lockdown} | SMALL
    verdict = validate(sir(1, 0, 2.0), **given)
    assert not failed(verdict) and verdict.details["compared_until_day"] == 30
    assert not validate(sir(1, 0, 2.0), simulated=sir(1, 0, 1.8), **given).agrees


def test_days_after_extinction_are_not_compared():
    lockdown = [hhme.Control(between=0, start=1, end=40)]
    with pytest.warns(hhme.HhmeWarning, match="died out"):
        verdict = validate(sir(1, 0, 3.0), days=70, prevalence=1e-3, policies=lockdown, **SMALL)
    assert verdict.agrees and 20 < verdict.details["compared_until_day"] < 40


def test_false_alarms_of_the_margin_keep_to_the_stated_rate(monkeypatch):
    monkeypatch.setattr(agreement, "FALSE_ALARMS", 0.1)
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(2000):
        noise = agreement.Quantity("noise", "abcde", np.zeros(5), rng.normal(size=(8, 5)))
        alarms += not agreement.worst_point(noise, *agreement.margins([noise], 0))["agrees"]
    assert 150 < alarms < 240


def test_the_verdict_depends_on_the_seed_alone_and_is_drawn(tmp_path):
    given, done = {"days": 15, "prevalence": 1e-4, "policies": [TRIPLES]} | SMALL, []
    verdict = validate(model(), threads=1, progress=done.append, **given)
    assert verdict.checks == validate(model(), threads=3, **given).checks
    assert verdict.checks != validate(model(), seed=1, **given).checks
    assert done == sorted(done) and done[-1] == pytest.approx(1)
    figure = verdict.plot()
    figure.savefig(tmp_path / "verdict.png")
    assert figure.get_suptitle() == "The simulation and the ODE agree"


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"days": 5, "households": 50}, "households must be from 1,000"),
        ({"days": 5, "runs": 2}, "runs must be from 8"),
        ({"days": 5, "simulated": sir(2)}, "same classes and compartments"),
        ({}, "give the days"),
    ],
)
def test_bad_input_is_refused(wrong, message):
    with pytest.raises(hhme.InputError, match=message):
        validate(model(), **wrong)


@pytest.mark.parametrize(
    ("choice", "name"), [([], "simulation"), (["--validator", "percolation"], "percolation")]
)
def test_the_command_finds_the_validators(choice, name):
    command = ["-m", "hhme", "validate", "uk", "--json", "--households", "2000", *choice]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    answer = json.loads(done.stdout)
    assert (answer["agrees"], answer["validator"]) == (True, name)


def test_the_hooks_load_no_heavy_library():
    script = (
        "import sys, hhme_ibm.plugin as a, hhme_percolation.plugin as b;"
        "a.hhme_validators(), b.hhme_validators();"
        "print(*a.hhme_commands(), *b.hhme_commands(), sep=',');"
        "print({'numba', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["study hill2023,study leng2021,study danon2021", "set()"]
