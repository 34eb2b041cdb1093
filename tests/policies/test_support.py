from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import hhme
from hhme_bubbles import Eligible, SupportBubbles, TemporaryBubbles
from policies import small

ONE_ADULT = {"class": "adults", "at_most": 1}


def support(uptake=0.5, **changes):
    return SupportBubbles(**{"uptake": uptake, "eligible": ONE_ADULT, **changes})


def table(population):
    return dict(zip(map(tuple, population.compositions.tolist()), population.shares, strict=True))


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 3), st.integers(0, 3)).filter(any), st.floats(0.01, 1), min_size=1
    ),
    st.sampled_from([0.1, 0.45, 1]),
    st.one_of(st.none(), st.integers(1, 8)),
)
def test_the_population_is_that_of_pairing_one_kind_at_a_time(homes, uptake, cap):
    population = hhme.Population(small.CLASSES, list(homes), list(homes.values()))
    before = table(population)
    seekers = {heads: uptake * share for heads, share in before.items() if heads[1] <= 1}
    seeking = sum(seekers.values())
    assume(seeking < 0.499)
    after, kept_out = Counter(before), 0
    for seeker, wanting in seekers.items():
        for host, share in before.items():
            pairs = wanting * (share - seekers.get(host, 0)) / (1 - seeking)
            if cap and sum(seeker) + sum(host) > cap:
                kept_out += 2 * pairs
                continue
            after[seeker] -= pairs
            after[host] -= pairs
            after[seeker[0] + host[0], seeker[1] + host[1]] += pairs
    left = after.total()
    bubbled = support(uptake, max_size=cap).change_population(population)
    assert table(bubbled) == pytest.approx({h: n / left for h, n in after.items() if n > 1e-14})
    np.testing.assert_allclose(bubbled.class_means * left, population.class_means)
    measures = support(uptake, max_size=cap).measures(None, hhme.PolicyRecord(population, {}, {}))
    assert measures == pytest.approx(
        {"support_bubbles_joined": 2 * (1 - left), "support_bubbles_kept_out": kept_out}
    )


def test_as_many_seekers_as_hosts_leave_nobody_alone():
    population = hhme.Population(small.CLASSES, [(0, 1), (1, 1), (0, 2)], [0.1, 0.2, 0.3])
    bubbled = support(1).change_population(population)
    assert table(bubbled) == pytest.approx({(0, 3): 1 / 3, (1, 3): 2 / 3})


def test_more_seekers_than_hosts_are_refused_with_an_uptake_that_works():
    with pytest.raises(hhme.InputError, match=r"highest uptake that can be met is 0\.625"):
        small.model().under([support(0.7)])
    assert small.model().under([support(0.625)]).population.mean_size == pytest.approx(3)


def test_classes_beyond_the_range_of_integer_keys():
    classes, heads = ["adults", *map(str, range(63))], np.eye(64, dtype=int)
    population = hhme.Population(classes, heads, [1] * 64)
    bubbled = support(0.25).change_population(population)
    assert len(bubbled.shares) == 64 + 64 * 65 // 2
    np.testing.assert_allclose(bubbled.class_means * 0.75, population.class_means)


@pytest.mark.parametrize("policy", [support(0), support(max_size=1)])
def test_no_pairs_give_the_baseline(policy):
    result = small.model().project(9, prevalence=0.01, policies=[policy])
    small.assert_same_course(result, small.model().project(9, prevalence=0.01))
    assert result.measures["support_bubbles_joined"] == 0


def test_a_support_bubble_is_one_household_for_the_growth_rate_and_for_later_policies():
    policies = [TemporaryBubbles(start=1, days=1, households=2, max_size=6), support()]
    bubbled = support().change_population(small.model().population)
    direct = small.model(heads=bubbled.compositions, shares=bubbled.shares)
    result = small.model().project(4, prevalence=0.01, policies=policies)
    small.assert_same_course(result, direct.project(4, prevalence=0.01, policies=policies[:1]))
    assert result.growth_rate > small.model().growth_rate
    assert result.measures["support_bubbles_joined"] == pytest.approx(0.8)


def test_an_absurd_request_is_refused_before_any_pair_is_listed():
    heads = [row for row in product(range(3), repeat=8) if any(row)]
    population = hhme.Population(["adults", *"abcdefg"], heads, [1] * len(heads))
    with pytest.raises(hhme.TooLargeError, match="max_size"):
        support().change_population(population)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(hhme.InputError, match="only one"):
        small.model().under([support(0.1), support(0.2)])
    with pytest.raises(hhme.InputError, match="unknown class 'elders'"):
        small.model().under([support(eligible=Eligible("elders", 1))])
    for eligible in ("adults", {"class": "adults"}, {"class": "adults", "at_most": -1}):
        with pytest.raises(hhme.InputError, match="eligible"):
            support(eligible=eligible)
