import sys

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import hhme
import models
from extras import require
from hhme.linear import factorisation, fill, gauss_seidel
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
        monkeypatch.setattr(fill, "will_factorise", lambda *_: False)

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
def test_sweeps_give_what_factors_give(always_sweep, disease, rates):
    def figures():
        result = models.families(disease, **rates).project(3, prevalence=1e-13, immunity=1e-5)
        return result.summary(), result.final["I"]

    expected, infectious = figures()
    always_sweep()
    found = figures()
    assert_matches(found[0], {key: expected[key] for key in ("growth_rate", "r_star", "final")})
    assert found[1] == pytest.approx(infectious, rel=1e-6, abs=0)


def test_sweeps_that_do_not_settle_end_in_a_factorisation(always_sweep, monkeypatch):
    expected = models.families(models.waning()).r_star
    always_sweep()
    monkeypatch.setattr(gauss_seidel, "_ROUNDS", 1)
    monkeypatch.setattr(gauss_seidel, "_SWEEPS", 1)
    assert models.families(models.waning()).r_star == pytest.approx(expected, rel=1e-12)
    monkeypatch.setattr(fill, "factor_bytes", lambda *_: 1e15)
    with pytest.raises(hhme.TooLargeError, match="factorised"):
        models.families(models.waning()).project(1)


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
