"""A flow that does not act, for a class or in a run, changes no compartment's meaning."""

import numpy as np
import pytest

import hhme
import hhme_ibm
import hhme_percolation
from hhme import Flow
from hhme.plugin.validators import ModelDescription
from validators.small import SEIR, failed, model

START = {"prevalence": 0.02, "households": 2000, "runs": 4}


@pytest.mark.parametrize(
    "idle",
    [
        SEIR.extend([], [Flow("R", "S", 0)]),
        SEIR.extend([], [Flow("R", "I", [0, 0])]),
        SEIR.extend([], [Flow("S", "R", 0, start=5)]),
        SEIR.extend(["H"], [Flow("I", "H", 0), Flow("H", "R", 1)], away=["H"]),
    ],
)
def test_percolation_ignores_flows_at_rate_zero(idle):
    plain, found = (hhme_percolation.percolate(model(d), **START) for d in (SEIR, idle))
    assert found.final_size == pytest.approx(plain.final_size, rel=1e-12)
    assert found.r_star == pytest.approx(plain.r_star, rel=1e-12)


def test_cases_are_told_by_class():
    relapsing = model(SEIR.extend([], [Flow("R", "I", [0, 0.1])]))
    assert ModelDescription(relapsing, []).is_case.tolist() == [[0, 1, 1, 0], [0, 1, 1, 1]]


def with_second_susceptibility(vaccination):
    """People reach W by waning, and by `vaccination`, without ever being infected."""
    again = hhme.Infection("W", "E", susceptibility=1e-9)
    return model(SEIR.extend(["W"], [Flow("R", "W", 0.2), vaccination], infections=[again]))


IDLE_VACCINATION = [Flow("S", "W", 0), Flow("S", "W", 0.1, start=500)]


@pytest.mark.parametrize("vaccination", IDLE_VACCINATION)
def test_outbreaks_count_those_whom_only_infection_has_moved(vaccination):
    runs = hhme_ibm.simulate(with_second_susceptibility(vaccination), 40, **START)
    sizes = np.arange(runs.outbreaks.shape[1])
    ever_infected = runs.outbreaks.sum(axis=1) @ sizes / (runs.outbreaks.sum(axis=2) @ sizes)
    assert ever_infected == pytest.approx(1 - runs.prevalence("S")[:, -1])


def test_outbreaks_are_counted_by_class():
    description = ModelDescription(with_second_susceptibility(Flow("S", "W", [0, 0.1])), [])
    assert description.ever_infected().tolist() == [[0, 1, 1, 1, 1], [0, 1, 1, 1, 0]]


@pytest.mark.parametrize("vaccination", [*IDLE_VACCINATION, Flow("S", "W", [0, 0.01])])
def test_the_ode_counts_outbreaks_as_the_simulation_does(vaccination):
    subject = with_second_susceptibility(vaccination)
    verdict = hhme_ibm.validate(subject, days=40, prevalence=0.02, households=2000, runs=12)
    assert not failed(verdict)
