"""Against Ball, Mollison and Scalia-Tomba (1997), Annals of Applied Probability 7(1), 46-89.

Their model has one class, an infectious period T with the transform phi, a rate `local` to each
housemate and a rate `far` to the whole population. Nothing here uses the product's equations.
"""

from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import binom

import hhme
from hhme import Flow, Infection

HOUSEHOLDS = {1: 0.3, 2: 0.3, 3: 0.15, 4: 0.15, 5: 0.1}
MEAN_SIZE = sum(n * share for n, share in HOUSEHOLDS.items())
BY_PERSON = {n: n * share / MEAN_SIZE for n, share in HOUSEHOLDS.items()}
DAYS = 4.0


def outbreak(susceptible, first, local, stages=1, theta=0.0, escape=1.0):
    """For k further cases: E[exp(-theta × all infectious time); k], from the triangular system."""
    found = []
    for j in range(susceptible + 1):
        phi = (1 + (theta + local * (susceptible - j)) * DAYS / stages) ** -stages
        known = sum(comb(susceptible - k, j - k) * found[k] * phi ** (j - k) for k in range(j))
        found.append(
            comb(susceptible, j) * phi ** (j + first) * escape ** (susceptible - j) - known
        )
    return np.array(found)


def mean_outbreak(size, local, stages=1):
    return outbreak(size - 1, 1, local, stages) @ np.arange(1, size + 1)


def r_star(local, far, stages=1, coverage=0.0):
    """With each person vaccinated independently, and perfectly."""
    cases = sum(
        share * binom.pmf(k, n - 1, 1 - coverage) * mean_outbreak(k + 1, local, stages)
        for n, share in BY_PERSON.items()
        for k in range(n)
    )
    return far * DAYS * (1 - coverage) * cases


def positive_root(function):
    return brentq(lambda x: function(x) - x, 1e-5, 1, xtol=1e-14)


def take_off(local, far, stages):
    def survives(p):
        dies = (x * outbreak(n - 1, 1, local, stages, far * p).sum() for n, x in BY_PERSON.items())
        return 1 - sum(dies)

    return positive_root(survives)


def final_size(local, far, stages):
    def infected(z):
        ends = {n: outbreak(n, 0, local, stages, 0, np.exp(-far * DAYS * z)) for n in HOUSEHOLDS}
        return sum(x * ends[n] @ np.arange(n + 1) / n for n, x in BY_PERSON.items())

    return positive_root(infected)


def model(local, far, stages=1):
    population = hhme.Population(["all"], [[n] for n in HOUSEHOLDS], list(HOUSEHOLDS.values()))
    disease = hhme.seir(infectious_days=DAYS).with_stages("I", stages)
    return hhme.Model(population, disease, beta_int=local, beta_ext=far)


@settings(max_examples=15)
@given(st.floats(0, 1), st.floats(1.001, 12), st.integers(1, 3))
def test_take_off_and_final_size(local, reproduction, stages):
    far = reproduction / r_star(local, 1, stages)
    subject = model(local, far, stages)
    found = subject.take_off()
    assert found.r_star == approx(reproduction, rel=1e-9)
    assert found.by_class == approx({"all": found.overall})
    assert found.overall == approx(take_off(local, far, stages), abs=1e-9)
    assert subject.final_size().overall == approx(final_size(local, far, stages), abs=1e-9)


@pytest.mark.parametrize("reproduction", [0, 0.5, 1 - 1e-6, 1])
def test_nothing_takes_off_up_to_the_threshold(reproduction):
    subject = model(0.2, reproduction / r_star(0.2, 1))
    assert subject.take_off().overall == approx(0, abs=1e-8 * (reproduction == 1))
    assert subject.final_size().overall == approx(0, abs=1e-8 * (reproduction == 1))


@pytest.mark.parametrize("whole_households", [False, True])
def test_critical_coverage(whole_households):
    local, far = 0.3, 0.4
    scenario = hhme.Scenario.from_dict(
        {
            "format": 1,
            "population": {"sizes": list(HOUSEHOLDS.values())},
            "disease": {
                "compartments": ["S", "I", "R", "V"],
                "infection": [
                    {"from": "S", "to": "I"},
                    {"from": "V", "to": "I", "susceptibility": 0},
                ],
                "flows": [{"from": "I", "to": "R", "mean_days": DAYS}],
                "infectivity": {"I": 1},
            },
            "transmission": {"beta_int": local, "beta_ext": far},
            "vaccination": [
                {"from": "S", "to": "V", "coverage": 0.1, "whole_households": whole_households}
            ],
            "start": {"prevalence": 1e-5},
            "run": {"days": 100},
        }
    )
    by_person = brentq(lambda c: r_star(local, far, coverage=c) - 1, 0, 1, xtol=1e-14)
    by_household = 1 - 1 / r_star(local, far)
    assert by_person < by_household - 0.1
    expected = by_household if whole_households else by_person
    assert scenario.critical_value("vaccination.0.coverage") == approx(expected, rel=1e-8)


def test_whole_households_that_are_protected_only_thin_the_contacts():
    plain = model(0.3, 0.4)
    campaign = Flow("S", "V", coverage=0.3, whole_households=True)
    dosed = plain.replace(
        disease=plain.disease.extend(["V"], [campaign], infections=[Infection("V", "E", 0)])
    )
    assert dosed.take_off().overall == approx(take_off(0.3, 0.7 * 0.4, 1))
    assert dosed.final_size().overall == approx(0.7 * final_size(0.3, 0.7 * 0.4, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("r_star", [0.5, 0.95, 0.999])
def test_below_the_threshold_nothing_lasts_however_unlike_the_classes_are(r_star):
    population = hhme.Population(["young", "old"], [[0, 1], [1, 1]], [0.8, 0.2])
    mixing = hhme.Mixing([[1, 1], [1, 1]], [[1, 20], [0.1, 1]])
    model = hhme.Model(population, hhme.sir(), mixing, beta_int=0.1).calibrate(r_star=r_star)
    assert (model.take_off().overall, model.final_size().overall) == (0, 0)
    waning = model.disease.extend(flows=[hhme.Flow("R", "S", 0.01)])
    settled = model.replace(disease=waning).calibrate(r_star=r_star).equilibrium()
    assert (settled.endemic, settled.incidence) == (False, 0)
