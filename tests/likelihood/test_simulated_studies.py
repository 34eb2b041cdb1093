import numpy as np
import pytest

import hhme
import hhme_ibm
from likelihood.by_person import make_model, two_class_model

CLASSES = ("child", "adult")
HOUSEHOLDS = [[1, 2], [0, 2], [2, 1]], [0.4, 0.3, 0.3]
DESIGN = {
    "positive_in": ["I", "A"],
    "sensitivity": 0.85,
    "specificity": 0.98,
    "outside_force": 0.02,
}


def largest_residual(data, model):
    return max(np.abs(table.residuals).max() for table in data.compare(model))


def assert_fits_only(data, model):
    """Under the right model the residuals are standard normal, and the likelihood peaks there."""
    others = [model.replace(beta_int=model.beta_int * factor) for factor in (0.7, 1.4)]
    assert largest_residual(data, model) < 4 < min(largest_residual(data, m) for m in others)
    assert data.log_likelihood(model) > max(data.log_likelihood(other) for other in others)


@pytest.mark.parametrize(
    "design", [{"escape": [0.8, 0.9], "at_least_one": True}, {"escape": 0.95, "index_cases": 1}]
)
def test_simulated_outbreaks_agree_with_the_likelihoods(design):
    model = two_class_model("branching", "class", households=HOUSEHOLDS)
    people = hhme_ibm.simulate_outcomes(model, 6000, seed=1, **design)
    known = {key: value for key, value in design.items() if key != "index_cases"}
    assert_fits_only(hhme.PersonOutcomes(people, classes=CLASSES, **known), model)
    sizes = hhme_ibm.simulate_final_sizes(model, 8000, seed=2, **design)
    assert_fits_only(hhme.FinalSizes(sizes, **design), model)


@pytest.mark.parametrize(
    "recruitment", [{"index_in": "I"}, {"at_least_one": True, "index_in": "I"}]
)
def test_simulated_tests_agree_with_the_likelihood(recruitment):
    model = two_class_model("branching", households=HOUSEHOLDS)
    swabs = hhme_ibm.simulate_tests(model, 4000, [2, 5], seed=3, **DESIGN, **recruitment)
    assert_fits_only(hhme.RepeatedTests(swabs, classes=CLASSES, **DESIGN, **recruitment), model)


def test_a_simulated_person_keeps_their_own_history():
    model = make_model(hhme.sir(infectious_days=3.0), households=([[4]], [1]), beta_int=0.2)
    study = {"positive_in": "R", "outside_force": 0.1, "seed": 4}
    swabs = hhme_ibm.simulate_tests(model, 200, [3, 6, 9], **study)
    recovered = np.reshape(swabs["result"], (-1, 3))
    assert set(np.diff(recovered).ravel()) == {0, 1}
    assert swabs == hhme_ibm.simulate_tests(model, 200, [3, 6, 9], **study)
