from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme.plugin import sampling

POPULATION = hhme.Population(["child", "adult"], [[0, 1], [0, 2], [2, 2]], [5, 3, 2])
SHARES = {"households": [0.5, 0.3, 0.2], "people": [5 / 19, 6 / 19, 8 / 19]}


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("by", SHARES)
def test_draws_follow_the_shares(by):
    drawn = sampling.draw_households(POPULATION, 100_000, rng(), by)
    assert np.bincount(drawn) / 100_000 == pytest.approx(SHARES[by], abs=0.006)


def test_draws_follow_the_seed():
    first, again, other = (sampling.draw_households(POPULATION, 999, rng(s)) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@given(st.integers(1, 5000), st.sampled_from(list(SHARES)))
def test_allocation_is_within_one_household_of_every_share(count, by):
    counts = np.bincount(sampling.allocate_households(POPULATION, count, by), minlength=3)
    assert counts.sum() == count
    assert np.abs(counts - count * np.array(SHARES[by])).max() < 1


def test_allocation_gives_the_spare_household_to_the_largest_remainder():
    assert sampling.allocate_households(POPULATION, 4).tolist() == [0, 0, 1, 2]


@given(st.integers(0, 40), st.integers(1, 7))
def test_dealing_uses_a_household_once_at_most(count, size):
    households = 3 * np.arange(count)
    groups = sampling.deal_groups(households, size, rng())
    assert groups.shape == (count // size, size)
    assert len(np.intersect1d(groups, households)) == groups.size


def test_every_pairing_is_as_likely():
    source = rng()
    deals = [sampling.deal_groups(range(4), 2, source) for _ in range(3000)]
    partners = Counter(int(pair.sum()) for deal in deals for pair in deal if 0 in pair)
    assert [partners[other] for other in (1, 2, 3)] == pytest.approx([1000] * 3, abs=100)


def test_each_seeker_has_a_host_of_its_own():
    pairs = sampling.pair_with_hosts([7, 3, 5], [10, 11, 12], rng())
    assert pairs[:, 0].tolist() == [7, 3, 5]
    assert sorted(pairs[:, 1]) == [10, 11, 12]
    assert sampling.pair_with_hosts([], [], rng()).shape == (0, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sampling.draw_households(POPULATION, 0, rng()), "at least 1"),
        (lambda: sampling.draw_households(POPULATION, 10**12, rng()), "at most 100000000"),
        (lambda: sampling.allocate_households(POPULATION, 2.5), "whole number"),
        (lambda: sampling.allocate_households(POPULATION, 5, "streets"), "'streets'"),
        (lambda: sampling.deal_groups([1], 0, rng()), "at least one"),
        (lambda: sampling.pair_with_hosts([1, 2], [3], rng()), "only 1 can host"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(hhme.InputError, match=cause):
        call()
