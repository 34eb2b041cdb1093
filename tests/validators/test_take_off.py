"""A run that is asked to start with one case has one, and takes off as a branching process does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import hhme
from hhme_bubbles import SupportBubbles
from hhme_ibm import simulate
from hhme_percolation import percolate
from validators.small import PEOPLE, model, sir

RUNS = 1500
MARGIN = 3.5 * np.sqrt(0.25 / RUNS)


def cases_on_day_zero(runs, people):
    return np.rint((runs.prevalence("E") + runs.prevalence("I"))[:, 0] * people)


@pytest.mark.parametrize(
    "start", [{"prevalence": 1 / 500}, {"start": {"I": 1 / 500}}, {"introductions": 1}]
)
def test_one_case_takes_off_with_chance_one_less_the_inverse_of_r0(start):
    runs = simulate(sir(1, beta_ext=2.0), 60, households=500, runs=RUNS, times=[0], **start)
    assert (runs.prevalence("I")[:, 0] == 1 / 500).all()
    assert (runs.cumulative_infections()[:, -1] > 0.2).mean() == pytest.approx(0.5, abs=MARGIN)


def test_an_introduction_among_couples_takes_off_as_the_branching_process_does():
    home, outside = 1.0, 1.5

    def extinction(q):
        # A lone case ends, or seeds another household; with a partner at risk, may infect them.
        alone = 1 / (1 + outside * (1 - q))
        return (1 + home * alone**2) / (1 + home + outside * (1 - q))

    expected = 1 - brentq(lambda q: extinction(q) - q, 0, 0.99)
    couples = sir(2, beta_int=home, beta_ext=outside)
    runs = simulate(couples, 60, households=400, runs=RUNS, times=[0], introductions=1)
    took_off = (runs.cumulative_infections()[:, -1] > 0.2).mean()
    assert took_off == pytest.approx(expected, abs=MARGIN)


def test_percolation_from_one_case_takes_off_as_often():
    found = percolate(sir(1, beta_ext=2.0), households=500, runs=600, prevalence=1 / 500)
    assert (found.final_size > 0.2).mean() == pytest.approx(0.5, abs=3.5 * np.sqrt(0.25 / 600))


@given(st.integers(1, 30), st.sampled_from([0, 0.1]), st.integers(0, 99))
def test_a_whole_number_of_cases_is_met_in_every_run(cases, immunity, seed):
    people = 1013 * PEOPLE.mean_size
    start = {"prevalence": cases / people, "immunity": immunity}
    runs = simulate(model(), 1e-6, households=1013, runs=5, seed=seed, **start)
    assert (cases_on_day_zero(runs, people) == cases).all()


def test_one_case_is_met_under_support_bubbles():
    people = 2000 * PEOPLE.mean_size
    bubbles = SupportBubbles(uptake=0.5, eligible={"class": "old", "at_most": 1}, max_size=4)
    runs = simulate(
        model(), 1e-6, households=2000, runs=50, prevalence=1 / people, policies=[bubbles]
    )
    assert (cases_on_day_zero(runs, people) == 1).all()


def test_a_fraction_of_a_case_is_rounded_without_bias():
    people = 1000 * PEOPLE.mean_size
    runs = simulate(model(), 1e-6, households=1000, runs=400, prevalence=2.4 / people)
    cases = cases_on_day_zero(runs, people)
    assert set(cases) == {2, 3}
    assert cases.mean() == pytest.approx(2.4, abs=0.09)


def test_less_than_one_case_is_announced():
    with pytest.warns(hhme.HhmeWarning, match="75% of runs start with none"):
        simulate(sir(1), 1, households=100, prevalence=0.0025)


def test_introductions_fall_only_on_people_who_can_be_infected():
    immune_young = model(hhme.seir(latent_days=1, infectious_days=3, susceptibility=[0, 1]))
    old = round(100 * PEOPLE.class_means[1])
    runs = simulate(immune_young, 1e-9, households=100, runs=3, introductions=old)
    assert (runs.prevalence("E", "old")[:, 0] == 1).all()
    assert (runs.prevalence("S", "young")[:, 0] == 1).all()
    with pytest.raises(hhme.InputError, match=f"only {old} people can be infected"):
        simulate(immune_young, 1, households=100, introductions=old + 1)
