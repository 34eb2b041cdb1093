"""The daily model against closed forms, and against its rules applied one person at a time."""

import datetime
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hhme
from hhme_ibm import hill
from hhme_ibm.hill import epidemic
from hhme_ibm.hill.community import draw_community, support_pairs
from hhme_ibm.hill.meetings import NOBODY, daily_company
from hhme_ibm.hill.natural_history import NaturalHistory
from hhme_ibm.hill.visits import visits_by_day

AGES = ["0-19", "20-64", "65+"]
MIXED = hhme.Population(AGES, [[0, 1, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1], [2, 2, 0]], [1] * 5)
CHILD_AND_ADULT = hhme.Population(AGES, [[1, 1, 0]], [1])
PROFILE = np.array(hill.Parameters().infectivity)
BARE = hill.Parameters(
    support_uptake=0,
    attack_rate_sds=0,
    asymptomatic_children=0,
    asymptomatic_infectiousness=0.4,
    initial_latent=0,
    initial_asymptomatic=0,
    initial_presymptomatic=0,
    initial_recovered=0,
)


def rng(seed=0):
    return np.random.default_rng(seed)


def assert_adults_infected(chances, parameters, schedule="A", population=CHILD_AND_ADULT):
    """Each day's share of the adults is within four standard errors of `chances`."""
    outcome = hill.simulate(population, schedule, parameters, households=60_000, runs=2)
    adults = outcome.people[:, 1].sum()
    seen = outcome.infections[:, : len(chances), 1].sum(axis=0) / adults
    assert (np.abs(seen - chances) <= 4 * np.sqrt(np.array(chances) / adults)).all(), seen


def first_infection(infectious_from, rate):
    """For a contact of one case: the chance of being infected on each of 15 days."""
    stage = np.arange(15) - infectious_from
    daily = rate * np.where((stage >= 0) & (stage < 14), PROFILE[stage.clip(0, 13)], 0)
    return daily * np.cumprod([1, *(1 - daily[:-1])])


def test_latent_cases_infect_on_the_days_that_the_erlang_incubation_gives():
    at_most = stats.erlang(6, scale=0.88).cdf(np.arange(1, 40) + 4)
    chances = sum(
        share / latent * first_infection(wait, 0.48)
        for latent, share in enumerate(np.diff(at_most, prepend=0), 1)
        for wait in range(latent)
    )
    assert_adults_infected(chances, BARE.replace(initial_latent=[1, 0, 0]))


@pytest.mark.parametrize(
    ("stage", "days", "rate"),
    [("initial_presymptomatic", 4, 0.48), ("initial_asymptomatic", 14, 0.48 * 0.4)],
)
def test_infectious_cases_start_at_a_random_point_of_their_stage(stage, days, rate):
    chances = np.mean([first_infection(-past, rate) for past in range(1, days + 1)], axis=0)
    assert_adults_infected(chances, BARE.replace(**{stage: [1, 0, 0]}))


def test_asymptomatic_share_and_susceptibility_scale_the_risk():
    parameters = BARE.replace(
        initial_latent=[1, 0, 0],
        incubation_scale=0.01,
        asymptomatic_children=0.25,
        susceptibility_adults=0.5,
    )
    chances = 0.75 * first_infection(0, 0.24) + 0.25 * first_infection(0, 0.24 * 0.4)
    assert_adults_infected(chances, parameters)


def test_a_case_keeps_the_attack_rate_that_it_drew():
    parameters = BARE.replace(
        initial_latent=[1, 0, 0],
        incubation_scale=0.01,
        infectivity=[1] * 5,
        attack_rates=0.5,
        attack_rate_sds=0.12,
    )
    assert_adults_infected([0.5, 0.5 - 0.5**2 - 0.12**2], parameters)


@pytest.mark.parametrize("pattern", ["exclusive", "overlapping", "daily"])
@pytest.mark.parametrize(("housemate_rate", "own"), [("household", 0.48), ("gathering", 0.22)])
def test_a_gathering_of_six_has_the_attack_rate_of_its_size(pattern, housemate_rate, own):
    parameters = BARE.replace(
        initial_presymptomatic=[1, 0, 0],
        infectivity=[1] * 5,
        adherence=0,
        housemate_rate=housemate_rate,
        last_day="2020-12-23",
    )
    visit = hill.Visit(days="2020-12-23", pattern=pattern)
    assert_adults_infected([1 - (1 - own) * 0.78**2], parameters, visit)


def test_tests_miss_cases_and_homes_ignore_advice_at_the_rates_given():
    parameters = BARE.replace(initial_presymptomatic=[1, 0, 0], attack_rates=0, adherence=0.6)
    outcome = hill.simulate(CHILD_AND_ADULT, "A", parameters, households=50_000, runs=1)
    share = outcome.isolating[0] / 100_000
    assert share[0] == pytest.approx(0.6 / 4, abs=0.007)
    assert share[5] == pytest.approx(0.6 * 0.87, abs=0.007)
    # By day 13 the cases are free, but their housemates are not.
    assert share[13] == share[5] / 2


def by_the_rules(community, cases, susceptible, companies, given, latent):
    """The model with no chance in it, written for clarity. Every infection is symptomatic."""
    people = range(len(community.age))
    household = community.household_of.tolist()
    home = [k // 2 for k in household]
    adheres = [community.adheres[h] for h in home]
    begins = dict(zip(cases.person.tolist(), cases.infectious_from.tolist(), strict=True))
    silent = set(cases.person[~cases.symptomatic].tolist())
    open_to = set(np.flatnonzero(susceptible).tolist())
    own_period, other_days = {}, {p: set() for p in people}
    met_on, infections, isolating = [], [], []

    def hold(person, first, end, today):
        if today not in own_period.get(person, ()):
            other_days[person].update(range(first, end))

    for day, company in enumerate(companies):
        ill = [p for p in begins if day == begins[p] + given.presymptomatic_days]
        tested = [p for p in ill if adheres[p] and p not in silent]
        confirmed = tested if given.test_sensitivity else []
        for p in confirmed:
            own_period[p], other_days[p] = range(day, day + given.case_isolation_days), set()
        for p in tested:
            days = given.household_isolation_days if p in confirmed else 1
            for q in people:
                if home[q] == home[p]:
                    hold(q, day, day + days, day)
        free = {p for p in people if day not in {*other_days[p], *own_period.get(p, ())}}
        together = [{h, *others} for h, others in enumerate(company.tolist())]
        met = {p: {q for q in free if home[q] in together[home[p]]} for p in free}
        for p in confirmed:
            for past in met_on[max(0, day - given.tracing_days) :]:
                for q in past.get(p, ()):
                    if household[q] != household[p] and adheres[q]:
                        hold(q, day + 1, day + given.traced_isolation_days, day)
        met_on.append(met)

        new = set()
        for p, first in begins.items():
            if 0 <= day - first < len(given.infectivity) and given.infectivity[day - first]:
                housemates = {q for q in people if household[q] == household[p]}
                gathering = met.get(p, set())
                for q in (housemates | gathering) & open_to:
                    guest = q not in housemates or given.housemate_rate == "gathering"
                    size = len(gathering if guest and q in gathering else housemates)
                    if given.attack_rates[min(size, 5) - 2]:
                        new.add(q)
        open_to -= new
        begins |= dict.fromkeys(new, day + latent)
        infections.append([sum(community.age[q] == age for q in new) for age in range(3)])
        isolating.append(len(people) - len(free))
    return infections, isolating


@settings(max_examples=80)
@given(
    seed=st.integers(0, 1000),
    incubation=st.integers(1, 6),
    visit=st.builds(
        hill.Visit,
        days=st.sampled_from(["2020-12-23..2021-01-06", "2020-12-25..2020-12-30"]),
        households=st.integers(2, 4),
        pattern=st.sampled_from(["exclusive", "overlapping", "daily"]),
        uptake=st.sampled_from([1, 0.6]),
    ),
    rules=st.fixed_dictionaries(
        {
            "presymptomatic_days": st.integers(1, 4),
            "infectivity": st.lists(st.sampled_from([1, 0]), min_size=5, max_size=9),
            "attack_rates": st.lists(st.sampled_from([1, 0]), min_size=4, max_size=4),
            "housemate_rate": st.sampled_from(["household", "gathering"]),
            "test_sensitivity": st.sampled_from([1, 1, 0]),
            "tracing_days": st.sampled_from([2, 0, 1, 5]),
            "case_isolation_days": st.integers(1, 6),
            "household_isolation_days": st.integers(1, 9),
            "traced_isolation_days": st.integers(0, 9),
        }
    ),
)
def test_a_run_without_chance_follows_the_rules_exactly(seed, incubation, visit, rules):
    parameters = BARE.replace(
        support_uptake=0.6,
        incubation_shape=1e8,
        incubation_scale=(incubation - 0.5) / 1e8,
        asymptomatic_adults=0,
        asymptomatic_infectiousness=1,
        susceptibility_children=1,
        initial_latent=0.03,
        initial_asymptomatic=0.02,
        initial_presymptomatic=0.03,
        initial_recovered=0.1,
        **rules,
    )
    community = draw_community(MIXED, 45, "households", parameters, rng(seed))
    diary = visits_by_day(visit, parameters.dates)
    companies = list(daily_company(diary, len(community.adheres), rng(seed)))
    start = NaturalHistory(parameters, community, rng(seed)).at_start()
    latent = max(1, incubation - parameters.presymptomatic_days)
    expected = by_the_rules(community, *start, companies, parameters, latent)
    with mock.patch.object(epidemic, "daily_company", return_value=companies):
        infections, isolating = epidemic.run_epidemic(community, diary, parameters, rng(seed))
    assert (infections.tolist(), isolating.tolist()) == expected


@given(st.integers(1, 40), st.integers(2, 7), st.sampled_from(["exclusive", "overlapping"]))
def test_homes_meet_each_other_and_only_once(homes, size, pattern):
    visit = hill.Visit(days="2020-12-25", households=size, pattern=pattern)
    (company,) = daily_company([visit], homes, rng())
    links = [(h, other) for h, row in enumerate(company.tolist()) for other in row if other >= 0]
    assert len(set(links)) == len(links)
    assert all(h != other and (other, h) in links for h, other in links)
    if pattern == "exclusive":
        assert len(links) == homes // size * size * (size - 1)


@pytest.mark.parametrize(
    ("scenario", "days", "closed", "same"),
    [
        ("B", [2, 3], True, True),
        ("C", range(5), True, True),
        ("D", range(5), False, True),
        ("E", range(5), True, False),
    ],
)
def test_published_schedules(scenario, days, closed, same):
    companies = list(daily_company(visits_by_day(scenario, BARE.dates), 300, rng()))
    assert [day for day, company in enumerate(companies) if company.size] == list(days)
    first, last = companies[days[0]], companies[days[-1]]
    assert first.shape == (300, 2) and (first != NOBODY).all()
    assert np.array_equal(first, last) == same
    assert {one in first[other] for one, other in first} == {closed}


def test_the_same_share_of_homes_takes_part_on_each_day_of_a_visit():
    visit = hill.Visit(days="2020-12-23..2020-12-24", pattern="daily", uptake=0.3)
    first, second = (c[:, 0] != NOBODY for c in daily_company([visit] * 2, 20_000, rng()))
    assert first.mean() == pytest.approx(0.3, abs=0.01)
    assert (first != second).sum() <= 4


@given(st.lists(st.booleans(), max_size=30))
def test_every_seeker_but_an_odd_one_finds_one_partner(flags):
    eligible = np.array(flags, bool)
    pairs = support_pairs(eligible, 1, rng())
    assert len(np.unique(pairs)) == pairs.size
    assert eligible[pairs[:, 0]].all()
    assert eligible.sum() - eligible[pairs].sum() <= 1


def test_eligible_households_that_decline_stay_alone():
    eligible = np.arange(40_000) < 20_000
    pairs = support_pairs(eligible, 0.4, rng())
    assert eligible[pairs].sum() == pytest.approx(8000, abs=250)


@pytest.mark.parametrize(
    ("heads", "bubbles"),
    [([1, 0, 0], 50), ([0, 0, 1], 50), ([3, 1, 0], 50), ([2, 0, 0], 0), ([0, 1, 1], 0)],
)
def test_lone_people_and_single_parents_may_form_support_bubbles(heads, bubbles):
    population = hhme.Population(AGES, [heads], [1])
    community = draw_community(population, 100, "people", BARE.replace(support_uptake=1), rng())
    assert len(community.adheres) == 100 - bubbles
    assert np.bincount(community.age, minlength=3).tolist() == [100 * n for n in heads]


@pytest.mark.parametrize(("rule", "share"), [("either", 0.91), ("shared", 0.7)])
def test_adherence_of_support_bubbles(rule, share):
    parameters = BARE.replace(support_uptake=1, support_adherence=rule)
    community = draw_community(CHILD_AND_ADULT, 40_000, "people", parameters, rng())
    assert community.adheres.mean() == pytest.approx(share, abs=0.01)


def test_initial_shares_hold_on_average_in_a_small_population():
    parameters = hill.Parameters()
    community = draw_community(CHILD_AND_ADULT, 10, "people", parameters, rng())
    starts = [NaturalHistory(parameters, community, rng(s)).at_start() for s in range(1000)]
    assert np.mean([len(cases.person) for cases, _ in starts]) == pytest.approx(0.3, abs=0.06)
    assert np.mean([open_to.sum() for _, open_to in starts]) == pytest.approx(14.7, abs=0.08)


def test_nobody_is_infected_twice():
    parameters = BARE.replace(initial_latent=0.2, infectivity=[9] * 14, last_day="2021-02-01")
    outcome = hill.simulate(
        CHILD_AND_ADULT, "E", parameters.replace(adherence=0), households=300, runs=2
    )
    assert (outcome.infections.sum(axis=1) <= 0.8 * outcome.people).all()
    assert outcome.infections.sum() > 0.75 * outcome.people.sum()


def test_medians_lie_in_the_published_intervals(shared):
    population = hhme.read_population(shared / "data" / "england-wales-3.csv")
    ours = hill.study(population, households=20_000, runs=25).cumulative()
    published = pd.read_csv(
        shared / "reference" / "hill2023.csv", converters={"start": datetime.date.fromisoformat}
    )
    keys = ["scenario", "start", "adherence", "age"]
    assert ours[keys].to_numpy().tolist() == published[keys].to_numpy().tolist()
    assert ours["median"].between(published["low"], published["high"]).all()
