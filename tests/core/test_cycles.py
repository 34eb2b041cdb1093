import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import hhme
import models
from brute import Brute
from extras import require
from hhme.kernels.state_flags import ACTIVE, ANY
from hhme.linear import assembled, cycles, factorisation, fill
from hhme_bubbles import TemporaryBubbles
from reference import assert_matches


@pytest.fixture(params=["superlu", "cholmod"], scope="module")
def method(request):
    if request.param == "cholmod":
        require("sksparse")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HHME_FACTORISATION", request.param)
        yield request.param


@given(model=models.random_models())
def test_solves_match_dense_ones(method, model):
    matrix = 0.01 * np.eye(model.space.n_states) - model.q_int.toarray().T
    given = np.random.default_rng(0).random(len(matrix))
    solve = factorisation.chosen_factorisation()(sparse.csc_array(matrix))
    assert factorisation.chosen_factorisation().__name__ == method
    np.testing.assert_allclose(solve(given), np.linalg.solve(matrix, given), rtol=1e-9)


@pytest.mark.parametrize("disease", [models.waning(), models.relapsing()])
def test_the_growth_rate_is_the_operators_leading_eigenvalue(method, disease):
    model = models.families(disease)
    assert model.growth_rate == pytest.approx(model.eigenpairs()[0][0], abs=1e-10)


def test_stiff_steps_with_waning_keep_a_low_prevalence(method):
    """With next to no latency, SEIRS is SIRS, which is not stiff."""
    waning = [hhme.Flow("R", "S", mean_days=10)]
    stiff, plain = (
        models.families(disease.extend(flows=waning)).project(20, prevalence=1e-12)
        for disease in (hhme.seir(latent_days=1e-7), hhme.sir())
    )
    np.testing.assert_allclose(stiff.prevalence("I")[1:], plain.prevalence("I")[1:], rtol=2e-5)


def test_cholmod_refuses_what_it_cannot_solve_accurately():
    require("sksparse")
    model = models.families(models.waning())
    generator = model.q_int + model.q_ext(model.start(), imports=0.1)  # nothing is absorbing
    matrix = sparse.csc_array(1e-13 * sparse.eye_array(generator.shape[0]) - generator.T)
    with pytest.raises(hhme.SolverError, match="HHME_FACTORISATION=superlu"):
        factorisation.cholmod(matrix)(np.ones(matrix.shape[0]))


@pytest.mark.parametrize(("name", "message"), [("cholmod", "pip install"), ("lu", "superlu")])
def test_a_choice_that_is_not_there(monkeypatch, name, message):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    monkeypatch.setenv("HHME_FACTORISATION", name)
    with pytest.raises(hhme.InputError, match=message):
        models.families(models.waning()).project(1)


@pytest.fixture
def always_sweep(monkeypatch):
    def choose():
        monkeypatch.delenv("HHME_FACTORISATION", raising=False)
        monkeypatch.setattr(fill, "is_cheap", lambda *_: False)

    return choose


@pytest.mark.parametrize(
    ("disease", "rates"),
    [
        (models.waning(), {}),
        (models.relapsing(), {"beta_ext": 1e-3}),
        (hhme.sir().extend(flows=[hhme.Flow("R", "S", 2.0)]), {"beta_int": 1.0, "beta_ext": 1e-4}),
        (hhme.seir(latent_days=1e-4).extend(flows=[hhme.Flow("R", "S", 0.1)]), {}),
    ],
)
def test_sweeps_give_what_factors_give(always_sweep, monkeypatch, disease, rates):
    def figures():
        result = models.families(disease, **rates).project(3, prevalence=1e-13, immunity=1e-5)
        return result.summary(), result.final["I"]

    monkeypatch.setenv("HHME_FACTORISATION", "superlu")
    expected, infectious = figures()
    always_sweep()
    found = figures()
    assert_matches(found[0], {key: expected[key] for key in ("growth_rate", "r_star", "final")})
    assert found[1] == pytest.approx(infectious, rel=1e-6, abs=0)


def test_sweeps_that_do_not_settle_end_in_a_factorisation(always_sweep, monkeypatch):
    expected = models.families(models.waning()).r_star
    always_sweep()
    monkeypatch.setattr(cycles, "_ROUNDS", 1)
    monkeypatch.setattr(cycles, "_SWEEPS", 1)
    monkeypatch.setattr(cycles, "_BASIS", 1)
    assert models.families(models.waning()).r_star == pytest.approx(expected, rel=1e-12)
    monkeypatch.setattr(fill, "factor_bytes", lambda *_: 1e15)
    with pytest.raises(hhme.TooLargeError, match="factorised"):
        models.families(models.waning()).project(1)


@given(models.random_models(), st.sampled_from([(0.0, ACTIVE), (0.01, ANY), (5.0, ANY)]))
def test_sweeps_match_dense_solves(model, matrix):
    (shift, live), system = matrix, model._engine.linearisation().system
    given, alive = np.random.default_rng(0).normal(size=system.size), system.flagged(live)
    dense = np.diag(np.where(alive, shift, 1.0)) - model.q_int.toarray().T * alive
    expected = np.linalg.solve(dense, given)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("HHME_FACTORISATION", raising=False)
        found = system.resolve(shift, model.beta_int, live, given.copy())
    np.testing.assert_allclose(found, expected, atol=1e-9 * abs(expected).max())


@given(models.random_models(), st.sampled_from([1e-4, 0.03, 1]))
def test_the_growth_rate_is_the_leading_eigenvalue_however_near_its_floor(model, scale):
    model = model.replace(beta_ext=scale * model.beta_ext)
    leading = np.linalg.eigvals(sum(Brute(model).jacobian())).real.max()
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("HHME_FACTORISATION", raising=False)
        assert model.growth_rate == pytest.approx(leading, abs=1e-7)


@pytest.mark.parametrize("between", [1, 0.1])
def test_ordinary_waning_needs_no_matrix_whether_cases_rise_or_fall(monkeypatch, between):
    monkeypatch.delenv("HHME_FACTORISATION", raising=False)
    monkeypatch.setattr(assembled, "Generator", None)
    model = models.families(models.waning())
    result = model.project(
        2, prevalence=1e-3, immunity=0.01, policies=[hhme.Control(between=between)]
    )
    inside, outside = Brute(model).jacobian()
    assert (result.growth_rate > 0) == (between == 1)
    assert result.growth_rate == pytest.approx(
        np.linalg.eigvals(inside + between * outside).real.max(), abs=1e-11
    )


def test_only_households_whose_outbreaks_make_many_turns_are_factorised(monkeypatch):
    def r_star():
        population = hhme.Population(["all"], [[2], [60]], [0.99, 0.01])
        disease = hhme.sir().extend(flows=[hhme.Flow("R", "S", mean_days=30)])
        return hhme.Model(population, disease, beta_int=0.02, beta_ext=0.1).r_star

    monkeypatch.setenv("HHME_FACTORISATION", "superlu")
    expected, chosen, real = r_star(), set(), assembled.factorised
    monkeypatch.delenv("HHME_FACTORISATION")
    monkeypatch.setattr(assembled, "factorised", lambda *a: chosen.add(tuple(a[1])) or real(*a))
    assert r_star() == pytest.approx(expected, rel=1e-10)
    assert chosen == {(False, True)}
    monkeypatch.setattr(fill, "is_cheap", lambda *_: False)
    monkeypatch.setattr(assembled, "factorised", None)
    assert r_star() == pytest.approx(expected, rel=1e-10)


def test_the_slowest_decay_of_a_large_household_with_waning(monkeypatch):
    monkeypatch.delenv("HHME_FACTORISATION", raising=False)
    population = hhme.Population(["all"], [[2], [12]], [0.9, 0.1])
    disease = hhme.seir().extend(flows=[hhme.Flow("R", "S", mean_days=20)])
    model = hhme.Model(population, disease, beta_int=0.05, beta_ext=0)
    inside, _ = Brute(model).jacobian()
    assert model.growth_rate == pytest.approx(np.linalg.eigvals(inside).real.max(), rel=1e-9)


def test_cases_that_circle_for_ever_have_no_finite_r_star(monkeypatch):
    monkeypatch.delenv("HHME_FACTORISATION", raising=False)
    flows = [hhme.Flow("E", "I", 0.5), hhme.Flow("I", "E", 0.25)]
    model = models.families(
        hhme.Disease(["S", "E", "I"], [hhme.Infection("S", "E")], flows, {"I": 1})
    )
    assert model.r_star == np.inf
    assert model.growth_rate == pytest.approx(model.eigenpairs()[0][0], abs=1e-10)


def test_large_factors_count_against_memory_only_if_asked_for(monkeypatch):
    large = hhme.Population(["young", "old"], [[8, 8]], [1])
    model = hhme.Model(large, models.waning(), models.CONTACTS, beta_int=0.1, beta_ext=0.1)
    monkeypatch.delenv("HHME_FACTORISATION", raising=False)
    monkeypatch.setenv("HHME_MEMORY_GB", "1")
    assert model.estimate(10).memory < 1e8
    monkeypatch.setenv("HHME_FACTORISATION", "superlu")
    with pytest.raises(hhme.TooLargeError):
        model.estimate(10)


def test_waning_adds_no_memory_to_groups_of_households():
    bubbles = [TemporaryBubbles(start=1, days=1, households=3)]
    waning, plain = (
        models.families(disease).estimate(3, policies=bubbles).memory
        for disease in (models.waning(), hhme.seir())
    )
    assert waning == plain
