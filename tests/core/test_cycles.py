import sys

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import hhme
import models
from extras import require
from hhme.backends import factorisation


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
