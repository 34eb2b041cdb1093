"""Parameter sets that are calibrated together get the right answers, whoever is beside them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import least_squares

import hhme
from brute import Brute
from hhme import Flow
from hhme.calibrate import next_generation, sitp_fit
from hhme.model.model import calibrating
from hhme.scenario.parameter_sets import SetSolver
from hhme.stepping.together import solve_together
from models import CONTACTS, DISEASES, FAMILIES, families

SIZES = hhme.Population(["people"], [[1], [2], [3], [4]], [3, 3, 2, 2])
SCENARIO = hhme.Scenario.load("uk").with_values({"population.max_size": 3, "run.days": 2})


def started(model, **targets):
    if targets:
        model = yield from calibrating(model, **targets)
    start = yield from model._engine.start(1e-3, 0.0, "early_growth")
    return model, start.shares


def together(tasks):
    found = dict(solve_together(tasks))
    return [found[number] for number in range(len(found))]


def figures(model, start):
    rates = model.beta_int, model.density_exponent, model.beta_ext, model.growth_rate, model.r_star
    return *rates, model.calibration, start.tobytes()


def growth_from_the_generator(model):
    """The leading eigenvalue on the states that infection reaches, from dense matrices."""
    inside, outside = Brute(model).jacobian()
    reach = np.abs(outside).sum(axis=0) > 0
    for _ in range(len(reach)):
        reach |= reach @ (inside > 0)
    return np.linalg.eigvals((inside + outside)[np.ix_(reach, reach)]).real.max()


@pytest.fixture
def batches(monkeypatch):
    """The number of sets in each call of the two batched functions."""
    sizes = {"_fits": [], "in_lanes": []}

    def count(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda x: sizes[name].append(len(x)) or function(x))

    count(sitp_fit, "_fits")
    count(next_generation, "in_lanes")
    return sizes


def test_each_set_of_a_batch_has_its_own_closed_form(batches):
    """In pairs, a household's outbreak is one case, who may infect a second."""
    pairs = hhme.Model(hhme.Population(["people"], [[2]], [1]), hhme.sir(), beta_int=1, beta_ext=1)
    assert pairs.sitp and pairs.r_star  # relatives share what the first has made
    draws = np.random.default_rng(0).uniform([2, 0.1, -0.05], [9, 0.9, 0.4], (11, 3))
    found = together(
        started(pairs.replace(disease=hhme.sir(infectious_days=days)), sitp=[p], growth_rate=r)
        for days, p, r in draws
    )
    for (days, p, r), (model, _) in zip(draws, found, strict=True):
        beta = p / (1 - p) / days
        beta_ext = (r + 1 / days) / (1 + beta / (beta + 1 / days + r))
        assert (model.beta_int, model.beta_ext) == approx((beta, beta_ext), rel=1e-11)
        assert model.r_star == approx(beta_ext * days * (1 + p), rel=1e-11)
    assert batches["_fits"] == [11]
    assert max(batches["in_lanes"]) == 11


@pytest.mark.parametrize("name", ["sepir", "sedur", "hospital", "out of order"])
def test_growth_rates_in_lanes_are_eigenvalues_of_the_generator(name, batches):
    first = families(DISEASES[name])
    first.start()
    models = [first.replace(beta_int=x, density_exponent=x, beta_ext=x / 5) for x in (0.02, 0.3, 1)]
    for model, _ in together(map(started, models)):
        assert model.growth_rate == approx(growth_from_the_generator(model), abs=1e-7)
    assert max(batches["in_lanes"]) == 3


def test_no_bit_depends_on_the_neighbours_or_on_earlier_sets():
    def tasks(draws):
        model = families(hhme.sepir())
        assert model.sitp and model.r_star
        for days, susceptibility, p, exponent, rate in draws:
            disease = hhme.sepir(latent_days=days, susceptibility=[susceptibility, 1])
            fixed = {"density_exponent": 0.5} if exponent < 0.3 else {}
            target = {"growth_rate": rate} if rate > 0.1 else {}
            yield started(model.replace(disease=disease), sitp=[p, 0.8 * p], **fixed, **target)

    draws = np.random.default_rng(1).uniform([1, 0.5, 0.1, 0, 0], [3, 1, 0.5, 1, 0.3], (13, 5))
    forwards = [figures(*each) for each in together(tasks(draws))]
    assert [figures(*each) for each in together(tasks(draws[::-1]))] == forwards[::-1]
    assert [figures(*together(tasks([draw]))[0]) for draw in draws] == forwards

    days, susceptibility, p, _, rate = draws[n := np.argmax(draws[:, 3] * draws[:, 4])]
    disease = hhme.sepir(latent_days=days, susceptibility=[susceptibility, 1])
    alone = hhme.Model(FAMILIES, disease, CONTACTS).calibrate(sitp=[p, 0.8 * p], growth_rate=rate)
    assert figures(alone, alone.start(1e-3)) == forwards[n]


@pytest.mark.filterwarnings("ignore:the best fit")
def test_a_set_that_fails_keeps_its_parameter_and_spoils_no_other():
    model = families(hhme.sepir())
    assert model.sitp and model.r_star
    good = {"sitp": [0.3, 0.25], "doubling_time": 3}
    sets = [(model, good), (model.replace(disease=hhme.sepir(susceptibility=[0, 1])), good)]
    sets += [(sets[1][0], good | {"sitp": [0.99, 0.99]}), (model, good | {"doubling_time": -0.1})]
    first, _, sitp, growth, last = together(started(m, **own) for m, own in [*sets, sets[0]])
    assert (sitp.parameter, growth.parameter) == (("sitp",), ("doubling_time",))
    assert figures(*first) == figures(*last)
    assert first[0].growth_rate == approx(math.log(2) / 3)


def test_states_that_are_never_reached_may_be_singular():
    """Nobody enters C while its flow has not begun, and a case there would never end."""
    chronic = hhme.sir().extend(["C"], [Flow("I", "C", 0.1, start=9)], infectivity={"C": 1})
    assert families(chronic).r_star == approx(families(hhme.sir()).r_star, rel=1e-12)


@pytest.mark.parametrize("targets", [[1 - 9e-6, 1 - 8e-6, 1 - 1e-6], [3e-9, 2e-9, 1.7e-9]])
def test_the_fit_does_not_stall_where_the_chances_are_flat(targets):
    def misses(point):
        rate = np.exp(point[0]) / np.array([1, 2, 3]) ** point[1]
        chances = -np.expm1(-4 * np.log1p(rate * 9.64 / 4))
        return (chances - targets) / np.ptp(targets)

    guess = [math.log(2.4 * ((1 - targets[0]) ** -0.25 - 1) / 9.64), 0.5]
    best = least_squares(misses, guess, bounds=([-40, 0], [9, 1]), xtol=1e-14, ftol=1e-14).x
    model = hhme.Model(SIZES, hhme.seir().with_stages("I", 4)).calibrate(sitp=targets)
    assert_allclose((math.log(model.beta_int), model.density_exponent), best, atol=1e-4)


def test_a_warning_of_calibration_names_the_line_that_asked_for_it():
    with pytest.warns(hhme.HhmeWarning, match="the best fit gives") as caught:
        hhme.Model(SIZES, hhme.seir()).calibrate(sitp=[0.1, 0.3, 0.6])
    assert [warning.filename for warning in caught] == [__file__]


def test_draws_are_calibrated_together_and_controls_only_once(batches):
    draws = [{"disease.latent_days": 1 + n / 10} for n in range(12)]
    models = [answer.model for _, answer in SetSolver(SCENARIO).solve(draws)]
    assert batches["_fits"] == [1, 1, 10]
    assert len({model._engine.linearisation().system.structure for model in models}) == 1

    batches["_fits"].clear()
    controls = [{"controls": [{"within": 1 - n / 20, "between": 0.5}]} for n in range(12)]
    assert all(answer.solved for _, answer in SetSolver(SCENARIO).solve(controls))
    assert batches["_fits"] == [1]


def test_large_models_wait_for_no_others(batches, monkeypatch):
    monkeypatch.setattr("hhme.limits.BATCHED_STATES", 10)
    list(SetSolver(SCENARIO).solve({"disease.latent_days": 1 + n / 10} for n in range(5)))
    assert batches["_fits"] == [1] * 5


def test_one_large_block_takes_no_lane(batches):
    hall = hhme.Model(hhme.Population(["people"], [[16]], [1]), hhme.sepir(), beta_int=0)
    assert hall.calibrate(r_star=2).beta_ext == approx(2 / (3 * 4.64 + 5))
    assert not batches["in_lanes"]


def test_a_warning_stays_with_its_point():
    sitps = [[0.3 + n / 1000, 0.25] for n in range(70)]
    sitps[20], sitps[21] = [0.1, 0.6], [0.3, 1.0]
    draws = {f"transmission.sitp.{i}": column for i, column in enumerate(np.transpose(sitps))}
    with pytest.warns(hhme.HhmeWarning):
        found = hhme.ensemble(SCENARIO, table=draws, workers=1)
    assert list(found.errors) == [21]
    [message] = found.warnings
    assert "best fit" in message
    assert "draw 20" in message


def test_a_poor_fit_with_its_exponent_at_a_bound_converges():
    homes = [[1, 0], [1, 1], [2, 0], [2, 1], [1, 3], [2, 3], [4, 2]]
    population = hhme.Population(["a", "b"], homes, [22, 176, 284, 263, 20, 20, 215])
    mixing = hhme.Mixing([[2.08, 0.139], [3.4, 0.0266]], np.ones((2, 2)))
    model = hhme.Model(
        population, hhme.seir(infectious_days=[43, 0.164]), mixing, denominator="class"
    )
    targets = [0.816, 0.557, 0.157, 0.201, 0.97]
    with pytest.warns(hhme.HhmeWarning, match="the best fit gives"):
        fitted = model.calibrate(sitp=targets)

    def squares(factor):
        chances = fitted.replace(beta_int=fitted.beta_int * factor).sitp
        return sum((chances[size] - target) ** 2 for size, target in enumerate(targets, 2))

    assert fitted.density_exponent == 0
    assert squares(1) < min(squares(0.9999), squares(1.0001))
