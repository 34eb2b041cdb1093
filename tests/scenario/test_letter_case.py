"""Classes are found in any letter case that means just one of them."""

import pytest

import hhme
from hhme_ibm.hill.ages import in_age_groups
from hhme_ibm.leng.ages import Ages
from hhme_oohi import OutOfHouseholdIsolation
from scenario_texts import small

ROWS = "0,1,0,3\n1,1,0,2\n0,1,1,2\n0,2,0,4\n1,2,0,2\n"
AWAY = {"detection_rate": 1.0, "probability": 0.5, "stay_days": 5.0, "detected_in": "I"}
PEOPLE = hhme.Population(["Adults", "Children"], [[1, 0], [2, 1]], [1, 1])


def test_a_header_in_capitals_changes_no_figure(tmp_path):
    results = []
    for header in ("children,adults,vulnerable", "Children,Adults,Vulnerable"):
        (tmp_path / "h.csv").write_text(f"{header},households\n{ROWS}")
        scenario = small(
            tmp_path,
            population={"file": "h.csv"},
            mixing={"name": "uk", "inherit": {"vulnerable": "adults"}},
            oohi=AWAY | {"isolates": "adults", "dependants": "children", "carers": "adults"},
            support_bubbles={"uptake": 0.2, "eligible": {"class": "adults", "at_most": 1}},
        )
        results.append(scenario.with_values({"support_bubbles.max_size": 3}).run())
    lower, capital = results
    assert capital.classes == ("Children", "Adults", "Vulnerable")
    assert capital.measures == lower.measures
    assert capital.person_days("Q", "adults") == lower.person_days("Q", "adults") > 0
    with pytest.raises(hhme.InputError, match="unknown compartment"):
        capital.prevalence("q")


def test_contacts_follow_the_population():
    uk = hhme.Mixing.named("uk")
    mixing = hhme.Model(PEOPLE, hhme.sir(), uk).mixing
    assert mixing == hhme.Mixing(uk.home[::-1, ::-1], uk.outside[::-1, ::-1], PEOPLE.classes)
    with pytest.raises(hhme.InputError, match="the contacts are for"):
        uk.ordered(["Adults", "ADULTS"])


def test_splitting_and_merging():
    assert PEOPLE.split_class("adults", "old", 0.5) == PEOPLE.split_class("Adults", "old", 0.5)
    assert PEOPLE.merge_classes({"all": ["adults", "children"]}).classes == ("all",)
    with pytest.raises(hhme.InputError, match="merged twice"):
        PEOPLE.merge_classes({"all": ["adults", "Adults"]})


def test_two_spellings_are_one_class():
    def disease(**named):
        return OutOfHouseholdIsolation(**AWAY, **named).change_disease(hhme.sir(), PEOPLE.classes)

    assert disease(isolates=["adults", "ADULTS"]) == disease(isolates="Adults")
    with pytest.raises(hhme.InputError, match="cannot be both"):
        disease(isolates="adults", dependants="adults", carers="Adults")


def test_the_studies_find_classes_too():
    grouped = in_age_groups(PEOPLE, {"adults": "20-64", "children": "0-19"})
    assert grouped.compositions.tolist() == [[0, 1, 0], [1, 2, 0]]
    ages = Ages(PEOPLE.classes, {"adults": "20+", "children": "0-19"})
    assert ages.members("children", "shielded").tolist() == [False, True]
    assert ages.values({"adults": 2, "0-19": 1}, "fatality").tolist() == [2, 1]
    with pytest.raises(hhme.InputError, match="one class twice"):
        ages.values({"adults": 2, "Adults": 1}, "fatality")
