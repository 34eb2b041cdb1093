"""Where people come back to after isolation heeds classes, zero rates and dates."""

import pytest

import hhme
from hhme import Flow
from hhme_oohi import OutOfHouseholdIsolation

CLASSES = ("children", "adults")
BASE = hhme.Disease(
    ["S", "I", "Immune", "Waned"], [hhme.Infection("S", "I")], [Flow("I", "Immune", 0.3)], {"I": 1}
)


def isolated(*extra, isolates="children", **changes):
    settings = {"detection_rate": 1, "probability": 1, "detected_in": "I", "stay_days": 7}
    policy = OutOfHouseholdIsolation(isolates=isolates, **settings | changes)
    return policy.change_disease(BASE.extend([], extra), CLASSES)


IDLE_FOR_CHILDREN = [
    Flow("Immune", "Waned", 0),
    Flow("Immune", "Waned", [0, 0.01]),
    Flow("Immune", "Waned", 0.01, start=100),
    Flow("Immune", "I", [0, 0.01]),
    Flow("Immune", "I", 0.01, start=100, end=110),
    Flow("I", "Waned", [0, 0.01]),
]


@pytest.mark.parametrize("extra", IDLE_FOR_CHILDREN)
def test_people_come_back_to_where_their_infections_end(extra):
    assert [flow.target for flow in isolated(extra).flows if flow.source == "Q"] == ["Immune"]


@pytest.mark.parametrize("extra", IDLE_FOR_CHILDREN[:3])
def test_the_recovered_cannot_be_detected(extra):
    with pytest.raises(hhme.InputError, match="Immune have no infection to detect"):
        isolated(extra, detected_in="Immune", returns_to="Waned")


def test_a_rate_that_changes_on_a_date_is_still_a_way_on():
    flows = [Flow("Immune", "Waned", 0.1, end=10), Flow("Immune", "Waned", 0.2, start=10)]
    assert isolated(*flows).flows[-1].target == "Waned"


def test_classes_that_end_in_different_places_are_not_guessed_at():
    with pytest.raises(hhme.InputError, match="can end in Immune or Waned"):
        isolated(Flow("Immune", "Waned", [0, 0.01]), isolates=CLASSES)
