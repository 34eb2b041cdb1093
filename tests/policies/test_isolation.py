from dataclasses import replace
from itertools import product
from math import exp, prod

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import hhme
from hhme_bubbles import TemporaryBubbles
from hhme_oohi import HomeIsolation, OutOfHouseholdIsolation
from policies import brute, small

FAMILIES = [(0, 1), (1, 1), (1, 2), (2, 0)], [0.3, 0.3, 0.3, 0.1]
CARED_FOR = {"protects": "children", "dependants": "children", "carers": "adults"}


def away(**changes):
    usual = {"detection_rate": 0.9, "probability": 0.5, "stay_days": 5}
    return OutOfHouseholdIsolation(**{**usual, "detected_in": "I", "isolates": "adults", **changes})


def disease(*flows, infectious="I", **settings):
    """From flows such as "I R", each at a rate of 0.3."""
    edges = [flow.split() for flow in flows]
    names = list(dict.fromkeys(["S", *(name for edge in edges for name in edge)]))
    listed = [hhme.Flow(*edge, 0.3) for edge in edges]
    return hhme.Disease(names, [hhme.Infection("S", names[1])], listed, {infectious: 1}, **settings)


def coming_home(person, household):
    return [("R", 0.2)] if person.state == "Q" else small.recovery(person, household)


def leaving(person, household):
    child = any(other.cls == 0 for other in household)
    adults = sum(other.cls == 1 and other.state != "Q" for other in household)
    leaves = person[:2] == (1, "I") and child and adults > 1
    return coming_home(person, household) + [("Q", 0.45)] * leaves


def test_isolation_between_two_days_matches_brute_force():
    truth = brute.start(*FAMILIES, small.START)
    for moves, days in ((coming_home, 2), (leaving, 4), (coming_home, 2)):
        truth = brute.evolve(small.world(moves), truth, days)
    policy = away(**CARED_FOR, start=2, end=6)
    result = small.model(None, *FAMILIES).project(
        8, start=small.START, policies=[policy], tolerance=1e-9
    )
    assert result.final["Q"] > 1e-3
    small.assert_agrees(result, truth)


def test_in_a_bubble_each_household_keeps_its_own_carers():
    homes, world = ([(0, 1), (1, 2)], [0.6, 0.4]), small.world(leaving)
    truth = brute.evolve(world, brute.start(*homes, small.START), 1)
    truth = brute.part(brute.evolve(world, brute.deal(truth, 3, cap=5), 2))
    policies = [away(**CARED_FOR), TemporaryBubbles(start=1, days=2, households=3, max_size=5)]
    model = small.model(None, *homes)
    small.assert_agrees(
        model.project(3, start=small.START, policies=policies, tolerance=1e-9), truth
    )


@pytest.mark.parametrize("isolates", ["adults", ["adults", "children"]])
def test_a_child_is_never_left_without_a_carer(isolates):
    def abandoned(homes):
        has_both = (homes.count(None, "children") > 0) & (homes.count(None, "adults") > 0)
        return has_both & (homes.present("adults") == 0)

    model = small.model(hhme.seir(), [(1, 1), (2, 2), (1, 3)], [1, 1, 1])
    rule = away(isolates=isolates, detected_in=["E", "I"], dependants="children", carers="adults")
    guarded, unguarded = (
        model.project(15, prevalence=0.1, policies=[policy], observe={"alone": abandoned})
        for policy in (rule, replace(rule, dependants=(), carers=()))
    )
    assert guarded.prevalence("Q", "adults").max() > 0.05
    assert guarded.observed["alone"].max() == 0
    assert unguarded.observed["alone"].max() > 0.01


def test_the_measures_follow_the_closed_form_without_transmission():
    model = small.model(beta_int=0, beta_ext=1e-12)
    measures = model.project(20, start={"S": 0.9, "I": 0.1}, policies=[away()]).measures
    cases, out, back = 0.1 * 1.2 / 1.5, 0.45 + 0.25, 0.2

    def isolated(day):
        return cases * 0.45 / (out - back) * (exp(-back * day) - exp(-out * day))

    peak_day, entered = np.log(out / back) / (out - back), cases * 0.45 / out * (1 - exp(-out * 20))
    expected = {
        "isolated_peak": isolated(peak_day),
        "isolated_peak_day": peak_day,
        "isolated_cumulative": entered,
        "isolated_person_days": (entered - isolated(20)) / back,
    }
    assert measures == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "policy",
    [
        away(probability=0, **CARED_FOR),
        away(detection_rate=0),
        HomeIsolation(detected_in="I", adherence=0),
        HomeIsolation(detected_in="I", adherence=1, probability=0),
    ],
)
def test_probability_zero_gives_the_baseline(policy):
    model, start = small.model(hhme.seir(), *FAMILIES), {"prevalence": 0.01, "immunity": 0.1}
    small.assert_same_course(
        model.project(9, policies=[policy], **start), model.project(9, **start)
    )


@pytest.mark.parametrize("policy", [away(), HomeIsolation(detected_in="I", adherence=1)])
@pytest.mark.parametrize(
    "illness",
    [
        hhme.sepir().with_stages("I", 2),
        disease("I S"),
        disease("I R", "R S"),
        disease("I H", "H R"),
    ],
)
def test_isolation_shapes_neither_the_growth_rate_nor_the_start(policy, illness):
    model = small.model(illness, *FAMILIES)
    start = {"prevalence": 0.01, "immunity": 0.05 * ("R" in illness.compartments)}
    result, baseline = model.project(5, policies=[policy], **start), model.project(5, **start)
    assert (result.growth_rate, result.r_star) == pytest.approx((model.growth_rate, model.r_star))
    for name in baseline.compartments:
        assert result.prevalence(name)[0] == pytest.approx(baseline.prevalence(name)[0])
    assert result.cumulative_infections()[-1] < 0.99 * baseline.cumulative_infections()[-1]


def test_every_stage_is_detected_and_people_return_to_the_first():
    staged = disease("I R", "R S").with_stages("I", 3).with_stages("R", 2)
    added = away().change_disease(staged, small.CLASSES).flows[len(staged.flows) :]
    moves = [(flow.source, flow.target) for flow in added]
    assert moves == [("I.1", "Q"), ("I.2", "Q"), ("I.3", "Q"), ("Q", "R.1")]


@pytest.mark.parametrize(
    ("illness", "back"),
    [
        (disease("I immune"), "immune"),
        (disease("I S"), "S"),
        (disease("I immune", "immune S"), "immune"),
        (disease("I R", "I dead"), "R"),
        (disease("I well", "I dead", away=["dead"]), "well"),
        (disease("I R", "R well", infectious="R"), "well"),
    ],
)
def test_people_return_to_where_infections_end(illness, back):
    assert away().change_disease(illness, small.CLASSES).flows[-1].target == back


@pytest.mark.parametrize("illness", [disease("I well", "I dead"), disease("I S", "I dead")])
def test_a_doubtful_return_must_be_named(illness):
    with pytest.raises(hhme.InputError, match=r"returns_to.*dead"):
        away().change_disease(illness, small.CLASSES)
    assert away(returns_to="S").change_disease(illness, small.CLASSES).flows[-1].target == "S"


def test_names_do_not_matter():
    usual, clashing = (
        small.model(disease(f"{latent} I", f"I {end}")).project(
            9, prevalence=0.1, policies=[away()]
        )
        for latent, end in (("E", "R"), ("Q", "well"))
    )
    assert clashing.compartments == ("S", "Q", "I", "well", "Q_oohi")
    np.testing.assert_allclose(clashing.shares, usual.shares, atol=1e-12)
    assert clashing.measures == pytest.approx(usual.measures)


def test_two_policies_are_one_with_the_sum_of_their_rates():
    model = small.model(None, *FAMILIES)
    two = [away(**CARED_FOR), away(**CARED_FOR, probability=0.25, compartment="hotel")]
    both, one = (
        model.project(9, prevalence=0.1, policies=policies)
        for policies in (two, [away(**CARED_FOR, probability=0.75)])
    )
    assert both.final["S"] == pytest.approx(one.final["S"])
    total = one.measures["isolated_cumulative"]
    assert both.measures["isolated_cumulative"] == pytest.approx(total * 2 / 3, rel=1e-5)
    assert both.measures["isolated_cumulative_2"] == pytest.approx(total / 3, rel=1e-5)


def test_home_isolation_matches_households_and_people_with_explicit_marks():
    adherence, found = 0.7, 0.6
    truth = {}
    for (household,), number in brute.start(*FAMILIES, small.START).items():
        # A marked person is detectable and lives in a complying household.
        for marks in product([False, True], repeat=len(household)):
            chance = adherence * prod(found if mark else 1 - found for mark in marks)
            chance += (1 - adherence) * (not any(marks))
            marked = (p._replace(marked=mark) for p, mark in zip(household, marks, strict=True))
            truth[tuple(marked),] = number * chance

    def isolating(household):
        return any(person.marked and person.state == "I" for person in household)

    truth = brute.evolve(small.world(), truth, 2)
    world, confined = small.world(shedding=lambda household: 1 - 0.9 * isolating(household)), []
    for _ in range(10):
        confined.append(brute.share(truth, test=isolating))
        truth = brute.evolve(world, truth, 0.5)
    confined.append(brute.share(truth, test=isolating))
    truth = brute.evolve(small.world(), truth, 2)

    policy = HomeIsolation(
        detected_in="I", adherence=adherence, probability=found, reduction=0.9, start=2, end=7
    )
    model = small.model(None, *FAMILIES)
    result = model.project(9, start=small.START, policies=[policy], tolerance=1e-9)
    small.assert_agrees(result, truth)
    curve = CubicSpline(np.linspace(2, 7, 11), confined)
    expected = {
        "home_isolated_peak": curve(np.linspace(2, 7, 5001)).max(),
        "home_isolated_person_days": float(curve.integrate(2, 7)),
    }
    assert result.measures == pytest.approx(expected, rel=2e-5)
    sparse = model.project(9, start=small.START, policies=[policy], times=[8], tolerance=1e-9)
    assert sparse.measures == pytest.approx(result.measures)
    late = model.project(1, start=small.START, policies=[policy])
    assert late.measures == dict.fromkeys(expected, 0)


def test_home_isolation_of_all_who_infect_is_a_control_between_households():
    model, policy = small.model(), HomeIsolation(detected_in="I", adherence=0.6, reduction=0.5)
    phases = [replace(policy, end=3), replace(policy, start=3)]
    control = hhme.Control(between=0.7, start=0)
    small.assert_same_course(
        model.project(9, prevalence=0.01, policies=phases),
        model.project(9, prevalence=0.01, policies=[control]),
    )


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([away(), away(isolates="children")], "compartment of its own"),
        ([away(compartment="R")], "already has 'R'"),
        ([away(detected_in="S")], "no infection to detect"),
        ([away(detected_in="R")], "no infection to detect"),
        ([away(), away(detected_in="Q", compartment="hotel")], "already away"),
        ([away(detected_in="i")], "detected_in: unknown compartment 'i'; did you mean 'I'"),
        ([away(protects="elders")], "protects: unknown class 'elders'"),
        ([away(returns_to="I")], "still cases"),
        ([HomeIsolation(detected_in="S", adherence=1)], "have not been infected"),
        ([HomeIsolation(detected_in="I", adherence=a) for a in (0.5, 1)], "one adherence"),
    ],
)
def test_what_has_no_meaning_is_refused(policies, message):
    with pytest.raises(hhme.InputError, match=message):
        small.model().under(policies)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probability": 80}, "probability must be at most 1"),
        ({"detection_rate": float("inf")}, "detection_rate"),
        ({"stay_days": 0}, "stay_days"),
        ({"detected_in": []}, "at least one"),
        ({"isolates": 1}, "isolates must be a name"),
        ({"dependants": "children"}, "both dependants and carers, or neither"),
        ({"dependants": "adults", "carers": "adults"}, "cannot be both"),
        ({"start": 5, "end": 2}, "^end"),
    ],
)
def test_bad_fields_are_refused(changes, message):
    with pytest.raises(hhme.InputError, match=message):
        away(**changes)
