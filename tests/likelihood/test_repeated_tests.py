from dataclasses import replace
from functools import cache
from itertools import product
from math import exp, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme.project.run import Run
from likelihood.by_person import Household, diseases, make_model, two_class_model

CLASSES = ("child", "adult")
ERRORS = {"sensitivity": 0.85, "specificity": 0.97}


def rows_of(members, tests, index=(), home=1):
    return [
        {
            "household": home,
            "person": person,
            "class": CLASSES[members[person]],
            "index": int(person in index),
            "day": day,
            "result": result,
        }
        for day, person, result in [*tests, *((None, p, None) for p in range(len(members)))]
    ]


def study(rows, **settings):
    index_in = "I" if any(row["index"] for row in rows) else None
    return hhme.RepeatedTests(rows, classes=CLASSES, positive_in="I", index_in=index_in, **settings)


def starts(model, size, index):
    return [{model.disease.members("I")[0] if p in index else "S": 1} for p in range(size)]


@cache
def chain(name, denominator, members):
    household = Household(two_class_model(name, denominator, 1.7), members)
    return household, household.steadily([0.03, 0.01])


@given(
    name=st.sampled_from(list(diseases())),
    denominator=st.sampled_from(["others", "class"]),
    members=st.sampled_from([(0, 1, 1), (0, 0, 1), (1, 1, 1)]),
    index=st.sets(st.integers(0, 2), max_size=2),
    tests=st.lists(
        st.tuples(st.sampled_from([0, 1.5, 4, 9]), st.integers(0, 2), st.integers(0, 1)),
        min_size=1,
        max_size=6,
    ),
)
def test_results_have_the_chance_that_a_filter_over_people_gives(
    name, denominator, members, index, tests
):
    household, move = chain(name, denominator, members)
    model = household.model
    exact = household.chance_of(
        tests, starts(model, 3, index), move, model.disease.members("I"), **ERRORS
    )
    data = study(rows_of(members, tests, index), outside_force=[0.03, 0.01], **ERRORS)
    assert data.log_likelihood(model) == pytest.approx(log(exact), abs=1e-10)


def test_people_with_the_same_results_share_an_axis():
    """Thirty people would have 3^30 states. Without transmission at home they are independent."""
    tests = [(5, person, int(person < 4)) for person in range(30)]
    model = make_model(hhme.sir(infectious_days=4.0), CLASSES, beta_int=0.0)
    ill = 0.05 / 0.2 * (exp(-0.25) - exp(-1.25))
    data = study(rows_of([1] * 30, tests), outside_force=0.05)
    assert data.log_likelihood(model) == pytest.approx(4 * log(ill) + 26 * log(1 - ill), abs=1e-10)


def test_a_result_that_needs_many_events_in_a_moment_keeps_its_digits():
    model = make_model(hhme.sir(infectious_days=4.0), CLASSES, beta_int=0.0)
    data = study(rows_of([1] * 20, [(0.001, p, 1) for p in range(20)]), outside_force=0.05)
    ill = 0.25 * exp(-0.00025) * np.expm1(0.0002)
    assert data.log_likelihood(model) == pytest.approx(20 * log(ill), abs=1e-9)


def test_long_waits_reinfection_and_rates_too_fast_to_follow():
    sis = hhme.Disease(["S", "I"], hhme.Infection("S", "I"), hhme.Flow("I", "S", 3.0), {"I": 1})
    model = make_model(sis, CLASSES, beta_int=0.0)
    data = study(rows_of([0], [(900, 0, 1)]), outside_force=1.0)
    assert data.log_likelihood(model) == pytest.approx(log(0.25))
    with pytest.raises(hhme.SolverError, match=r"row 1: rates of up to 1e\+12"):
        data.replace(outside_force=1e12).log_likelihood(model)


@pytest.mark.parametrize("at_least_one", [False, True])
def test_all_possible_results_add_up_to_one_and_give_the_expected_positives(at_least_one):
    made, model = [(2, 0), (2, 1), (2, 2), (6, 1), (6, 2)], two_class_model("staged")
    results = np.array(list(product([0, 1], repeat=5)))[int(at_least_one) :]
    rows = [
        row
        for home, own in enumerate(results.tolist())
        for row in rows_of([0, 1, 1], [(*m, r) for m, r in zip(made, own, strict=True)], [0], home)
    ]
    data = study(rows, outside_force=0.02, at_least_one=at_least_one, **ERRORS)
    chances = np.exp(data.terms(model))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    for table, first in zip(data.compare(model), (0, 1), strict=True):
        positives = np.column_stack([results[:, first:3].sum(axis=1), results[:, 3:].sum(axis=1)])
        mean = chances @ positives
        assert table.labels["day"].tolist() == [2, 6]
        assert table.observed.tolist() == positives.sum(axis=0).tolist()
        assert table.out_of.tolist() == [len(results) * (3 - first), len(results) * 2]
        assert table.expected == pytest.approx(len(results) * mean)
        assert table.variance == pytest.approx(len(results) * chances @ (positives - mean) ** 2)


def test_recruitment_holds_when_cases_are_rare():
    model = make_model(hhme.sir(infectious_days=4.0), CLASSES, beta_int=0.0)
    data = study(rows_of([0, 0], [(3, 0, 1), (3, 1, 0)]), outside_force=1e-18, at_least_one=True)
    assert data.log_likelihood(model) == pytest.approx(log(0.5), abs=1e-10)


def wave(days):
    days = np.asarray(days, float)[..., None]
    return np.exp(-((days - 8) ** 2) / 30) * np.where(days < 5.3, 1, 0.4) * [0.08, 0.03]


@pytest.mark.parametrize("index", [(), (1,)])
def test_a_force_that_varies_with_the_day(index):
    members, model = (0, 1, 1), two_class_model("staged")
    background = hhme.Background(20, wave, breaks=[5.3])
    tests = [(0, 0, 0), (3, 1, 1), (3, 2, 0), (10.1, 0, 1), (14, 2, 1)]
    household, start = Household(model, members), starts(model, 3, index)
    exact = household.chance_of(tests, start, household.varying(wave), ["I.1", "I.2"], **ERRORS)
    data = study(rows_of(members, tests, index), **ERRORS)
    assert data.log_likelihood(model, background) == pytest.approx(log(exact), abs=2e-6)

    with pytest.raises(hhme.InputError, match="row 5: day 14 is outside the run, days 0 to 12"):
        data.terms(model, replace(background, days=12))
    steady = data.replace(outside_force=0.01)
    assert steady.log_likelihood(model, background) == steady.log_likelihood(model)


@pytest.fixture
def project(monkeypatch):
    """Gives a projection's result, and itself as a background."""
    solutions, solution = [], Run.solution
    monkeypatch.setattr(
        Run, "solution", lambda run: solutions.append(solution(run)) or solutions[-1]
    )

    def project(model, **settings):
        result = model.project(
            14, times=range(15), keep_distributions=True, tolerance=1e-10, **settings
        )
        return result, hhme.Background.of(solutions[-1], model.space, result.distributions[0])

    return project


def test_households_start_as_the_population_and_meet_its_force_and_controls(project):
    members, placed = (0, 1, 1), {"I.1": 0.1, "R": 0.2}
    model = two_class_model("staged", households=([[1, 2], [0, 1]], [0.4, 0.6]), beta_ext=0.1)
    _, background = project(model, start=placed, policies=[hhme.Control(within=0.5, start=5.3)])
    tests = [(0, 0, 0), (3, 1, 1), (3, 2, 0), (10.1, 0, 1), (14, 2, 1)]
    household = Household(model, members)
    move = household.varying(
        lambda day: background.outside_force(np.array([day]))[0], lambda day: 1 - (day > 5.3) / 2
    )
    exact = household.chance_of(tests, [{"S": 0.7, **placed}] * 3, move, ["I.1", "I.2"], **ERRORS)
    data = study(rows_of(members, tests), **ERRORS)
    assert data.log_likelihood(model, background) == pytest.approx(log(exact), abs=2e-6)
    with pytest.raises(hhme.InputError, match=r"row 1: the population has no .*\(2 child\)"):
        study(rows_of([0, 0], [(1, 0, 0)])).terms(model, background)


@pytest.mark.parametrize("whole_households", [False, True])
@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_expected_positivity_is_the_projections_prevalence(
    project, whole_households, interpolation
):
    """With a campaign, quarantine, a second variant and a control at home that varies."""
    detection = hhme.Flow("free", "shut", 0.4, scale=lambda homes: homes.count("I"))
    quarantine = hhme.HouseholdStatus(
        "quarantine",
        ["free", "shut"],
        [detection, hhme.Flow("shut", "free", 0.2)],
        **{key: {"shut": 0.3} for key in ("outward", "inward", "within")},
    )
    coverage = hhme.Series([2, 6, 9], [0.2, 0.5, 1.0], interpolation)
    disease = hhme.Disease(
        ["S", "V", "I", "J", "R"],
        [hhme.Infection(a, b, s, b) for a, b, s in [("S", "I", 1), ("V", "I", 0.3), ("S", "J", 1)]],
        [
            *(hhme.Flow(name, "R", 0.3) for name in "IJ"),
            hhme.Flow("S", "V", coverage=coverage, whole_households=whole_households),
        ],
        {"I": 1.0, "J": 1.5},
        variants={"I": ["I"], "J": ["J"]},
        statuses=[quarantine],
    )
    model = make_model(disease, CLASSES, households=([[1, 2]], [1]), beta_int=0.3, beta_ext=0.2)
    control = hhme.Control(within=hhme.Series([1, 8], [1, 0.2], "linear"), among=["adult"])
    result, background = project(model, prevalence=0.05, imports={"J": 0.01}, policies=[control])
    days = [0, 2, 6, 12]
    # One more test puts the adults on two axes.
    rows = rows_of(
        [0, 1, 1], [(day, person, 0) for day in days for person in range(3)] + [(1, 2, 0)]
    )
    for name in "IJV":
        (table,) = hhme.RepeatedTests(rows, classes=CLASSES, positive_in=name).compare(
            model, background
        )
        expected = np.delete(table.expected, 1) / 3
        assert expected == pytest.approx(
            np.asarray(result.prevalence(name))[days], rel=1e-5, abs=1e-12
        )
