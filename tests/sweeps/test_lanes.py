"""Sweeps that are large enough for vector lanes, and sweeps that keep curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hhme
from hhme.sweeps.parameter_grid import Grid
from hhme.sweeps.work_queues import WorkQueues
from report.runs import assert_same, small_scenario

VALUES = {"controls.0.between": [n / 8 for n in range(8)], "disease.latent_days": [1, 2, 3, 4.5]}


def test_one_point_left_gets_the_bits_that_it_would_have_had(tmp_path):
    def stop(share):
        if share == 31 / 32:
            raise KeyboardInterrupt

    assert Grid(VALUES).in_lanes
    scenario = small_scenario(**{"run.days": 40})
    whole = hhme.sweep(scenario, VALUES, workers=1)
    with pytest.raises(KeyboardInterrupt):
        hhme.sweep(scenario, VALUES, out=tmp_path, workers=2, progress=stop)
    assert_same(whole, hhme.sweep(scenario, VALUES, out=tmp_path))
    run = scenario.with_values(Grid(VALUES).values(14)).run()
    assert whole.quantities["peak", "I"][14] == pytest.approx(run.peak["I"], rel=1e-7)


def test_curves_of_unlike_points_are_kept_and_stored(tmp_path):
    values = {"disease.preset": ["sir", "seir"], "run.days": [20, 30.5]}
    hhme.sweep(small_scenario(), values, out=tmp_path, workers=1, curves=True)
    sweep = hhme.load(tmp_path)
    exposed = sweep.series("E", "adults")
    assert sweep.days.tolist() == [*range(31), 30.5]
    assert np.isnan(exposed[0]).all()
    assert np.isnan(exposed[1, 0, 21:]).all()
    run = small_scenario(**{"run.days": 20}).run()
    assert_allclose(exposed[1, 0, :21], run.prevalence("E", "adults"), rtol=1e-14)
    assert_array_equal(sweep.to_xarray(curves=True).curves.sel(series="E", among="adults"), exposed)
    with pytest.raises(hhme.InputError, match="begun with --curves"):
        hhme.sweep(small_scenario(), values, out=tmp_path)
    with pytest.raises(hhme.InputError, match="kept no curves"):
        hhme.sweep(small_scenario(), {"run.days": [20]}).series("I")


@given(st.integers(0, 400), st.integers(1, 5), st.sampled_from([1, 64]), st.randoms())
def test_chunks_deal_every_point_once(count, workers, most, random):
    queues, dealt = WorkQueues(range(count), workers), []
    while chunk := queues.chunk(random.randrange(workers), most):
        assert len(chunk) <= most
        dealt += chunk
    assert sorted(dealt) == list(range(count))
