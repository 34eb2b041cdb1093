"""Controls, triggers, campaigns, statuses and variants, against truths that owe them nothing."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import binom

import hhme
from hhme import Control, Flow, Infection, Season, Series, Trigger
from models import CONTACTS, DISEASES, FAMILIES, families
from reference import assert_matches

CASES = Path(__file__).parents[1] / "planning" / "cases"
ALONE = hhme.Population(["all"], [[1]], [1])
MIXING = hhme.Mixing(
    [[1.6, 1.2, 0.8], [1.0, 1.1, 0.7], [0.6, 0.9, 1.3]],
    {
        "school": [[5.0, 0.9, 0.0], [0.3, 0.2, 0.0], [0.0, 0.0, 0.0]],
        "work": [[0.1, 0.4, 0.0], [0.15, 4.0, 0.1], [0.0, 0.35, 0.05]],
        "other": [[1.8, 2.2, 0.3], [0.75, 3.4, 0.5], [0.35, 1.8, 1.2]],
    },
)
SEIR = replace(
    hhme.seir(latent_days=3, infectious_days=[4, 5, 6], susceptibility=[0.6, 1, 1.2]),
    infectivity={"I": [0.7, 1, 1]},
)
WITH_V = SEIR.extend(["V"], infections=[Infection("V", "E", [0.1, 0.2, 0.35])])
TWO_VARIANTS = hhme.Disease(
    ["S", "I", "R", "J", "Q"],
    [
        Infection("S", "I", 1, "wild"),
        Infection("S", "J", 1, "new"),
        Infection("R", "J", 0.3, "new"),
    ],
    [Flow("I", "R", mean_days=6), Flow("J", "Q", mean_days=6)],
    {"I": 1, "J": 1.6},
    variants={"wild": ["I"], "new": ["J"]},
)
STAYING_IN = hhme.HouseholdStatus(
    "in",
    ["free", "1", "2"],
    [
        Flow("free", "1", 0.15, scale=lambda homes: homes.count("I"), start=20),
        Flow("1", "2", 1 / 7, start=20),
        Flow("2", "free", 1 / 7, start=20),
    ],
    outward={"1": 0.3, "2": 0.3},
    inward={"1": 0.3, "2": 0.3},
    within={"1": 0.6, "2": 0.6},
)


def three_ages(disease, growth=0.12):
    model = hhme.Model(hhme.read_population(CASES / "three-ages.csv"), disease, MIXING)
    return model.calibrate(sitp=[0.345, 0.274, 0.230], growth_rate=growth)


@pytest.mark.parametrize(
    ("case", "disease", "settings"),
    [
        (
            "schools-and-shielding",
            SEIR,
            {
                "days": 140,
                "policies": [
                    Control(involving="elderly", between=0.5),
                    Control(start=30, end=72, setting="school", between=0.05),
                    Control(start=30, end=72, among=["children", "adults"], within=1.3),
                    Control(
                        start=50.5,
                        setting=["work", "other"],
                        between=[[1.0, 0.9, 0.3], [0.8, 0.7, 0.4], [0.2, 0.5, 0.6]],
                    ),
                ],
            },
        ),
        (
            "campaigns",
            WITH_V.extend(
                flows=[
                    Flow("S", "V", coverage=Series([10], [0.25]), whole_households=True),
                    Flow("S", "V", coverage=Series([60], [[0.1, 0.2, 0.6]])),
                ]
            ),
            {"days": 200},
        ),
        ("quarantine", SEIR.extend(statuses=[STAYING_IN]), {"days": 200}),
        (
            "two-variants",
            TWO_VARIANTS,
            {"days": 220, "imports": {"new": hhme.ImportSeries([60, 70], [1e-6, 0])}},
        ),
    ],
)
def test_the_library_gives_the_reference_values(case, disease, settings):
    expected = json.loads((CASES / f"{case}.json").read_text())
    expected.pop("measures", None)
    model = three_ages(disease, 0.08 if disease.variants else 0.12)
    assert_matches(model.project(**settings, prevalence=1e-4).summary(), expected)


def plain_sir(factor, days, hazard=lambda day: 0, event=None):
    """S, I, V and infections of V, for people who live alone."""

    def slope(day, y):
        force, dosed = 0.5 * factor(day) * y[1], hazard(day) * y[0]
        new = force * y[0] + 0.4 * force * y[2]
        return [
            -force * y[0] - dosed,
            new - 0.2 * y[1],
            dosed - 0.4 * force * y[2],
            0.4 * force * y[2],
        ]

    how = {"rtol": 1e-11, "atol": 1e-14, "max_step": 0.1, "events": event}
    return solve_ivp(slope, (0, days[-1]), [0.999, 0.001, 0, 0], t_eval=days, **how)


def lone_people(*flows):
    disease = hhme.sir(infectious_days=5).extend(
        ["V"], flows, infections=[Infection("V", "I", 0.4)]
    )
    return hhme.Model(ALONE, disease, beta_int=0, beta_ext=0.5)


@pytest.mark.parametrize(
    ("factor", "plain"),
    [
        (
            Series([5, 9.5, 30], [0.8, 0.2, 1.3], "linear"),
            lambda t: np.interp(t, [5, 9.5, 30], [0.8, 0.2, 1.3], 1),
        ),
        (Series([-3, 9.5], [0.8, 0.5]), lambda t: 0.8 if t < 9.5 else 0.5),
        (Season(0.5, 10, 7), lambda t: 1 + 0.5 * math.cos(2 * math.pi * (t - 10) / 7)),
        (lambda t: 0.3 + math.exp(-t / 20), lambda t: 0.3 + math.exp(-t / 20)),
    ],
)
def test_factors_that_vary_follow_the_plain_equations(factor, plain):
    times = np.linspace(0, 40, 58)
    result = lone_people().project(
        40, prevalence=1e-3, times=times, policies=[Control(between=factor)]
    )
    truth = plain_sir(plain, times).y
    assert_allclose(result.prevalence("I"), truth[1], rtol=2e-5)
    assert_allclose(result.r_t, [2.5 * plain(t) for t in times] * truth[0], rtol=2e-4)


@given(st.floats(0.2, 2), st.sampled_from(["young", "old"]), st.sampled_from(["sir", "hospital"]))
def test_a_varying_factor_on_some_contacts_at_home_equals_the_constant_one(level, who, name):
    model, level_line = families(DISEASES[name]), Series([-1, 99], [level, level], "linear")
    runs = [
        model.project(10, prevalence=0.01, policies=[Control(start=0, within=f, involving=who)])
        for f in (level, level_line)
    ]
    assert_allclose(*(run.shares for run in runs), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("coverage", [0.6, 1.0])
def test_a_rollout_and_the_infections_of_those_whom_it_reached(coverage):
    rollout = Flow("S", "V", coverage=Series([5, 25], [0, coverage], "linear"))
    result = lone_people(rollout).project(40, prevalence=1e-3)
    pace = coverage / 20

    def hazard(day):
        return pace / max(1 - pace * (day - 5), 1e-9) * (5 <= day < 25)

    truth = plain_sir(lambda day: 1, result.days[: 41 if coverage < 1 else 25], hazard).y
    found = [result.prevalence(name) for name in "SIV"] + [result.infections_by_source["V"][:, 0]]
    assert_allclose(np.array(found)[:, : truth.shape[1]], truth, rtol=1e-4, atol=1e-8)
    assert (result.final["S"] == 0) == (coverage == 1)
    moved = result.cumulative_entries("V") - result.infections_by_source["V"][:, 0]
    assert_allclose(moved, result.prevalence("V"), atol=1e-6)


@given(st.floats(0, 1), st.booleans(), st.sampled_from([None, 0, 2]))
def test_a_campaign_reaches_people_or_households_independently(coverage, together, day):
    given = coverage if day is None else Series([day], [coverage])
    disease = hhme.sir().extend(
        ["V"],
        [Flow("S", "V", coverage=given, whole_households=together)],
        infections=[Infection("V", "I", 0.5)],
    )
    model = hhme.Model(hhme.Population(["all"], [[4]], [1]), disease, beta_int=0.1, beta_ext=0.1)
    result = model.project(3, imports=1e-30, keep_distributions=True)
    dosed = np.bincount(model.states["all", "V"], result.distributions[day or 0], 5)
    expected = (
        [1 - coverage, 0, 0, 0, coverage]
        if together
        else binom.pmf(range(5), 4, round(coverage, 200))
    )
    assert_allclose(dosed, expected, atol=1e-13)


def test_a_campaign_before_day_0_shapes_growth_and_the_start():
    result = lone_people(Flow("S", "V", coverage=0.5)).project(1, prevalence=0.07, immunity=0.14)
    assert (result.r_star, result.growth_rate) == approx((2.5 * 0.7, 0.15))
    assert result.shares[0, 0] == approx([0.5 - 0.15, 0.07, 0.14, 0.5 - 0.06])
    assert result.r_star_day_0 == approx(2.5 * (0.4 + 0.4 * 0.46))


@pytest.mark.parametrize("delay", [0, 2.5])
def test_a_trigger_switches_at_its_thresholds(delay):
    control = Control(between=0.1, label="Shut", trigger=Trigger("I", 0.05, 0.02, delay))
    model = lone_people()
    days = model.project(60, prevalence=1e-3, policies=[control]).triggered["Shut"]
    assert len(days) >= 4
    dated = Control(between=Series(days, [0.1, 1] * (len(days) // 2) + [0.1] * (len(days) % 2)))
    again = model.project(60, prevalence=1e-3, policies=[dated], times=np.array(days) - delay)
    assert again.prevalence("I")[:4] == approx([0.05, 0.02] * 2, rel=1e-5)


def test_a_trigger_is_watched_only_in_its_period_and_may_fire_at_once():
    control = Control(between=0.9, start=3, end=20, trigger=Trigger("infections", 1e-9, 0))
    early = Control(between=0.5, label="Early", trigger=Trigger("I", 1e-4))
    result = lone_people().project(30, prevalence=1e-3, policies=[control, early])
    assert list(result.triggered.values()) == [[3, 20], [0]]
    assert result.r_star_day_0 == approx(1.25)


def test_a_trigger_that_would_chatter_is_refused():
    control = Control(between=0.1, trigger=Trigger("infections", 0.01, 0.005))
    with pytest.raises(hhme.InputError, match="would chatter: on day"):
        lone_people().project(60, prevalence=1e-3, policies=[control])
    with pytest.raises(hhme.InputError, match="chatter"):
        Trigger("I", 0.01, 0.01)


@given(st.floats(0.01, 0.99))
def test_identical_variants_add_up_to_one(share):
    both = hhme.Disease(
        ["S", "I", "J", "R"],
        [Infection("S", "I", variant="a"), Infection("S", "J", variant="b")],
        [Flow("I", "R", 0.2), Flow("J", "R", 0.2)],
        {"I": 1, "J": 1},
        variants={"a": "I", "b": "J"},
    )
    found = families(both).project(40, start={"I": 0.01 * share, "J": 0.01 * (1 - share)})
    one = families(hhme.sir(infectious_days=5)).project(40, start={"I": 0.01})
    assert_allclose(
        found.infections_by_variant["a"], share * one.infection_totals, rtol=2e-5, atol=1e-12
    )
    assert_allclose(sum(found.incidence_by_variant.values()), one.infection_rates, rtol=1e-4)
    assert_allclose(found.r_t, one.r_t, rtol=1e-4)


def test_strains_without_variants_draw_a_warning():
    with pytest.warns(hhme.HhmeWarning, match="declare variants"):
        replace(TWO_VARIANTS, variants={}, infections=[Infection("S", "I"), Infection("S", "J")])


def test_r_t_agrees_with_the_growth_rate_through_the_generation_interval():
    model = families(hhme.seir(latent_days=2, infectious_days=5), beta_ext=0.07)
    result, r = model.project(100, prevalence=1e-20), model.growth_rate
    assert result.r_t[-1] == approx((1 + 2 * r) * (1 + 5 * r), rel=1e-5)
    at_home = result.r_t_home[-1] / result.r_t[-1]
    assert result.share_infected_at_home[-1] == approx(at_home, rel=1e-4)
    assert 0.1 < at_home < 0.5


def test_a_status_of_no_effect_changes_nothing_and_is_read_by_functions():
    clock = hhme.HouseholdStatus("clock", ["early", "late"], [Flow("early", "late", 0.1)])
    idle = replace(STAYING_IN, outward={}, inward={}, within={})
    model = hhme.Model(
        FAMILIES, hhme.sir().extend(statuses=[clock, idle]), CONTACTS, beta_int=0.1, beta_ext=0.04
    )
    settings = {"start": {"I": 0.01}, "observe": {"late": lambda h: h.has_status("clock", "late")}}
    found = model.project(30, **settings)
    assert_allclose(
        found.shares,
        model.replace(disease=hhme.sir()).project(30, start={"I": 0.01}).shares,
        rtol=2e-5,
    )
    assert_allclose(found.observed["late"], 1 - np.exp(-0.1 * found.days), atol=1e-6)
    counts, statuses = model.space.counts(3), model.space.statuses(3)
    assert model.space.index(counts, statuses).tolist() == list(range(len(counts)))
