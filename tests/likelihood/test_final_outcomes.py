from fractions import Fraction
from itertools import product
from math import comb, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from likelihood.by_person import Household, diseases, make_model, two_class_model

CLASSES = ("child", "adult")


def sir(beta, exponent=0.0, stages=1):
    disease = hhme.sir(infectious_days=4.0).with_stages("I", stages)
    return make_model(disease, beta_int=beta, density_exponent=exponent)


def ball(susceptible, index, pair_rate, stages, escape):
    """The triangular equations of Ball (1986) and Addy et al. (1991), in exact fractions."""
    n, chances = susceptible, []
    for j in range(n + 1):
        phi = (1 + Fraction(pair_rate) * (n - j) * 4 / stages) ** -stages
        weights = [comb(n - k, j - k) / phi ** (k + index) for k in range(j + 1)]
        known = sum(w * p for w, p in zip(weights, chances, strict=False))
        chances.append((comb(n, j) * Fraction(escape) ** (n - j) - known) / weights[j])
    return chances


def every_size(size, least=0):
    infected = list(range(least, size + 1))
    return {"size": [size] * len(infected), "infected": infected, "households": [1] * len(infected)}


def people(members, infected, index=None):
    columns = {"class": [CLASSES[cls] for cls in members], "infected": infected}
    return {"household": [1] * len(members), **columns, "index": index or [0] * len(members)}


@given(
    size=st.integers(2, 8),
    index=st.integers(0, 2),
    beta=st.floats(0.001, 3),
    exponent=st.floats(0, 3),
    stages=st.integers(1, 3),
    escape=st.floats(0.05, 0.999),
)
def test_final_sizes_solve_balls_equations(size, index, beta, exponent, stages, escape):
    data = hhme.FinalSizes(every_size(size, index), escape=escape, index_cases=index)
    exact = ball(size - index, index, beta / (size - 1) ** exponent, stages, escape)
    assert data.terms(sir(beta, exponent, stages)) == pytest.approx(
        list(map(log, exact)), abs=1e-11
    )


def test_tiny_chances_in_a_large_household_keep_their_digits():
    exact = ball(39, 1, 1e-5, 1, 1)
    assert exact[-1] < 1e-100
    data = hhme.FinalSizes(every_size(40, 1), index_cases=1)
    assert data.terms(sir(1e-5)) == pytest.approx(list(map(log, exact)), abs=1e-10)


def test_recruitment_through_a_case_holds_when_cases_are_rare():
    exact = ball(4, 0, 0.1, 1, 1 - 1e-13)
    data = hhme.FinalSizes(every_size(4, 1), escape=1 - 1e-13, at_least_one=True)
    assert data.terms(sir(0.1)) == pytest.approx(
        [log(p / (1 - exact[0])) for p in exact[1:]], 1e-10
    )


@pytest.mark.parametrize("name", diseases())
@pytest.mark.parametrize(("denominator", "exponent"), [("others", 2.5), ("class", 0.7)])
def test_each_persons_outcome_is_that_of_a_chain_over_people(name, denominator, exponent):
    model, members, escape = two_class_model(name, denominator, exponent), [0, 1, 1], [0.8, 0.9]
    for index in ([0, 0, 0], [0, 1, 0]):
        exact = Household(model, members).outcomes(index, escape)
        seen = [x for x in product([0, 1, None], repeat=3) if not (index[1] and x[1] == 0)]
        rows = [
            {"household": home, "class": CLASSES[cls], "infected": outcome, "index": first}
            for home, outcomes in enumerate(seen)
            for cls, outcome, first in zip(members, outcomes, index, strict=True)
        ]
        expected = [
            sum(p for key, p in exact.items() if all(map(lambda a, b: a in (b, None), x, key)))
            for x in seen
        ]
        data = hhme.PersonOutcomes(rows, classes=CLASSES, escape=escape)
        assert np.exp(data.terms(model)) == pytest.approx(expected, rel=1e-9)


def test_recruitment_needs_a_case_among_those_whose_outcome_is_known():
    model, members = two_class_model("staged"), [0, 1, 1]
    exact = Household(model, members).outcomes([0, 0, 0], 0.9)
    recruited = sum(p for key, p in exact.items() if key[0] or key[1])
    table = people(members, [1, 0, None])
    data = hhme.PersonOutcomes(table, classes=CLASSES, escape=0.9, at_least_one=True)
    assert data.log_likelihood(model) == pytest.approx(
        log((exact[1, 0, 0] + exact[1, 0, 1]) / recruited)
    )

    sizes, by_class = data.compare(model)
    both = (exact[1, 1, 0] + exact[1, 1, 1]) / recruited
    assert sizes.labels["infected"].tolist() == [1, 2]
    assert sizes.expected == pytest.approx([1 - both, both])
    child = sum(p for key, p in exact.items() if key[0]) / recruited
    assert by_class.observed.tolist() == [1, 0]
    assert by_class.residuals[0] == pytest.approx((1 - child) / np.sqrt(child * (1 - child)))


def test_sizes_without_classes_average_over_the_populations_households():
    households = [[0, 3], [2, 1], [0, 1]], [0.1, 0.3, 0.6]
    model, exact = two_class_model("staged", households=households), np.zeros(4)
    for (members, share), first in product([([1, 1, 1], 0.25), ([0, 0, 1], 0.75)], np.eye(3)):
        for key, chance in Household(model, members).outcomes(first, 0.9).items():
            exact[sum(key)] += share * chance / 3
    data = hhme.FinalSizes(every_size(3, 1), index_cases=1, escape=0.9)
    assert np.exp(data.terms(model)) == pytest.approx(exact[1:])
    with pytest.raises(hhme.InputError, match="row 1: the population has no household of 2"):
        hhme.FinalSizes(every_size(2), escape=0.9).terms(model)
    adults = Household(model, [1, 1]).outcomes([0, 0], 0.9)
    data = hhme.FinalSizes(every_size(2, 2), escape=0.9, of_class="adult")
    assert data.log_likelihood(model) == pytest.approx(log(adults[1, 1]))


def test_cases_who_become_susceptible_again_still_count():
    sis = hhme.Disease(["S", "I"], hhme.Infection("S", "I"), hhme.Flow("I", "S", 0.25), {"I": 1})
    data = hhme.FinalSizes(every_size(3, 1), index_cases=1)
    # With b = g, the third person escapes two cases with chance u and one with v: u = v / 2 and
    # v = (1 + u) / 3, so u = 1/5. A second case arises with chance 2/3.
    assert np.exp(data.terms(make_model(sis, beta_int=0.25))) == pytest.approx(
        [1 / 3, 2 / 15, 8 / 15]
    )


def test_nobody_is_vaccinated_and_no_immunity_wanes_during_an_outbreak():
    flows = [hhme.Flow("R", "S", 0.1), hhme.Flow("S", "V", 0.1)]
    waning = make_model(sir(0.2).disease.extend(["V"], flows), beta_int=0.2)
    data = hhme.FinalSizes(every_size(4), escape=0.8)
    assert np.exp(data.terms(waning)) == pytest.approx(list(map(float, ball(4, 0, 0.2, 1, 0.8))))


def test_cases_who_relapse_for_ever_infect_everyone():
    flows = [hhme.Flow("I", "L", 1.0), hhme.Flow("L", "I", 0.1)]
    chronic = hhme.Disease(["S", "I", "L"], hhme.Infection("S", "I"), flows, {"I": 1})
    terms = hhme.FinalSizes(every_size(3), escape=0.5).terms(make_model(chronic, beta_int=0.1))
    assert np.exp(terms) == pytest.approx([1 / 8, 0, 0, 7 / 8])


def test_expected_final_sizes_and_their_residuals():
    table = {"size": [2, 2, 1], "infected": [0, 2, 1], "households": [30, 10, 5]}
    (found,) = hhme.FinalSizes(table, escape=0.8).compare(sir(0.25))
    assert list(zip(*found.labels.values(), strict=True)) == [
        (1, 0),
        (1, 1),
        (2, 0),
        (2, 1),
        (2, 2),
    ]
    assert found.observed.tolist() == [0, 5, 30, 0, 10]
    assert found.expected == pytest.approx([4, 1, 25.6, 6.4, 8])
    assert found.residuals[-1] == pytest.approx(2 / np.sqrt(40 * 0.2 * 0.8))


def test_a_rate_of_zero_and_back_gives_each_its_own_answer():
    data = hhme.FinalSizes(every_size(2, 1), index_cases=1)
    for rate, escapes in ((0.25, 0.5), (0.0, 0.0), (0.75, 0.75)):
        disease = hhme.Disease(
            ["S", "I", "R"], hhme.Infection("S", "I"), hhme.Flow("I", "R", rate), {"I": 1}
        )
        assert np.exp(data.terms(make_model(disease, beta_int=0.25))) == pytest.approx(
            [escapes, 1 - escapes]
        )


def test_a_status_of_the_household_acts_during_the_outbreak():
    """The case infects at 1/4, recovers at 1/4, and is found at 1/2; then it infects at 1/20."""
    flows = [hhme.Flow("free", "found", 0.5, scale=lambda homes: homes.count("I"))]
    status = hhme.HouseholdStatus("prophylaxis", ["free", "found"], flows, within={"found": 0.2})
    model = make_model(sir(0.25).disease.extend(statuses=[status]), beta_int=0.25)
    data = hhme.FinalSizes(every_size(2, 2), index_cases=1)
    assert data.log_likelihood(model) == pytest.approx(log(1 / 4 + 1 / 2 * 1 / 6))
