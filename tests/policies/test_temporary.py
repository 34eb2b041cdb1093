import datetime
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme_bubbles import TemporaryBubbles, sizing
from hhme_bubbles.grouping import layout_of
from hhme_oohi import HomeIsolation
from policies import brute, small


def bubbles(**changes):
    return TemporaryBubbles(**{"start": 1, "days": 2, "households": 3, **changes})


@st.composite
def dealings(draw):
    """A small space, a policy, and a distribution with no structure at all."""
    classes = draw(st.integers(1, 3))
    heads = st.tuples(*[st.integers(0, 2)] * classes).filter(lambda row: 0 < sum(row) <= 3)
    rows = draw(st.lists(heads, min_size=1, max_size=4, unique=True))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    population = hhme.Population(list("abc")[:classes], rows, random.random(len(rows)) + 0.1)
    # Only the first class can reach U, so the classes differ in width.
    narrow = hhme.sedur(detected=[0.5] + [1.0] * (classes - 1))
    space = hhme.Space(population, draw(st.sampled_from([hhme.sir(), narrow])))
    policy = bubbles(
        households=draw(st.integers(2, 4)),
        uptake=draw(st.sampled_from([1, 0.4])),
        max_size=draw(st.integers(2, 7)),
        full_product=draw(st.booleans()),
    )
    blocks = zip(population.shares, space.sizes, strict=True)
    return space, policy, np.concatenate([p * random.dirichlet(np.ones(n)) for p, n in blocks])


def people(space, shares):
    total = 0
    for block, kind in enumerate(space.blocks):
        counted = np.array(kind.counted or [True] * len(kind.parts))
        counts = space.counts(block)[:, counted].sum(axis=1)
        total += np.tensordot(shares[space.offsets[block] : space.offsets[block + 1]], counts, 1)
    return total


@given(dealings())
def test_merge_then_dissolve_is_the_identity(dealing):
    space, policy, shares = dealing
    back = policy.dissolve(space, policy.merge(space, shares))
    np.testing.assert_allclose(back, shares, rtol=1e-12)


@given(dealings())
def test_people_are_conserved_by_class_and_compartment(dealing):
    space, policy, shares = dealing
    groups, merged = policy.grouped(space), policy.merge(space, shares)
    np.testing.assert_allclose(people(groups, merged), people(space, shares), rtol=1e-11)
    anything = np.random.default_rng(0).random(groups.n_states)
    returned = policy.dissolve(space, anything)
    np.testing.assert_allclose(people(space, returned), people(groups, anything), rtol=1e-11)


@given(dealings(), st.integers(0, 1000))
def test_runs_of_a_block_give_what_the_whole_does(dealing, seed):
    space, policy, shares = dealing
    (period,) = policy.regroupings(space)
    random, homes = np.random.default_rng(seed), np.split(shares, space.offsets[1:-1])
    merged, returned = [], [np.zeros(size) for size in space.sizes]
    anything = random.random(period.space.n_states)
    for block, size in enumerate(period.space.sizes):
        declared = {source: homes[source] for source in period.sources(block)}
        held = anything[period.space.offsets[block] :]
        for first, stop in pairwise(sorted([0, size, *random.integers(0, size, 3).tolist()])):
            merged.append(period.merge(block, range(first, stop), declared))
            for home, back in period.dissolve(block, range(first, stop), held[first:stop]).items():
                returned[home] += back
    np.testing.assert_allclose(np.concatenate(merged), policy.merge(space, shares), rtol=1e-12)
    whole = policy.dissolve(space, anything)
    np.testing.assert_allclose(np.concatenate(returned), whole, rtol=1e-11)


@given(dealings())
def test_the_count_in_a_refusal_is_that_of_the_space(dealing):
    space, policy, _ = dealing
    groups = policy.grouped(space)
    if any(len(block.parts) > 1 for block in groups.blocks):
        layout_of.cache_clear()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sizing, "MOST_STATES", groups.n_states - 1)
            with pytest.raises(hhme.TooLargeError, match=f"have {groups.n_states:,} states"):
                policy.grouped(space)


def test_part_of_a_block_too_large_to_hold_can_be_merged():
    space = hhme.Space(hhme.Population(["people"], [[6]], [1]), hhme.sepir())
    (period,) = bubbles(households=4, full_product=True).regroupings(space)
    homes, size = {0: np.full(210, 1 / 210)}, 210**4
    run = range(size // 2 - 7, size // 2 + 500)
    merged = period.merge(0, run, homes)
    np.testing.assert_allclose(merged, 1 / size / 4)
    assert period.dissolve(0, run, merged)[0].sum() == pytest.approx(len(run) / size)


@pytest.mark.parametrize(
    ("changes", "denominator"),
    [
        ({"households": 2}, "others"),
        ({"households": 2, "guest_scale": 0.3, "density_exponent": 0.1, "max_size": 3}, "class"),
        ({"uptake": 0.6, "max_size": 5, "density_exponent": 0.2}, "others"),
        ({"max_size": 5}, "class"),
        ({"guest_scale": 0.4, "max_size": 5}, "others"),
        ({"households": 4, "max_size": 5}, "others"),
        ({"households": 2, "days": 0.5, "repeat": 3, "uptake": 0.7}, "others"),
    ],
)
def test_bubbles_match_brute_force(changes, denominator):
    policy, world = bubbles(**changes), small.world(by_class=denominator == "class")
    truth = brute.evolve(world, brute.start(small.HEADS, small.SHARES, small.START), 1)
    for _ in range(policy.repeat):
        groups = brute.deal(truth, policy.households, policy.uptake, policy.max_size or 99)
        truth = brute.part(
            brute.evolve(world, groups, policy.days, policy.guest_scale, policy.density_exponent)
        )
    truth = brute.evolve(world, truth, 3 - policy.days * policy.repeat + 1)
    model = small.model(denominator=denominator)
    result = model.project(5, start=small.START, policies=[policy], tolerance=1e-9)
    small.assert_agrees(result, truth)


@pytest.mark.parametrize("households", [3, 4])
@pytest.mark.parametrize("others", [[], [HomeIsolation(detected_in="I", adherence=0.8)]])
def test_the_reduced_and_the_full_bubble_agree(households, others):
    admission = [hhme.Flow("I", "H", 0.3), hhme.Flow("H", "R", 0.5)]
    model = small.model(hhme.sir().extend(["H"], admission, away=["H"]))
    policy = bubbles(households=households, uptake=0.9, max_size=6)
    assert policy.grouped(model.under(others).space).blocks[-1].counted == (True, False)
    observe = {"two cases": lambda homes: homes.count("I") == 2}
    reduced, full = (
        model.project(4, prevalence=0.1, policies=[p, *others], observe=observe, tolerance=1e-10)
        for p in (policy, replace(policy, full_product=True))
    )
    assert reduced.n_states != full.n_states
    np.testing.assert_allclose(reduced.shares, full.shares, atol=1e-9)
    np.testing.assert_allclose(reduced.observed["two cases"], full.observed["two cases"], atol=1e-9)


@pytest.mark.parametrize(
    "changes", [{"uptake": 0}, {"max_size": 2}, {"guest_scale": 0, "density_exponent": 0}]
)
def test_bubbles_without_meetings_give_the_baseline(changes):
    model = small.model(density_exponent=0)
    result = model.project(6, prevalence=0.05, policies=[bubbles(**changes)])
    small.assert_same_course(result, model.project(6, prevalence=0.05))


def test_the_share_kept_out_is_that_of_the_groups_above_the_cap():
    dealt = product(zip(map(sum, small.HEADS), small.SHARES, strict=True), repeat=3)
    above = sum(np.prod([p for _, p in group]) for group in dealt if sum(n for n, _ in group) > 4)
    result = small.model().project(4, policies=[bubbles(uptake=0.8, max_size=4)])
    expected = {"bubbles_kept_out": 0.8 * above, "bubbles_joined": 0.8 * (1 - above)}
    assert result.measures == pytest.approx(expected)


def test_repeats_are_separate_periods_in_one_space_and_take_dates():
    model, daily = small.model(), bubbles(days=1, repeat=2, start="2020-12-25")
    first, second = daily.regroupings(model.space)
    assert first.space is second.space
    assert daily.period() == (datetime.date(2020, 12, 25), datetime.date(2020, 12, 27))
    dated = model.project(5, prevalence=0.1, policies=[daily], start_date="2020-12-24")
    listed = [bubbles(days=1), bubbles(days=1, start=2)]
    small.assert_same_course(dated, model.project(5, prevalence=0.1, policies=listed))
    assert dated.final["S"] < model.project(5, prevalence=0.1, policies=[bubbles()]).final["S"]


def test_many_deals_do_not_compound_rounding_errors():
    policy = bubbles(start=0, days=0.1, repeat=120)
    result = small.model().project(12, prevalence=0.01, policies=[policy])
    assert sum(result.final.values()) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("second", [bubbles(start=2.5), bubbles(start=0, days=0.5, repeat=3)])
def test_overlapping_periods_are_refused(second):
    with pytest.raises(hhme.InputError, match="overlap"):
        small.model().project(9, policies=[bubbles(uptake=0), second])


@pytest.mark.parametrize(
    "changes", [{}, {"households": 2}, {"guest_scale": 0.5}, {"households": 99, "guest_scale": 0}]
)
def test_an_absurd_request_is_refused_with_its_size(changes):
    heads = [row for row in product(range(4), repeat=7) if 0 < sum(row) <= 6]
    space = hhme.Space(hhme.Population(list("abcdefg"), heads, [1] * len(heads)), hhme.sepir())
    with pytest.raises(hhme.TooLargeError, match=r"\d states.*max_size"):
        bubbles(**changes).regroupings(space)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"households": 1}, "households must be at least 2"),
        ({"households": 2.5}, "households must be a whole"),
        ({"uptake": 75}, "uptake must be at most 1"),
        ({"uptake": True}, "uptake"),
        ({"days": 0}, "days must be at least"),
        ({"start": -1}, "start must be"),
        ({"start": "Christmas"}, "not a date"),
        ({"guest_scale": float("nan")}, "guest_scale"),
        ({"density_exponent": 2}, "density_exponent"),
        ({"max_size": 0}, "max_size"),
        ({"repeat": 0}, "repeat"),
        ({"start": "2020-12-25", "days": 0.5, "repeat": 2}, "whole number"),
    ],
)
def test_bad_fields_are_refused(changes, message):
    with pytest.raises(hhme.InputError, match=message):
        bubbles(**changes)


def test_the_maps_refuse_what_is_not_their_distribution():
    model, policy = small.model(), bubbles()
    shares = model.start(0.1)
    with pytest.raises(hhme.InputError, match="add up to"):
        policy.merge(model.space, shares[::-1])
    with pytest.raises(hhme.InputError, match="for each of"):
        policy.dissolve(model.space, shares)
    with pytest.raises(hhme.InputError, match=r"model\.space"):
        policy.merge(model, shares)
