"""Parameter sets that share vector lanes get the answers that they get alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hhme
from fences import hostile_memory
from hhme import Control, Flow, Infection, Season, Series, Trigger
from hhme.model.model import planned
from hhme.model.request import Request
from hhme.stepping import tasks, together
from hhme.stepping.together import solve_together
from hhme_bubbles import TemporaryBubbles
from hhme_oohi import HomeIsolation
from models import DISEASES, FAMILIES, families, random_models


def task(model, **settings):
    solved = yield from planned(
        model, Request(**{"days": 30, "prevalence": 1e-3, **settings})
    ).solve()
    return solved.result()


def in_lanes(sets):
    found = dict(solve_together((task(model, **settings) for model, settings in sets), fewest=1))
    return [found[number] for number in range(len(sets))]


def assert_as_alone(sets):
    for found, (model, settings) in zip(in_lanes(sets), sets, strict=True):
        alone = model.project(**{"days": 30, "prevalence": 1e-3, **settings})
        for name in (
            "shares",
            "infection_totals",
            "households_infected_over_time",
            "outbreak_sizes",
        ):
            assert_allclose(getattr(found, name), getattr(alone, name), rtol=1e-6, atol=1e-12)
        assert_allclose(found.r_t, alone.r_t, rtol=1e-4)
        assert found.measures == pytest.approx(alone.measures, rel=1e-6)
        for label, days in alone.triggered.items():
            assert found.triggered[label] == pytest.approx(days, abs=1e-5)


@pytest.fixture
def no_leg_alone(monkeypatch):
    def outcome_of(request):
        assert isinstance(request, tasks.Job), "a leg was solved alone"
        return tasks.outcome_of(request)

    monkeypatch.setattr(together, "outcome_of", outcome_of)


def vaccinating(**campaign):
    flows = [Flow("S", "V", **campaign)]
    return families(hhme.sir().extend(["V"], flows, infections=[Infection("V", "I", 0.3)]))


def staying_in(x):
    flows = [
        Flow("out", "in", x, scale=lambda h: h.count("I"), start=2),
        Flow("in", "out", 0.1, start=2),
    ]
    status = hhme.HouseholdStatus("home", ["out", "in"], flows, outward={"in": x}, inward={"in": x})
    return families(hhme.sir().extend(statuses=[status]))


def two_variants(x):
    routes = [Infection("S", "I", variant="a"), Infection("S", "J", variant="b")]
    flows = [Flow("I", "R", 0.2), Flow("J", "R", x)]
    return families(
        hhme.Disease(list("SIJR"), routes, flows, {"I": 1, "J": 2}, variants={"a": "I", "b": "J"})
    )


SEPIR = families(DISEASES["sepir"])
KINDS = {
    "rates": lambda x: (
        families(hhme.sepir(latent_days=x, prodromal_infectivity=x), density_exponent=x),
        {},
    ),
    "dates": lambda x: (
        SEPIR,
        {"policies": [Control(start=10 * x, end=25, within=x, among="old")]},
    ),
    "series": lambda x: (
        SEPIR,
        {"policies": [Control(between=Season(x, 3, 9), within=Series([1, 9], [x, 1], "linear"))]},
    ),
    "trigger": lambda x: (
        SEPIR,
        {"policies": [Control(between=0.1, trigger=Trigger("E", x / 100, x / 200))]},
    ),
    "rollout": lambda x: (vaccinating(coverage=Series([2, 9], [x / 2, x], "linear")), {}),
    "households": lambda x: (vaccinating(coverage=Series([9 * x], [x]), whole_households=True), {}),
    "status": lambda x: (staying_in(x), {}),
    "variants": lambda x: (two_variants(x), {"imports": {"b": lambda day: 1e-4 * x * day}}),
    "isolation": lambda x: (
        families(DISEASES["hospital"]),
        {"policies": [HomeIsolation(detected_in="I", adherence=x)]},
    ),
    "bubbles": lambda x: (
        families(hhme.sir()),
        {"policies": [TemporaryBubbles(start=9 * x, days=3, households=2, uptake=0.5, max_size=4)]},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_policy_runs_in_lanes(no_leg_alone, kind):
    assert_as_alone([KINDS[kind](x) for x in (0.3, 0.55, 0.9)])


@pytest.mark.parametrize("kind", ["rollout", "status", "variants", "isolation", "bubbles"])
def test_policies_keep_to_their_own_memory(kind):
    with hostile_memory():
        assert_as_alone([KINDS[kind](0.5)])


@given(st.lists(random_models(), min_size=2, max_size=3))
def test_models_of_any_structure_can_be_mixed(models):
    # Rounding can make a lane take other steps, so the solver's own error is put below the test's.
    assert_as_alone([(model, {"days": 8, "tolerance": 1e-9}) for model in models * 2])


def test_a_set_does_not_feel_its_neighbours_in_the_last_bit(no_leg_alone):
    sets = [
        KINDS[kind](x) for kind in ("rates", "dates", "trigger") for x in np.linspace(0.2, 1, 4)
    ]
    forwards, backwards = in_lanes(sets), in_lanes(sets[::-1])[::-1]
    for one, other in zip(
        [*forwards, forwards[5]], [*backwards, *in_lanes(sets[5:6])], strict=True
    ):
        assert (one.shares == other.shares).all()


def test_sets_that_fail_or_cannot_share_spoil_no_others():
    def failing(day):
        return 1e-6 if day < 5 else 1 / 0

    plain = KINDS["rates"](0.5)
    stiff = families(hhme.sepir(latent_days=1e-6)), {}
    other = SEPIR.replace(population=FAMILIES.truncate(max_size=2)), {}
    sets = [plain, (SEPIR, {"imports": failing}), stiff, (SEPIR, {"days": -1}), other, *[plain] * 9]
    found = dict(solve_together(task(model, **settings) for model, settings in sets))
    assert [type(found.pop(n)) for n in (1, 3)] == [ZeroDivisionError, hhme.InputError]
    for number, result in found.items():
        assert_allclose(
            result.shares, sets[number][0].project(30, prevalence=1e-3).shares, 1e-6, 1e-12
        )


def test_tasks_are_started_only_as_lanes_come_free():
    started = []
    many = (started.append(n) or task(SEPIR, days=2) for n in range(200))
    for done, _ in enumerate(solve_together(many)):
        assert len(started) - done <= together.MOST_UNDER_WAY < 100
    assert done == 199


def test_like_jobs_are_done_in_one_call_and_one_that_fails_spoils_no_other():
    calls = []

    def inverses(numbers):
        calls.append(list(numbers))
        return [1 / x for x in numbers]

    kinds = {1: "a", 2: "a", 4: "b", 0: "b", 5: None, 8: None}
    found = dict(solve_together(tasks.batched(inverses, *item) for item in kinds.items()))
    assert isinstance(found.pop(3), ZeroDivisionError)
    assert found == {0: 1, 1: 0.5, 2: 0.25, 4: 0.2, 5: 0.125}
    assert calls == [[5], [8], [1, 2], [4, 0], [4], [0]]


@pytest.mark.parametrize("extra", [-1, 1])
def test_a_job_with_the_wrong_number_of_answers_fails_only_its_own_task(extra):
    def doubles(numbers):
        return ([2 * x for x in numbers] + [None])[: len(numbers) + extra * (0 in numbers)]

    found = dict(solve_together(tasks.batched(doubles, x) for x in range(3)))
    assert "answers to 1 jobs" in str(found.pop(0))
    assert found == {1: 2, 2: 4}


def test_an_error_in_choosing_the_method_is_raised_within_its_task(monkeypatch):
    def caught():
        try:
            yield from task(SEPIR)
        except ZeroDivisionError:
            return "caught"

    monkeypatch.setattr(type(SEPIR._engine.backend), "stiffness", lambda *_: 1 / 0)
    assert list(solve_together([caught()])) == [(0, "caught")]


def test_an_interrupt_ends_every_task_under_way():
    def interrupt(_):
        raise KeyboardInterrupt

    waiting = [tasks.batched(interrupt, n) for n in range(3)]
    with pytest.raises(KeyboardInterrupt):
        list(solve_together(waiting))
    assert all(each.gi_frame is None for each in waiting)
