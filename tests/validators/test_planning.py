"""Controls, triggers, campaigns, statuses, variants and outcomes, by the second method."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import hhme
import hhme_percolation
from hhme import Control, Delay, Flow, Infection, Outcome, Season, Series, Trigger
from hhme.plugin.validators import ModelDescription, dose
from hhme_bubbles import TemporaryBubbles
from hhme_ibm import simulate, validate
from hhme_quarantine import Quarantine
from hhme_vaccination import Vaccination
from validators.small import LEAVING, SEIR, SUPPORT, failed, model, sir

CASES = Path(__file__).parents[1] / "planning" / "cases"
SETTINGS = hhme.Mixing(
    [[1.8, 0.6], [1.2, 1.0]], {"school": [[1.2, 0.1], [0, 0]], "other": [[0.3, 0.6], [0.2, 1.0]]}
)
WITH_V = SEIR.extend(["V"], infections=[Infection("V", "E", [0.2, 0.4])])
STRAINS = hhme.Disease(
    ["S", "I", "R", "J", "Q"],
    [Infection("S", "I", 1, "old"), Infection("S", "J", 1, "new"), Infection("R", "J", 0.4, "new")],
    [Flow("I", "R", 0.25), Flow("J", "Q", 0.25)],
    {"I": 1, "J": 2},
    variants={"old": "I", "new": "J"},
)
PAIRS = TemporaryBubbles(start=2, days=12, households=2, max_size=4, guest_scale=0.8)
STAY_IN = Quarantine(detected_in="I", detection_rate=0.4, days=6, reduction=0.7, within=0.5)
BEDS = Outcome("beds", "I", probability=[0.2, 0.7], delay=Delay(3, 2.5), stay=Delay(5, 0.7))
DEATHS = Outcome("deaths", "beds", probability=0.5, delay=2)
ROLLOUT = Vaccination("S", "V", coverage=1.0, start=3, doses_per_day=0.05, order=["old", "young"])
AT_ONCE = Vaccination("S", "V", coverage=0.5, start=0, whole_households=True)
EARLIER = Vaccination("S", "V", coverage=0.4, whole_households=True)
LINE = Series([2, 10, 20], [0.8, 0.1, 1.5], "linear")
SHUT = Control(between=0.1, trigger=Trigger("I", 0.03, 0.015))


def town(disease=SEIR):
    return model(disease, beta_ext=0.3).replace(mixing=SETTINGS)


def under(*policies, **more):
    return {"policies": policies, **more}


def shut(on, above, below=None, delay=0, **dates):
    return Control(between=0.1, trigger=Trigger(on, above, below, delay), **dates)


def arriving(variant, day=8):
    return {"imports": {variant: hhme.ImportSeries([day, day + 3], [1e-7, 0])}}


def verdict_on(disease, right, wrong=None, households=20_000):
    start = {} if "start" in right else {"prevalence": 0.01}
    effort = {"households": households, "runs": 12, "days": 30, "simulated_projection": wrong}
    return validate(town(disease), **start | effort | right)


# Each has a model, and then a slip that a solver might make in it, with a check that must find it.
MECHANISMS = {
    "setting": (
        SEIR,
        under(Control(start=3, setting="school", between=0.1)),
        under(Control(start=3, setting="other", between=0.1)),
        "final size by class",
    ),
    "class": (
        SEIR,
        under(Control(start=3, involving="young", within=0.1, between=0.6)),
        under(Control(start=3, among="young", within=0.1, between=0.6)),
        "share infected at home",
    ),
    "matrix": (
        SEIR,
        under(Control(between=[[1, 0.1], [1.5, 1]], within=[[1, 2], [0.3, 1]])),
        under(Control(between=[[1, 1.5], [0.1, 1]], within=[[1, 0.3], [2, 1]])),
        "final size by class",
    ),
    "series": (
        SEIR,
        under(Control(between=LINE), Control(within=LINE, involving="old")),
        under(Control(between=replace(LINE, interpolation="step")), Control(within=LINE)),
        "share in E",
    ),
    "season": (
        SEIR,
        under(Control(between=Season(0.8, 3, 11), setting="other")),
        under(Control(between=Season(0.8, -3, 11), setting="other")),
        "share in E",
    ),
    "function": (
        SEIR,
        under(Control(within=lambda day: 2 * math.exp(-day / 8))),
        under(Control(within=lambda day: 2 * math.exp(-day / 16))),
        "share infected at home",
    ),
    "trigger": (SEIR, under(SHUT), under(shut("I", 0.03, 0.01)), "thresholds of Control"),
    "missed crossing": (
        SEIR,
        under(shut("I", 0.9)),
        under(shut("I", 0.03)),
        "thresholds of Control",
    ),
    "trigger on a rate, with a delay and dates": (
        SEIR,
        under(shut("infections", 0.012, 0.006, 2, start=1, end=25)),
        under(shut("infections", 0.009, 0.006, 2, start=1, end=25)),
        "thresholds of Control",
    ),
    "trigger on occupancy": (
        SEIR,
        under(shut("beds.occupancy", 0.015), outcomes=[BEDS]),
        under(shut("beds.occupancy", 0.02)),
        "thresholds of Control",
    ),
    "rollout to everyone": (
        WITH_V,
        under(ROLLOUT),
        under(replace(ROLLOUT, doses_per_day=0.048)),
        "share in V",
    ),
    "whole households": (
        WITH_V,
        under(AT_ONCE, start={"E": 0.01}),
        under(replace(AT_ONCE, whole_households=False)),
        "outbreak sizes",
    ),
    "before day 0": (
        WITH_V,
        under(EARLIER),
        under(replace(EARLIER, whole_households=False)),
        "dosed before day 0",
    ),
    "quarantine": (
        SEIR,
        under(STAY_IN, imports=0.002),
        under(replace(STAY_IN, days=8)),
        "households at level",
    ),
    "quarantine in bubbles": (
        SEIR,
        under(STAY_IN, PAIRS),
        under(replace(STAY_IN, within=0.9), PAIRS),
        "share infected at home",
    ),
    "variants": (STRAINS, arriving("new"), arriving("new", 10), "infections with new"),
    "outcomes": (
        SEIR,
        {"outcomes": [BEDS, DEATHS]},
        {"outcomes": [Outcome("beds", "I", probability=[0.2, 0.7], delay=BEDS.delay, stay=5)]},
        "occupancy of beds",
    ),
}


@pytest.mark.parametrize("name", MECHANISMS)
def test_each_mechanism_agrees_and_a_slip_in_it_is_found(name):
    disease, right, wrong, check = MECHANISMS[name]
    assert not failed(verdict_on(disease, right))
    assert any(row["check"].startswith(check) for row in failed(verdict_on(disease, right, wrong)))


SIDE_EFFECTS = Outcome("reactions", "V", probability=0.1, delay=Delay(1, 1), stay=2)
SOME_PAIRS = {
    "rollout, bubbles and outcomes": (WITH_V, under(ROLLOUT, PAIRS, outcomes=[SIDE_EFFECTS])),
    "households dosed in bubbles": (WITH_V, under(replace(AT_ONCE, start=5), PAIRS)),
    "doses on the last day": (
        WITH_V,
        under(replace(AT_ONCE, start=30), replace(ROLLOUT, start=28)),
    ),
    "trigger on the dosed": (WITH_V, under(replace(AT_ONCE, start=4), shut("V", 0.3, 0.1))),
    "support bubbles and campaigns": (WITH_V, under(SUPPORT, EARLIER, ROLLOUT)),
    "waning during a rollout": (WITH_V.extend([], [Flow("V", "S", 0.2)]), under(ROLLOUT)),
    "quarantine and isolation": (SEIR, under(STAY_IN, LEAVING, SHUT)),
    "series in bubbles": (SEIR, under(PAIRS, Control(within=LINE, among="old"))),
    "triggered series": (SEIR, under(replace(SHUT, between=LINE), shut("E", 0.01, 0.005, 1.5))),
    "trigger on an outcome": (SEIR, under(shut("deaths", 0.002, 0.001), outcomes=[BEDS, DEATHS])),
    "variants and quarantine": (STRAINS, under(STAY_IN, Control(within=LINE), **arriving("new"))),
    "variants in bubbles": (STRAINS, under(PAIRS, start={"I": 0.01, "J": 0.003})),
    "a rare first variant": (STRAINS, {"start": {"I": 1e-9, "J": 0.01}, "outcomes": [BEDS]}),
}


@pytest.mark.parametrize("name", SOME_PAIRS)
def test_mechanisms_agree_together(name):
    assert not failed(verdict_on(*SOME_PAIRS[name], households=4000))


@pytest.mark.parametrize("day", [0, 8])
def test_a_variant_too_rare_to_simulate_in_bubbles_ends_the_comparison(day):
    given = under(replace(PAIRS, start=5), **arriving("new", day))
    with pytest.warns(hhme.HhmeWarning, match="later days are not compared"):
        verdict = verdict_on(STRAINS, given, households=4000)
    assert verdict.agrees and verdict.details["compared_until_day"] == max(day, 5)


def test_home_groups_are_held_against_the_full_model_with_averaged_contacts():
    plain = town(hhme.seir(latent_days=1.5, infectious_days=4, susceptibility=[0.7, 1]))
    # Averaging keeps each class's total contacts, so only very uneven ones make it show.
    plain = plain.replace(mixing=plain.mixing.scaled([[2, 0], [0, 2]], 1))
    grouped = plain.replace(mixing=plain.mixing.with_home_groups({"all": ["young", "old"]}))
    assert grouped.space.n_states < plain.space.n_states
    given = {"households": 20_000, "runs": 12, "days": 30, "prevalence": 0.01, "outcomes": [BEDS]}
    assert not failed(validate(grouped, **given))
    assert failed(validate(grouped, simulated=plain, **given))


@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_planning_cases_agree(path):
    assert not failed(validate(hhme.Scenario.load(path), households=5000, runs=8))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.booleans())
def test_a_round_of_doses_is_binomial_in_people_or_in_households(chance, together):
    flow = Flow("S", "V", coverage=0.5, whole_households=together)
    description = ModelDescription(model(WITH_V.extend([], [flow])), [])
    counts, move = np.array([[[3, 0, 1, 0, 0], [2, 0, 0, 0, 0]]]), len(SEIR.flows)
    rng, many = np.random.default_rng(0), np.array([10**12])
    counts, numbers = dose(description, move, np.array([chance, 0]), counts, many, rng)
    chance = round(chance, 200)
    truth = [1 - chance, 0, 0, chance] if together else stats.binom.pmf(range(4), 3, chance)
    assert np.bincount(counts[:, 0, 4], numbers / many, 4) == approx(truth, abs=1e-5)
    assert (counts.sum(axis=2) == [4, 2]).all() and not counts[:, 1, 4].any()


def test_a_coverage_of_1_leaves_nobody_out():
    runs = simulate(town(WITH_V), 30, households=5000, runs=6, policies=[ROLLOUT])
    assert not runs.prevalence("S")[:, 23:].any()
    assert runs.prevalence("V")[:, 3:24].mean(axis=0) == approx(np.linspace(0, 1, 21), abs=0.01)


def test_outcomes_follow_their_delays_and_stays():
    disease = hhme.sir().extend(["V"], [Flow("S", "V", coverage=Series([1], [1]))])
    outcomes = [Outcome("a", "V", probability=0.6, delay=Delay(4, 2), stay=3)]
    runs = simulate(sir(2).replace(disease=disease), 15, households=50_000, outcomes=outcomes)
    begun = 0.6 * stats.gamma(2, 1, 2).cdf([runs.days, runs.days - 3])
    assert runs.outcome_totals["a"][0, :, 0] == approx(begun[0], abs=0.005)
    assert runs.occupancies["a"][0, :, 0] == approx(begun[0] - begun[1], abs=0.005)


@pytest.mark.parametrize(
    ("control", "lag"),
    [
        (SHUT, 0),
        (shut("beds.occupancy", 0.015, 0.012, 1.25, end=26), 0),
        (shut("infections", 0.012), 0.5),
    ],
)
def test_a_large_town_switches_by_its_own_numbers_when_the_ode_does(control, lag):
    given = {"prevalence": 0.01, "policies": [control], "outcomes": [BEDS]}
    (days,) = town().project(30, **given).triggered.values()
    (runs,) = simulate(town(), 30, households=100_000, runs=4, **given).triggered.values()
    assert len(days) and len(set(map(tuple, runs))) > 1
    assert np.mean(runs, axis=0) == approx(np.add(days, lag), abs=0.5)


def test_introductions_are_of_the_first_variant():
    runs = simulate(town(STRAINS), 5, households=1000, introductions=50)
    assert runs.prevalence("I")[0, 0] > 0 and not runs.prevalence("J").any()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (under(shut("beds", 0.1)), "beds"),
        (under(Control(start=1, between=0.5, setting="work")), "work"),
        (under(Control(start=1, between=0.5, among="elderly")), "elderly"),
        (under(Control(start=1, between=[[0.5]])), "2×2"),
        (under(Control(between=lambda day: -1)), "factor of Control"),
        ({"imports": {"new": 0.1}}, "variant"),
        ({"outcomes": [DEATHS]}, "beds"),
    ],
)
def test_the_simulation_refuses_bad_input(given, message):
    with pytest.raises(hhme.InputError, match=message):
        simulate(town(), 5, households=1000, prevalence=0.01, **given)


@pytest.mark.parametrize("together", [False, True])
def test_percolation_takes_standing_controls_and_earlier_campaigns(together):
    controls = Control(setting="school", between=1.5), Control(involving="old", within=1.4)
    dosed = town(WITH_V).under([replace(EARLIER, whole_households=together)])
    other = town(WITH_V).under([replace(EARLIER, whole_households=not together)])
    effort = {"households": 10_000, "runs": 12, "prevalence": 0.01, "policies": controls}
    assert not failed(hhme_percolation.validate(dosed, **effort))
    assert failed(hhme_percolation.validate(dosed, simulated=other, **effort))[0]["check"] == "R*"


@pytest.mark.parametrize(
    ("disease", "given", "message"),
    [
        (SEIR, under(SHUT), "changes over time"),
        (SEIR, under(Control(within=Season(0.1, 0))), "changes over time"),
        (WITH_V, under(ROLLOUT), "has dates"),
        (SEIR, under(STAY_IN), "status"),
        (STRAINS, {}, "variant"),
        (STRAINS, arriving("new"), "imports"),
    ],
)
def test_percolation_refuses_what_needs_time(disease, given, message):
    with pytest.raises(hhme.InputError, match=message):
        hhme_percolation.validate(town(disease), prevalence=0.01, **given)
