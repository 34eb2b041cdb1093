"""The direct solutions in scenarios, runs and commands, and on two ranks."""

import json

import numpy as np
import pytest
from pytest import approx

import hhme
from hhme.cli.app import execute
from hhme_bubbles import TemporaryBubbles
from mpi.launcher import python

LONE = {
    "format": 1,
    "population": {"sizes": [1]},
    "disease": {"preset": "sir", "infectious_days": 5},
    "transmission": {"beta_int": 0, "beta_ext": 1},
    "start": {"prevalence": 1e-12},
    "run": {"days": 40},
    "controls": [{"between": 0.5}],
}
WANING = {"disease.flows": [{"from": "R", "to": "S", "rate": 0.05}]}
QUARANTINE = {"quarantine": {"detected_in": ["I"], "detection_rate": 0.05, "days": 14}}
ON_A_BACKEND = """
import json, sys, hhme
scenario, backend = hhme.Scenario.from_dict(json.loads(sys.argv[1])), sys.argv[2]
waning = scenario.with_values({"disease.flows": [{"from": "R", "to": "S", "rate": 0.05}]})
found = [
    *scenario.run(backend).take_off,
    scenario.final_size(backend).overall,
    waning.take_off(backend).overall,
    *waning.equilibrium(backend).shares.values(),
]
sys.stdout.write(json.dumps(found) + "\\n")
"""


def lone(changes=()):
    return hhme.Scenario.from_dict(LONE).with_values(dict(changes))


@pytest.mark.parametrize(
    ("key", "search", "expected"),
    [
        ("controls.0.between", {}, 0.2),
        ("controls.0.between", {"low": 0.2}, 0.2),
        ("disease.infectious_days", {"low": 1, "high": 30}, 2),
        ("start.immunity", {"high": 0.9}, 0.6),
        ("controls.0.between", {"of": "growth_rate", "target": -0.1}, 0.1),
        ("controls.0.between", {"of": "take_off", "target": 0.5}, 0.4),
        ("controls.0.between", {"of": "final_size", "target": 0.5}, 0.4 * np.log(2)),
    ],
)
def test_critical_values_of_the_textbook_model(key, search, expected):
    assert lone().critical_value(key, **search) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "search", "cause"),
    [
        ({}, {"low": 0.3}, "no value of controls.0.between from 0.3 to 1 .* between 1.5 and 5"),
        ({}, {"low": 2}, "must be less than high"),
        ({}, {"high": 3, "low": -1}, "between: must be at least 0"),
        ({}, {"of": "peak"}, "unknown figure"),
        ({}, {"of": "take_off"}, "needs a target"),
        ({"controls.0.within": 0.1, "controls.0.start": 9}, {}, "controls.*starts on day 9"),
        ({"imports.rate": 1e-6}, {"of": "final_size", "target": 0.5}, "imports.*no imports"),
    ],
)
def test_a_search_that_cannot_be_answered_is_refused(changes, search, cause):
    with pytest.raises(hhme.InputError, match=cause):
        lone(changes).critical_value("controls.0.between", **search)


def test_a_key_that_changes_nothing_has_no_single_critical_value():
    with pytest.raises(hhme.InputError, match="several values"):
        lone({"controls.0.between": 0.2}).critical_value("controls.0.within")


def test_cases_by_group_have_the_critical_value_of_the_full_model():
    full = hhme.Scenario.load("critical-coverage").with_values({"population.max_size": 3})
    full = full.with_values({"transmission.sitp": [0.3, 0.2]})
    contacts = {"home": [[1, 1], [2, 2]], "outside": [[5, 2], [1, 6]]}
    grouped = {**contacts, "home_groups": {"all": ["children", "adults"]}}
    found = [
        full.with_values({"mixing": mixing, "run.take_off": None}).critical_value(
            "controls.0.between"
        )
        for mixing in (contacts, grouped)
    ]
    assert found[1] == approx(found[0])


def test_the_critical_rate_of_detection_stops_a_run_from_growing():
    scenario = lone({**QUARANTINE, "population.sizes": [1, 2], "transmission.beta_int": 0.2})
    rate = scenario.critical_value("quarantine.detection_rate", 0, 5)
    run = scenario.with_values({"quarantine.detection_rate": rate, "run.days": 200}).run()
    assert run.incidence()[-1] == approx(run.incidence()[-30], rel=1e-4)


def test_a_run_gives_the_chance_as_things_stand(tmp_path):
    assert "take_off_day_0" not in lone().run().summary()
    controls = [{"between": 0.5}, {"between": 0.6, "start": 10, "end": 20}]
    changes = {"controls": controls, "start.prevalence": 1e-4, "run.take_off": "curve"}
    result = lone(changes).run()
    factor = np.where((result.days >= 10) & (result.days < 20), 0.6, 1)
    expected = np.maximum(1 - 1 / (2.5 * factor * result.prevalence("S")), 0)
    assert result.take_off[1:] == approx(expected[1:], abs=1e-8)
    assert result.take_off[-1] == 0
    assert result.distributions is None
    result.save(tmp_path / "run.nc")
    summary = hhme.load(tmp_path / "run.nc").summary()
    assert (summary["take_off_day_0"], result.take_off[0]) == approx((0.6, 0.6))
    assert list(summary["take_off_day_0_by_class"].values()) == approx([0.6])


def test_households_leave_quarantine_before_the_chance_is_taken():
    changes = {
        **QUARANTINE,
        "run.take_off": "curve",
        "run.times": [0, 25],
        "start.prevalence": 1e-4,
    }
    result = lone({**changes, "population.sizes": [0, 1]}).run()
    scenario = lone({**changes, "population.sizes": [0, 1], "quarantine.detection_rate": 0})
    assert 0 < result.take_off[1] < result.take_off[0] < scenario.take_off().overall


def test_temporary_bubbles_have_no_chance_of_take_off():
    def run(start):
        bubbles = [TemporaryBubbles(start=start, days=2, households=2)]
        return lone().model().project(4, prevalence=1e-6, policies=bubbles, take_off="curve")

    assert np.isnan(run(1).take_off).tolist() == [False, True, True, False, False]
    with pytest.raises(hhme.InputError, match="temporary groups"):
        run(0)


@pytest.mark.parametrize(
    ("words", "changes", "key", "expected"),
    [
        (["take-off"], {}, "overall", 0.6),
        (["final-size"], {}, "overall", 0.89264475),
        (["equilibrium"], WANING, "shares", {"S": 0.4, "I": 0.12, "R": 0.48}),
        (["critical", "controls.0.between", "--target", "2"], {}, "value", 0.4),
    ],
)
def test_the_command(words, changes, key, expected, tmp_path, capsys):
    (file := tmp_path / "lone.toml").write_text(lone(changes).resolved()[0], "utf-8")
    arguments = ["solve", words[0], str(file), *words[1:]]
    assert execute([*arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[key] == approx(expected)
    assert execute(arguments) == 0
    assert ("0.4" if words[0] == "critical" else "everyone") in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("takeoff uk", "did you mean 'take-off'"),
        ("critical uk", "give the key"),
        ("take-off uk --low 0", "only for"),
        ("final-size lockdown", "would ignore"),
    ],
)
def test_the_command_refuses(words, cause, capsys):
    assert execute(["solve", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_two_ranks_agree_with_one_process():
    scenario = LONE | {
        "population": {"sizes": [1, 1, 1, 1, 1, 1]},
        "transmission": {"beta_int": 0.05, "beta_ext": 0.6},
        "start": {"prevalence": 1e-3, "immunity": 0.3, "immunity_from": "epidemic"},
        "run": {"days": 3, "times": [0], "take_off": "curve"},
    }
    answers = []
    for ranks, backend in ((None, "default"), (2, "petsc")):
        done = python(ranks, "-c", ON_A_BACKEND, json.dumps(scenario), backend)
        assert done.returncode == 0, done.stderr
        answers.append(json.loads(done.stdout.splitlines()[0]))
    assert answers[1] == approx(answers[0], rel=1e-5)
