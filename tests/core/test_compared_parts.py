"""A comparison notices a part of the model that one run has and the other lacks."""

import pytest

import hhme
from models import families


@pytest.mark.parametrize("order", [1, -1])
def test_a_household_status_that_only_one_disease_has(order):
    careful = hhme.HouseholdStatus(
        "careful", ["no", "yes"], [hhme.Flow("no", "yes", 0.1)], outward={"yes": 0.2}
    )
    diseases = [hhme.sir(), hhme.sir().extend(statuses=[careful])][::order]
    runs = [families(disease).project(5, prevalence=1e-3) for disease in diseases]
    with pytest.warns(hhme.HhmeWarning, match="more than its policies: household statuses"):
        hhme.compare(*runs)
