"""The planning cases, and every policy at once, on two ranks."""

import json

import pytest

from mpi.launcher import python
from planning.combined import TABLES, scenario
from planning.test_cases import CASES, NAMES
from reference import assert_matches


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    trigger = {"between": 0.1, "trigger": {"on": "I", "above": 0.09, "below": 0.06}}
    given = scenario(folder, TABLES, controls=[trigger, *TABLES["controls"]["controls"]])
    (folder / "out").mkdir()
    text, files = given.resolved()
    for name, content in {"scenario.toml": text.encode(), **files}.items():
        (folder / "out" / name).write_bytes(content)
    done = python(2, "-m", "planning.on_ranks", folder, *(CASES / f"{name}.toml" for name in NAMES))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), given.run().summary()


@pytest.mark.parametrize("name", NAMES)
def test_a_case_matches_its_reference_on_two_ranks(answers, name):
    assert_matches(answers[0][name], json.loads((CASES / f"{name}.json").read_text()))


def test_every_policy_at_once_is_killed_and_resumed_on_two_ranks(answers):
    found, expected = answers
    keys = ("r_star", "final_by_class", "measures", "triggered", "r_t", "share_infected_at_home")
    assert found["resumed_at"] > 0.3
    assert_matches(found["together"], {key: expected[key] for key in keys})
