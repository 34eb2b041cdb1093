import numpy as np
import pytest
from hypothesis import given

import hhme
import models


def test_people_who_live_alone_have_the_two_rates_of_plain_seir():
    disease = hhme.seir(latent_days=2, infectious_days=4)
    model = hhme.Model(hhme.Population(["all"], [[1]], [1]), disease, beta_int=0, beta_ext=0.75)
    values, modes = model.eigenpairs(2)
    # (r + 1/2)(r + 1/4) = 0.75 / 2, and I / E = (1/2) / (r + 1/4)
    assert values == pytest.approx([0.25, -1])
    assert modes[0] == pytest.approx([0, 0.5, 0.5, 0])
    with pytest.raises(hhme.InputError, match="only 2 states"):
        model.eigenpairs(3)


@given(models.random_models())
def test_the_leading_eigenvalue_solves_euler_lotka(model):
    assert model.eigenpairs()[0][0] == pytest.approx(model.growth_rate, abs=1e-8)


def test_early_growth_takes_the_shape_of_the_leading_mode():
    model = models.uk(max_size=4)
    (rate,), (mode,) = model.eigenpairs()
    late = model.project(60, prevalence=1e-14, times=[], keep_distributions=True).distributions[-1]
    late = late * (model.states.T.groupby("compartment").sum().loc[["E", "P", "I"]].sum() > 0)
    assert rate == pytest.approx(np.log(2) / 3, abs=1e-10)
    np.testing.assert_allclose(mode, late / late.sum(), atol=1e-7)
