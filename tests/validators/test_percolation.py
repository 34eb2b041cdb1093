"""Percolation on people, against closed forms and the ODE."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import hhme
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_percolation import percolate, validate
from validators.small import SEIR, failed, model, sir

SMALL = {"households": 5000, "runs": 12}
RELAPSING = SEIR.with_stages("E", 2).extend(
    ["C"], [hhme.Flow("I", "C", 0.2), hhme.Flow("C", "I", 0.5)], infectivity={"C": [0, 0.3]}
)
TWO_ROUTES = SEIR.extend(
    ["A"],
    [hhme.Flow("A", "R", 0.5)],
    infections=[hhme.Infection("S", "A", [0.8, 0.1])],
    infectivity={"A": 0.4},
)


def test_lone_people_give_the_classic_final_size():
    found = percolate(sir(1, 0, 2.0), prevalence=0.05, **SMALL)
    exact = brentq(lambda z: z - 0.95 * (1 - math.exp(-2 * (z + 0.05))), 0.1, 1)
    for name, expected in (("final_size", exact), ("r_star", 2)):
        low, _, high = found.interval(name, 0.999)
        assert low < expected < high < 1.05 * low


def test_r_star_of_couples_counts_the_partner():
    low, _, high = percolate(sir(2, 3.0, 0.5), **SMALL).interval("r_star", 0.999)
    assert low < 0.5 * (1 + 3 / 4) < high < 1.05 * low


def test_bonds_from_one_person_share_an_infectious_period():
    # Independent bonds, each of chance 1/2, would infect 1.25 of the two housemates.
    found = percolate(sir(3, 1.0), prevalence=1 / 3, **SMALL)
    assert 3 * found.final_size.mean() == pytest.approx(1 / 6 + 2 * 1 / 2, abs=0.015)


@pytest.mark.parametrize(
    ("subject", "given"),
    [
        (model(), {"prevalence": 1e-9}),
        (model(denominator="class"), {"prevalence": 0.02, "immunity": 0.2}),
        (model(RELAPSING), {}),
        (model(TWO_ROUTES), {}),
        (model(), {"policies": [hhme.Control(within=0.5, between=0.4)]}),
        (model(), {"start": {"I": 0.01, "R": [0.3, 0.1]}}),
        (
            model(),
            {"policies": [SupportBubbles(uptake=0.5, eligible={"class": "old", "at_most": 1})]},
        ),
    ],
)
def test_percolation_and_the_ode_agree(subject, given):
    verdict = validate(subject, **SMALL, **given)
    assert not failed(verdict)
    assert verdict.agrees


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_ten_per_cent_in_beta_ext_is_found(factor, tmp_path):
    verdict = validate(model(), simulated=model(beta_ext=0.25 * factor), households=20_000, runs=12)
    assert {"R*", "final size"} <= {check["check"] for check in failed(verdict)}
    figure = verdict.plot()
    figure.savefig(tmp_path / "verdict.png")
    assert figure.get_suptitle() == "Percolation and the ODE disagree"


def test_the_seed_alone_decides():
    one, three = (percolate(model(), prevalence=0.01, threads=n, **SMALL) for n in (1, 3))
    assert np.array_equal(one.r_star, three.r_star)
    assert np.array_equal(one.final_size, three.final_size)


def crowded(homes):
    return homes.present()


@pytest.mark.parametrize(
    ("disease", "given", "message"),
    [
        (SEIR, {"policies": [hhme.Control(between=0.5, start=3)]}, "only for a time"),
        (SEIR, {"policies": [TemporaryBubbles(start=1, days=1, households=2)]}, "only for a time"),
        (SEIR, {"imports": [0, 1e-4]}, "imports"),
        (SEIR, {"imports": hhme.ImportSeries([3], [1e-4])}, "imports"),
        (SEIR, {"start": {"I": 1e-5}}, "use more households"),
        (SEIR.extend(flows=[hhme.Flow("R", "S", 0.1)]), {}, "who is susceptible"),
        (SEIR.extend(flows=[hhme.Flow("I", "R", 0.1, start=2)]), {}, "has dates"),
        (SEIR.extend(flows=[hhme.Flow("I", "R", 0.1, scale=crowded)]), {}, "state of the house"),
        (SEIR.extend(outside_scales=[hhme.OutsideScale(crowded)]), {}, "depends on their state"),
        (SEIR.extend(["Q"], [hhme.Flow("I", "Q", 0.1)], away=["Q"]), {}, "leave home"),
        (SEIR.extend(["C"], [hhme.Flow("I", "C", 0.1)], infectivity={"C": 1}), {}, "C never end"),
    ],
)
def test_what_a_graph_cannot_hold_is_refused(disease, given, message):
    with pytest.raises(hhme.InputError, match=message):
        validate(model(disease), **SMALL, **given)
