"""The generation model, against closed forms, a direct simulation and the published table."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme_ibm import leng
from hhme_ibm.leng import kernels
from hhme_ibm.leng.ages import Ages
from hhme_ibm.leng.calibration import fit_household_rate
from hhme_ibm.leng.comparison import pooled_ratio
from hhme_ibm.leng.network import Network
from hhme_ibm.leng.parameters import FATALITY, Sampling
from hhme_ibm.leng.scenarios import SCENARIOS, Matchmaker

TOWN = hhme.Population(
    ["0-9", "10-19", "30-39", "70-79"],
    [[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 2, 0], [1, 0, 1, 0], [1, 1, 2, 0], [0, 1, 2, 1]],
    [2, 1, 3, 1, 2, 1],
)
SINGLES = hhme.Population(["30-39"], [[1]], [1])
COUPLES = hhme.Population(["30-39"], [[2]], [1])
QUICK = {"households": 3_000, "networks": 2, "epidemics": 30}
RATES = leng.Parameters(household_rate=0.35, community_rate=1.1)


def pairs_of(name, **changes):
    kinds = np.repeat(np.arange(6), [400, 200, 600, 200, 400, 200])
    matchmaker = Matchmaker(SCENARIOS[name], TOWN, leng.Parameters(**changes))
    return kinds, matchmaker.pairs(kinds, np.random.default_rng(1))


@given(st.lists(st.sampled_from([0, 0.1, 1 / 3, 0.5, 1, 7]), min_size=1, max_size=40).filter(any))
def test_alias_table_holds_the_weights(weights):
    weights = np.array(weights, float)
    keep, alias = kernels.alias_table(weights)
    own = np.minimum(keep, 1)
    chances = own + np.bincount(alias, 1 - own, len(weights))
    assert chances / len(weights) == pytest.approx(weights / weights.sum(), abs=1e-12)


def test_kernel_agrees_with_the_papers_matrix_form():
    rng, people, runs = np.random.default_rng(2), 30, 20_000
    matrix = rng.random((people, people)) < 0.03
    exposure, outside = rng.random(people), 2 * rng.random(people)
    chance = exposure / exposure.sum()
    fresh = np.eye(people, dtype=bool)[rng.choice(people, runs, p=chance)]
    ever, expected, late = fresh.copy(), [1.0], 0
    corrected = [1.0]
    for generation in range(2, 6):
        community = rng.random(ever.shape) < -np.expm1(-np.outer(fresh @ outside, chance))
        fresh = ((fresh @ matrix) | community) & ~ever
        expected.append(fresh.sum() / runs)
        corrected.append((fresh.sum(axis=1) / np.maximum(1 - ever.mean(axis=1), 1e-9)).mean())
        late += fresh.mean(axis=0) * (generation in (3, 4))
        ever |= fresh
    network = kernels.by_infector(np.argwhere(matrix).astype(np.int32), people)
    totals = kernels.run_epidemics(
        *network, *kernels.alias_table(exposure), outside, 1.0, runs, 5, (3, 4), rng
    )
    assert totals[0] / runs == pytest.approx(expected, rel=0.03)
    assert totals[1] / runs == pytest.approx(corrected, rel=0.03)
    assert totals[2] / runs == pytest.approx(late, abs=0.02)


@pytest.mark.parametrize(("contact", "weight"), [("frequency", 1), ("density", 2)])
def test_household_rate_in_closed_form(contact, weight):
    threes = hhme.Population(["30-39"], [[3], [1]], [1, 5])
    rate = fit_household_rate(threes, leng.Parameters(attack_rate=0.3, close_contact=contact))
    assert rate == pytest.approx(-math.log(0.7) / weight)


def test_links_follow_the_infectors_and_the_infecteds_class():
    families = hhme.Population(["0-9", "70-79"], [[1, 1]], [1])
    parameters = leng.Parameters(transmissibility={"0-9": 3.0, "70-79": 0.4})
    network = Network(families, parameters, 0.2, Sampling(households=40_000), 0)
    rng = np.random.default_rng(0)
    between = network.bubble_links(np.arange(40_000).reshape(-1, 2), "clustered", rng)
    ease = np.outer([3.0, 0.4], [0.5, 1.0])
    for links, rate in ((network.home_links, 0.4 * (1 - np.eye(2))), (between, 0.1)):
        found = np.bincount(links % 2 @ [2, 1], minlength=4).reshape(2, 2) / 40_000
        assert found == pytest.approx(-np.expm1(-rate * ease), abs=0.008)


def test_r_of_couples_is_that_of_a_two_type_branching_process():
    parameters = leng.Parameters(household_rate=0.3, community_rate=1.2, prevalence=0.002)
    result = leng.compare(COUPLES, parameters, ["C1"], households=100_000, epidemics=200)
    # A case infects 0.6 others outside, and its partner if it was the first at home.
    growth = np.array([[0.6, 0.6], [-math.expm1(-0.6), 0]])
    new = [np.linalg.matrix_power(growth, g)[:, 0].sum() for g in range(5)]
    found = result.r_by_generation["value"].to_numpy()[:4]
    assert found == pytest.approx(np.divide(new[1:], new[:-1]), abs=0.012)


def test_bubbles_of_singles_are_couples():
    single = leng.Parameters(household_rate=0.6, community_rate=0.6, bubble_scale=0.5)
    couple = leng.Parameters(household_rate=0.3, community_rate=1.2)
    paired = leng.compare(SINGLES, single, ["3"], households=20_000, epidemics=300)
    together = leng.compare(COUPLES, couple, ["C1"], households=10_000, epidemics=300)
    assert paired.r_by_generation.to_numpy()[:, 0] == pytest.approx(
        together.r_by_generation.to_numpy()[:, 0], abs=0.02
    )


@pytest.mark.parametrize(("r", "prevalence"), [(0.5, 0.01), (1.4, 0.01), (0.9, 0.3)])
def test_calibration_meets_r_and_prevalence(r, prevalence):
    parameters = leng.Parameters(r=r, prevalence=prevalence)
    result = leng.compare(TOWN, parameters, ["C1", "6"], networks=4, epidemics=400)
    assert result.attack_rate == pytest.approx(0.2)
    assert result.table.loc[("R", "C1"), "value"] == pytest.approx(r, abs=0.015)
    assert list(result.table.loc["prevalence", "value"]) == pytest.approx(
        [prevalence] * 2, rel=0.03
    )


@pytest.mark.parametrize(
    ("name", "eligible"),
    [("1", {3, 4}), ("2", {3, 4, 5}), ("3", {0, 1}), ("5", {0, 1, 3, 4}), ("6", set(range(6)))],
)
def test_every_eligible_household_pairs_once(name, eligible):
    kinds, pairs = pairs_of(name)
    assert sorted(pairs.ravel()) == [i for i, kind in enumerate(kinds) if kind in eligible]
    if name == "5":
        assert ((kinds[pairs[:, 0]] < 2) == (kinds[pairs[:, 1]] < 2)).all()


def test_lone_adults_take_any_partner():
    kinds, pairs = pairs_of("4")
    lone = np.isin(kinds, [0, 1, 3])
    assert lone[pairs].any(axis=1).all()
    assert lone[pairs].sum() == lone.sum()
    assert pairs.size / len(kinds) == pytest.approx(1 - 0.6**2, abs=0.03)


def test_uptake_non_adherence_and_shielding():
    assert len(pairs_of("6", uptake=0.3)[1]) == 300
    partners = np.bincount(np.bincount(pairs_of("6", uptake=0.8, non_adherence=0.5)[1].ravel()))
    assert partners[1:] == pytest.approx([800, 800], abs=6)
    kinds, pairs = pairs_of("4", shielded="70+", non_adherence=0.5)
    assert set(kinds[pairs].ravel()) == {0, 2, 3, 4}


def test_rewiring_keeps_each_persons_links():
    network = Network(TOWN, leng.Parameters(), 2.0, Sampling(households=2_000), 0)
    pairs = np.arange(2_000).reshape(-1, 2)
    links = {
        contacts: network.bubble_links(pairs, contacts, np.random.default_rng(3))
        for contacts in ("clustered", "fixed", "varying")
    }
    sets = {contacts: set(map(tuple, rows)) for contacts, rows in links.items()}
    mutual = {contacts: sum((j, i) in rows for i, j in rows) for contacts, rows in sets.items()}
    for contacts in ("fixed", "varying"):
        assert (np.sort(links[contacts], axis=0) == np.sort(links["clustered"], axis=0)).all()
        assert len(sets[contacts] & sets["clustered"]) < 30
    assert mutual["fixed"] == pytest.approx(mutual["clustered"], rel=0.01)
    assert mutual["varying"] < 30 < mutual["clustered"]


def test_results_depend_on_the_seed_alone():
    calls = []
    one = leng.compare(TOWN, None, ["4"], workers=1, progress=calls.append, **QUICK)
    many = leng.compare(TOWN, None, ["C2:4", "4"], workers=3, **QUICK)
    other = leng.compare(TOWN, None, ["4"], seed=1, **QUICK)
    assert one.table.equals(many.table.loc[one.table.index])
    assert not one.table.equals(other.table)
    assert calls == [0.5, 1]


def test_intervals_cover_the_true_ratio():
    rng = np.random.default_rng(4)
    below = rng.normal(100, 10, (10, 4_000))
    _, low, high = pooled_ratio(np.stack([2 * below + rng.normal(0, 5, below.shape), below], -1)).T
    assert ((low < 2) & (high > 2)).mean() == pytest.approx(0.95, abs=0.015)


def test_deaths_are_weighted_by_age_and_split_by_bubble():
    elderly = RATES.replace(fatality={"0-69": 0.0, "70+": 0.1})
    table = leng.compare(TOWN, elderly, ["1"], **QUICK).table.xs("1", level="scenario")["value"]
    assert math.isnan(table["relative_deaths_in_bubbles"])
    assert table["relative_deaths"] == table["relative_deaths_outside"]
    assert table["relative_infections_in_bubbles"] > table["relative_infections_outside"]
    assert table["people_in_bubbles"] == pytest.approx(10 / 23)


def test_other_classes_take_their_values_by_band_or_name():
    ages = Ages(["0–4", "5-9", "old", "nurses"], {"old": "85+"})
    assert list(ages.values({**FATALITY, "nurses": 0.5}, "x")) == [1.61e-5, 1.61e-5, 7.8e-2, 0.5]
    assert list(ages.members("nurses", "x")) == [False, False, False, True]


@pytest.mark.parametrize(
    ("population", "changes", "options", "message"),
    [
        (hhme.Population(["0-19", "20+"], [[1, 1]], [1]), {}, {}, "scenario 1 needs.*'0-19'"),
        (hhme.Population(["0-9", "20+"], [[1, 1]], [1]), {}, {}, "fatality.*'20\\+'"),
        (hhme.Population(["people"], [[2]], [1]), {}, {}, "parameter ages"),
        (SINGLES, {}, {}, "attack_rate 0.2 is out of reach"),
        (hhme.Population(["30-39"], [[20]], [1]), {"r": 0.1}, {}, "at home alone"),
        (TOWN, {"r": 50}, {}, "r 50 is out of reach"),
        (TOWN, {}, {"households": 20}, "more households"),
        (TOWN, {}, {"networks": 0}, "networks"),
        (TOWN, {"uptake": 1.5}, {}, "uptake"),
        (TOWN, {"r": math.nan}, {}, "finite"),
        (TOWN, {"uptak": 1}, {}, "did you mean 'uptake'"),
        (TOWN, {"shielded": "75+"}, {}, "who is aged 75"),
        (TOWN, {"ages": {"kids": "0-9"}}, {}, "ages: unknown class 'kids'"),
        (TOWN, {"death_generations": (7, 6)}, {}, "death_generations"),
        (TOWN, {"household_rate": 1, "susceptibility": {"0+": 0}}, {}, "nobody"),
        (TOWN, {"household_rate": 1, "transmissibility": {"0+": 0}}, {}, "0 for everyone"),
        (TOWN, {}, {"scenarios": ["7"]}, "unknown scenario"),
        (TOWN, {}, {"scenarios": [leng.Scenario(name="6")]}, "named '6'"),
    ],
)
def test_refusals(population, changes, options, message):
    with pytest.raises(hhme.InputError, match=message):
        leng.compare(population, leng.Parameters(**changes), **QUICK | options)


@pytest.mark.parametrize("name", ["=1+1", "[red]x", "$a$", "", "a\nb"])
def test_names_cannot_carry_formulas_or_markup(name):
    with pytest.raises(hhme.InputError, match="name"):
        leng.Scenario(name=name)


def test_plot_shows_every_scenario():
    figure = leng.compare(TOWN, RATES, **QUICK).plot()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == list(SCENARIOS)


@pytest.mark.parametrize(
    ("analysis", "block"), [("base", "Compliance"), ("half-uptake", "Excluding Elderly")]
)
def test_published_values(shared, analysis, block):
    """The published shielding rows were computed with half the bubbles and no shielding."""
    population = hhme.read_population(shared / "data/leng-sample.csv")
    ours = leng.study(population, analyses=[analysis], attack_rates=[0.2], epidemics=200).table
    published = pd.read_csv(shared / "reference/leng2021.csv").query(
        "TauB == 'half' and Parameter_set == 'LSHTM' and R_init == 0.8 "
        f"and Mean_field_assumption == 'Household' and Compliance == '{block}'"
    )
    both = published.merge(ours, on=["Outcome", "Scenario"]).set_index("Outcome")
    assert len(both) == len(published) >= 14
    for outcome, tolerance in (("R", {"abs": 0.03}), ("relative_deaths", {"rel": 0.15})):
        rows = both.loc[outcome]
        assert list(rows["sar_20_y"]) == pytest.approx(list(rows["sar_20_x"]), **tolerance)
