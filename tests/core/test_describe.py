import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme import Disease, Flow, Infection, Mixing, Population
from models import CONTACTS, FAMILIES, families


def test_the_built_in_census_is_the_shared_one_rounded(shared):
    table = np.loadtxt(shared / "data/england-wales-2.csv", delimiter=",", skiprows=1)
    built_in = Population.named("england-wales-2011")
    ours = dict(zip(map(tuple, built_in.compositions), built_in.shares, strict=True))
    assert ours == approx({(c, a): share for c, a, share in table}, abs=3e-6)


def test_repeated_compositions_add_up_and_empty_ones_go():
    population = Population(["a"], [[2], [1], [2], [3]], [10, 20, 10, 0])
    assert (population.compositions.tolist(), population.shares.tolist()) == (
        [[2], [1]],
        [0.5, 0.5],
    )


def test_truncating_by_people_keeps_at_least_that_share():
    population = Population(["a"], [[1], [2], [7]], [5, 4, 1])
    assert population.truncate(people=0.65).sizes.tolist() == [1, 2]
    assert population.truncate(people=0.66) == population.truncate(people=1) == population
    assert population.truncate(max_size=1).shares.tolist() == [1]


@given(st.floats(0, 1))
def test_merging_undoes_splitting(chance):
    split = FAMILIES.split_class("old", "frail", chance)
    assert split.class_means == approx([0.6, 1.45 * (1 - chance), 1.45 * chance])
    groups = {"old": ["old", "frail"]}
    assert_allclose(split.merge_classes(groups).shares, FAMILIES.shares)
    contacts = CONTACTS.ordered(FAMILIES.classes).split_class("old", "frail", chance)
    assert_allclose(contacts.merge_classes(groups, split).outside, CONTACTS.outside)
    assert_allclose(contacts.merge_classes(groups, split).home, CONTACTS.home)


def test_labelled_contacts_are_matched_by_name():
    flipped = Mixing(CONTACTS.home[::-1, ::-1], CONTACTS.outside[::-1, ::-1], ["old", "young"])
    assert hhme.Model(FAMILIES, hhme.sir(), flipped).mixing == CONTACTS.ordered(FAMILIES.classes)


def test_stages_keep_the_mean_and_the_branching():
    disease = hhme.sedur(latent_days=3, detected=0.2).with_stages("E", 4)
    model = families(disease, beta_int=0, beta_ext=0)
    result = model.project(300, start={"E": 1.0})
    assert result.compartments == ("S", "E", "D", "U", "R")
    assert result.person_days("E") == approx(3, rel=1e-5)
    assert result.cumulative_entries("D")[-1] == approx(0.2, rel=1e-5)
    erlang_survival = math.exp(-4) * (1 + 4 + 4**2 / 2 + 4**3 / 6)
    assert result.prevalence("E")[3] == approx(erlang_survival, rel=1e-5)


def test_descriptions_are_immutable():
    model = families(hhme.sepir())
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.beta_int = 1
    with pytest.raises(TypeError):
        model.disease.infectivity["I"] = 2
    for array in (model.population.shares, model.population.compositions, model.mixing.home):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_names_stay_text_in_notebooks():
    population = Population(["<script>"], [[1]], [1])
    for shown in (population, Mixing.uniform(population)):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


def disease(**changes):
    parts = {
        "compartments": ["S", "I", "R"],
        "infections": [Infection("S", "I")],
        "flows": [Flow("I", "R", 1)],
        "infectivity": {"I": 1},
    }
    return Disease(**{**parts, **changes})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Population(["a"], [[1], [2]], [1, -1]), "shares, entry 2: -1"),
        (lambda: Population(["a"], [[1.5]], [1]), "row 1: head counts must be whole"),
        (lambda: Population(["a"], [[0]], [1]), "at least one person"),
        (lambda: Population(["a"], [[1]], [0]), "no households"),
        (lambda: Population(["a", "a"], [[1, 1]], [1]), "appears twice"),
        (lambda: Population(["a"], [[1, 1]], [1]), "2 columns"),
        (lambda: Population(["a"], [[5000]], [1]), "the limit is 1,000"),
        (lambda: Population.named("england-wales"), "did you mean 'england-wales-2011'"),
        (lambda: FAMILIES.merge_classes({"old": ["young"]}), "a class that stays"),
        (lambda: Mixing([[1, 2], [3]], [[1]]), "rows of equal length"),
        (lambda: Mixing([[1]], [[math.nan]]), "outside, row 1, column 1: nan"),
        (lambda: Mixing([[1]], [[1, 2]]), "outside must be 1×1"),
        (lambda: hhme.Model(FAMILIES, hhme.sir(), Mixing([[1]], [[1]])), "has 2 classes"),
        (lambda: hhme.Model(FAMILIES, hhme.sir(), Mixing.named("uk")), "are young, old"),
        (lambda: hhme.Model(FAMILIES, hhme.sir()), "mixing must be"),
        (lambda: families(hhme.sir(infectious_days=[1, 2, 3])), "flow I → R: rate has 3 values"),
        (lambda: families(hhme.sir(), density_exponent=4), "at most 3"),
        (lambda: families(hhme.sir(), denominator="other"), "did you mean 'others'"),
        (lambda: Flow("I", "R"), "exactly one of rate and mean_days"),
        (lambda: Flow("I", "R", mean_days=0), "above 0"),
        (lambda: Flow("I", "R", True), "must be a number"),
        (lambda: Flow("I", "I", 1), "goes nowhere"),
        (lambda: disease(flows=[Flow("I", "r", 1)]), "did you mean 'R'"),
        (lambda: disease(infectivity={"I": 0}), "no flow leads from I"),
        (lambda: disease(infectivity={"S": 1}), "both susceptible and infectious"),
        (lambda: disease(infections=[]), "needs an infection"),
        (lambda: disease().with_stages("R", 2), "no duration"),
        (lambda: hhme.Control(start=5, end=5), "must come after"),
        (lambda: hhme.Control(between=-0.5), "between must be at least 0"),
    ],
)
def test_bad_descriptions_are_refused(make, cause):
    with pytest.raises(hhme.InputError, match=cause):
        make()
