"""The direct solutions against long runs, dense matrices and closed forms, and their refusals."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import hhme
from hhme import Control, Flow, Infection
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_oohi import HomeIsolation, OutOfHouseholdIsolation
from models import DISEASES, families, random_models

ALONE = hhme.Population(["all"], [[1]], [1])
QUARANTINE = hhme.HouseholdStatus(
    "quarantine",
    ["free", "shut"],
    [Flow("free", "shut", 0.1, scale=lambda homes: homes.count("I")), Flow("shut", "free", 0.1)],
    outward={"shut": 0.1},
    inward={"shut": 0.1},
)
AWAY = OutOfHouseholdIsolation(
    detection_rate=0.1, probability=0.5, detected_in="I", stay_days=7, isolates="old"
)
DOSED = hhme.seir().extend(
    ["V"], [Flow("S", "V", coverage=[0.1, 0.5])], infections=[Infection("V", "E", 0.4)]
)
CASES = {
    "controls": (
        hhme.sepir(),
        [Control(between=0.6, involving="old"), Control(start=0, within=0.5)],
    ),
    "leaky vaccine": (DOSED, []),
    "branching infection": (DISEASES["out of order"], []),
    "relapse": (DISEASES["relapsing"], []),
    "home isolation": (hhme.seir(), [HomeIsolation(detected_in="I", adherence=0.3)]),
    "isolation away": (hhme.seir(), [AWAY]),
    "quarantine": (hhme.seir().extend(statuses=[QUARANTINE]), []),
}


def lone(disease, beta_ext=0.5):
    return hhme.Model(ALONE, disease, beta_int=0, beta_ext=beta_ext)


def two_variants(second, *flows):
    return hhme.Disease(
        ["S", "A", "B", "R"],
        [Infection("S", "A", variant="a"), Infection("S", "B", variant="b")],
        [Flow("A", "R", 0.2), Flow("B", "R", 0.2), *flows],
        {"A": 1, "B": second},
        variants={"a": ["A"], "b": ["B"]},
    )


def take_off_by_iteration(model):
    """With a dense generator, and the equations for extinction taken backwards."""
    table, population, disease = model.states, model.population, model.disease
    within, base, classes = model.q_int.toarray(), model.start(), population.classes
    live = table.loc[:, (slice(None), list(disease.cases))].sum(axis=1).to_numpy() > 0
    shed = np.zeros((len(table), len(classes)))
    for name, tau in disease.infectivity.items():
        shed += table.xs(name, axis=1, level=1)[list(classes)].to_numpy() * tau
    if disease.statuses:
        shed *= np.where(table["household", "quarantine"] == "shut", 0.1, 1)[:, None]
    first = np.array([base @ model.q_ext(base, unit).toarray() for unit in np.eye(len(classes))])
    first = first[:, live]
    means = np.where(population.class_means > 0, population.class_means, np.inf)
    contacts = np.reshape(disease.susceptibility, (-1, 1)) * model.mixing.outside / means
    births = model.beta_ext * shed[live] @ contacts.T
    dies = np.zeros(live.sum())
    for _ in range(5000):
        lasting = births @ (first @ (1 - dies))
        matrix = np.diag(lasting) - within[np.ix_(live, live)]
        before, dies = dies, np.linalg.solve(matrix, within[np.ix_(live, ~live)].sum(axis=1))
        if np.linalg.norm(dies - before) < 1e-13:
            break
    return {
        k: row @ (1 - dies) / row.sum() for k, row in zip(classes, first, strict=True) if row.any()
    }


@settings(max_examples=15)
@given(random_models(), st.floats(1.1, 6))
def test_take_off_agrees_with_dense_matrices(model, r_star):
    model = model.calibrate(r_star=r_star)
    assert model.take_off().by_class == approx(take_off_by_iteration(model), abs=1e-8)


@pytest.mark.parametrize("name", ["leaky vaccine", "branching infection", "relapse", "quarantine"])
def test_take_off_of_other_diseases(name):
    model = families(CASES[name][0]).calibrate(r_star=2)
    assert model.take_off().by_class == approx(take_off_by_iteration(model), abs=1e-8)


def test_take_off_of_people_who_live_alone():
    model = lone(hhme.sir(infectious_days=5))
    assert model.take_off().overall == approx(1 - 1 / 2.5)
    assert model.take_off(immunity=0.2).overall == approx(1 - 1 / 2)
    assert model.take_off(start={"R": 0.7}).overall == 0
    isolation = HomeIsolation(detected_in="I", adherence=1, reduction=0.2)
    assert model.take_off(policies=[isolation]).overall == approx(1 - 1 / 2)
    assert lone(two_variants(3)).take_off().overall == approx(1 - 1 / 2.5)
    for_ever = hhme.Disease(["S", "I"], [Infection("S", "I")], [], {"I": 1})
    assert (lone(for_ever).take_off().overall, lone(for_ever).final_size().overall) == approx(
        (1, 1)
    )


def test_communities_that_never_meet_have_their_own_answers():
    people = hhme.Population(["a", "b", "c"], np.eye(3, dtype=int), [2, 1, 1])
    mixing = hhme.Mixing(np.eye(3), np.diag([4, 2, 0.5]))
    model = hhme.Model(people, hhme.sir(infectious_days=1), mixing, beta_int=0, beta_ext=1)
    assert model.take_off().by_class == approx({"a": 0.75, "b": 0.5, "c": 0})
    assert model.take_off().overall == approx(0.5)
    assert model.final_size().by_class == approx({"a": 0.98017260, "b": 0, "c": 0})
    seeded = model.final_size(start={"I": [0, 1e-15, 0]})
    assert seeded.by_class == approx({"a": 0, "b": 0.79681213, "c": 0})


@settings(max_examples=10)
@given(random_models(cycles=False), st.floats(0.2, 5), st.floats(1e-4, 0.02))
def test_the_final_size_is_that_of_a_long_run(model, r_star, prevalence):
    assume(abs(r_star - 1) > 0.2)
    model = model.calibrate(r_star=r_star)
    start = {"start": {"E": prevalence, "R": 0.05}}
    found, run = model.final_size(**start), model.project(4000, **start, times=[0], tolerance=1e-8)
    assert found.method == "equation"
    assert list(found.by_class.values()) == approx(run.infection_totals[-1], rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_the_final_size_under_policies(name):
    disease, policies = CASES[name]
    model = families(disease).calibrate(r_star=3)
    settings = {"prevalence": 1e-4, "immunity": 0.05, "policies": policies}
    found = model.final_size(**settings)
    run = model.project(1500, **settings, times=[0], tolerance=1e-8)
    assert found.overall == approx(run.cumulative_infections()[-1], rel=1e-6)
    assert (found.method == "integration") == ("isolation" in name or name == "quarantine")


def test_cases_by_group_have_the_final_size_of_the_full_model():
    full = families(hhme.seir(susceptibility=[0.5, 1]))
    home, outside = [[1.5, 1.5], [0.9, 0.9]], full.mixing.outside
    full = full.replace(mixing=hhme.Mixing(home, outside))
    grouped = full.replace(mixing=hhme.Mixing(home, outside, home_groups={"all": ["young", "old"]}))
    for start in ({}, {"prevalence": 1e-3, "immunity": 0.05}, {"start": {"I": [0.01, 0]}}):
        assert grouped.final_size(**start).by_class == approx(full.final_size(**start).by_class)
    assert grouped.take_off().by_class == approx(full.take_off().by_class)
    with pytest.raises(hhme.InputError, match="home_groups"):
        grouped.project(1, take_off=True)


def test_support_bubbles_count():
    population = hhme.Population.named("england-wales-2011").truncate(max_size=3)
    model = hhme.Model(population, hhme.sir(), hhme.Mixing.named("uk"), beta_int=0.1, beta_ext=0.02)
    policies = [SupportBubbles(uptake=0.5, eligible={"class": "adults", "at_most": 1}, max_size=4)]
    run = model.project(1500, prevalence=1e-4, policies=policies, times=[0])
    found = model.final_size(prevalence=1e-4, policies=policies)
    assert found.overall == approx(run.cumulative_infections()[-1], rel=1e-5)
    expected = take_off_by_iteration(model.under(policies))
    assert model.take_off(policies=policies).by_class == approx(expected)


@pytest.mark.parametrize("name", [name for name in CASES if name != "branching infection"])
def test_the_equilibrium_is_that_of_a_long_run(name):
    disease, policies = CASES[name]
    model = families(disease.extend(flows=[Flow("R", "S", mean_days=[40, 60])]), beta_ext=0.06)
    found = model.equilibrium(policies=policies)
    run = model.project(2000, prevalence=1e-3, policies=policies, times=[0], tolerance=1e-8)
    assert found.endemic
    for cls, shares in run.final_by_class.items():
        assert found.shares_by_class[cls] == approx(shares, abs=1e-7)
    assert found.incidence == approx(run.incidence()[-1], rel=1e-5)


@settings(max_examples=8)
@given(random_models(cycles=False), st.floats(0.1, 4), st.floats(1e-4, 1e-2))
def test_the_equilibrium_with_imports(model, r_star, imports):
    model = model.replace(disease=model.disease.extend(flows=[Flow("R", "S", 0.1)]))
    model = model.calibrate(r_star=r_star)
    run = model.project(2500, imports=imports, times=[0], tolerance=1e-8)
    assert model.equilibrium(imports=imports).shares == approx(run.final, abs=1e-6)


@pytest.mark.parametrize("reproduction", [0, 0.5, 0.999, 1.001, 3, 40])
@pytest.mark.parametrize("waning", [1, 1 / 3650])
def test_the_textbook_equilibrium(reproduction, waning):
    disease = hhme.sir(infectious_days=5).extend(flows=[Flow("R", "S", waning)])
    found = lone(disease, reproduction / 5).equilibrium()
    susceptible = 1 / max(reproduction, 1)
    assert found.endemic == (reproduction > 1)
    assert found.shares["S"] == approx(susceptible, rel=1e-7)
    assert found.shares["I"] == approx((1 - susceptible) * waning / (waning + 0.2), rel=1e-4)


@settings(max_examples=10)
@given(st.integers(2, 12), st.floats(0.01, 2), st.floats(0.02, 0.5), st.floats(1.5, 10))
def test_the_equilibrium_of_large_households_stands_still(size, beta_int, waning, r_star):
    population = hhme.Population(["all"], [[1], [size]], [1, 1])
    disease = hhme.sir(infectious_days=5).extend(flows=[Flow("R", "S", waning)])
    model = hhme.Model(population, disease, beta_int=beta_int, beta_ext=r_star / 5)
    run = model.project(1500, prevalence=1e-2, times=[0], tolerance=1e-8)
    assert model.equilibrium().shares == approx(run.final, abs=1e-6)


def test_the_fitter_variant_takes_over():
    found = lone(two_variants(1.2, Flow("R", "S", 0.02))).equilibrium()
    assert (found.shares["S"], found.shares["A"]) == approx((1 / 3, 0))
    with pytest.raises(hhme.InputError, match="no single equilibrium"):
        lone(two_variants(1, Flow("R", "S", 0.02))).equilibrium()


def test_vaccination_goes_on_where_infection_dies_out():
    disease = DISEASES["vaccinated"].extend(flows=[Flow("R", "S", 0.01)])
    found = families(disease, beta_ext=0.002).equilibrium()
    assert (found.endemic, found.incidence) == (False, 0)
    assert found.shares_by_class["old"] == approx({"S": 0.4, "E": 0, "I": 0, "R": 0, "V": 0.6})


@pytest.mark.parametrize("question", ["take_off", "final_size", "equilibrium"])
@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (Control(start=10, between=0.5), "starts on day 10"),
        (Control(end=10, between=0.5), "ends on day 10"),
        (Control(between=hhme.Season(0.1, 0)), "varies"),
        (Control(between=hhme.Series([0, 9], [1, 0.5])), "change on day 9"),
        (Control(between=0.5, trigger=hhme.Trigger("I", 0.1)), "has a trigger"),
        (TemporaryBubbles(start=0, days=3, households=2), "ends on day 3"),
    ],
)
def test_policies_that_change_are_refused(question, policy, cause):
    with pytest.raises(hhme.InputError, match=f"{cause}.*would ignore"):
        getattr(lone(hhme.sir()), question)(policies=[policy])


def test_questions_with_no_meaning_are_refused():
    waning = hhme.sir().extend(flows=[Flow("R", "S", 0.01)])
    for ask, cause in [
        (lone(waning).final_size, "over and over"),
        (lone(hhme.sir()).equilibrium, "nobody becomes susceptible again"),
        (lone(waning.extend(["D"], [Flow("I", "D", 1e-3)])).equilibrium, "never leave"),
        (families(DISEASES["vaccinated"]).take_off, "still being vaccinated"),
        (families(DISEASES["vaccinated"]).final_size, "give the start cases"),
    ]:
        with pytest.raises(hhme.InputError, match=cause):
            ask()


def test_an_equilibrium_that_a_few_cases_would_not_reach_has_a_warning():
    disease = hhme.sir(infectious_days=5).extend(
        ["V"],
        [Flow("S", "V", coverage=0.9), Flow("R", "S", 0.01)],
        infections=[Infection("V", "I", 0.1)],
    )
    with pytest.warns(hhme.HhmeWarning, match=r"only after a large epidemic.* 0\.475"):
        assert lone(disease).equilibrium().shares["S"] == approx(0.4)
