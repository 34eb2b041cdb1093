"""Sweeps in memory: their numbers, reuse, failures and views."""

import datetime
import itertools
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

import hhme
import hhme.model.model
from hhme.report.formatting import leaves
from hhme.report.storage import netcdf, sweep_dataset
from hhme.report.views import canvas
from hhme.sweeps import process_workers
from hhme.sweeps.parameter_grid import Grid
from hhme.sweeps.work_queues import WorkQueues
from report.runs import assert_same, small_scenario

VALUES = {
    "controls.0.between": [1.0, 0.2, 0.6],
    "transmission.doubling_time": [3, 5],
    "population.max_size": [3, 4],
}


@pytest.fixture(scope="module")
def swept():
    return hhme.sweep(small_scenario(), VALUES, workers=1)


def test_each_row_is_the_run_of_its_point(swept):
    rows = swept.to_frame().to_dict("records")
    for row, values in zip(rows, itertools.product(*VALUES.values()), strict=True):
        point = dict(zip(VALUES, values, strict=True))
        run = small_scenario(**point).run()
        expected = {".".join(path): value for path, value in leaves(run.summary())}
        known = {name: value for name, value in row.items() if not pd.isna(value)}
        assert known == {**point, **expected, "status": "ok", "error": ""}


@pytest.mark.parametrize("fork", [False, True])
def test_workers_give_the_same_bits(swept, fork, monkeypatch):
    if not fork:
        monkeypatch.setattr(process_workers, "can_fork", lambda: False)
    shares, environment = [], dict(os.environ)
    assert_same(swept, hhme.sweep(small_scenario(), VALUES, workers=3, progress=shares.append))
    assert shares == [n / 12 for n in range(13)]
    assert dict(os.environ) == environment


def test_calibration_is_repeated_only_where_a_key_demands(monkeypatch):
    calibrate, calls = hhme.model.model.calibrate, []

    def counted(engine, record, **targets):
        calls.append("sitp" if "sitp" in targets else "growth")
        return calibrate(engine, record, **targets)

    monkeypatch.setattr(hhme.model.model, "calibrate", counted)
    hhme.sweep(small_scenario(), VALUES, workers=1)
    assert (calls.count("sitp"), calls.count("growth")) == (2, 4)


@pytest.mark.parametrize(
    "heavy",
    [
        {"bubbles": [{"start": 1, "days": 0.1, "households": 2}], "population.max_size": 4},
        {"run.keep_distributions": True, "run.days": 250, "population.max_size": 6},
        {"run.times": np.linspace(0, 2, 3000).tolist()},
    ],
)
def test_a_heavy_point_is_finished_before_the_next_begins(heavy, monkeypatch):
    projecting, begun, seen = hhme.Scenario.projecting, [], []
    monkeypatch.setattr(
        hhme.Scenario, "projecting", lambda *given: begun.append(1) or projecting(*given)
    )
    monkeypatch.setattr(Grid, "in_lanes", True)
    scenario = small_scenario(**{"controls": [], "run.days": 2, **heavy})
    values = {"transmission.doubling_time": [3, 4, 5]}
    hhme.sweep(scenario, values, workers=1, progress=lambda _: seen.append(len(begun)))
    assert seen == [0, 1, 2, 3]


def test_a_failed_point_costs_no_other():
    values = {"start.immunity": [0.999, 0.1], "controls.0.between": [-1, 0.5]}
    with pytest.warns(hhme.HhmeWarning, match="3 of 4 points failed"):
        frame = hhme.sweep(small_scenario(), values, workers=2).to_frame()
    assert frame.status.tolist() == ["failed"] * 3 + ["ok"]
    assert frame.r_star.isna().tolist() == [True] * 3 + [False]
    assert "between: must be at least 0" in frame.error[0]
    assert "[start]" in frame.error[1]
    with pytest.raises(hhme.InputError, match="every point failed"):
        hhme.sweep(small_scenario(), {"controls.0.between": [-1, -2]})


def test_warnings_of_workers_are_kept_and_told_once():
    values = {"transmission.sitp": [[0.35, 0.27], [0.1, 0.6]], "start.prevalence": [1e-3, 1e-4]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sweep = hhme.sweep(small_scenario(), values, workers=2)
    [message] = sweep.warnings
    assert "best fit" in message
    assert [str(warning.message) for warning in caught] == [message]


def test_a_point_with_nothing_seeded_is_told_once_with_its_place():
    with pytest.warns(hhme.HhmeWarning):
        sweep = hhme.sweep(small_scenario(), {"start.prevalence": [1e-3, 0]}, workers=1)
    [message] = sweep.warnings
    assert "[start]: nobody is infected" in message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"values": {"controls.0.betwen": [1]}}, "between"),
        ({"values": {"controls.0.between": []}}, "one or more"),
        ({"values": "folder"}, "is it `out`"),
        ({"values": VALUES, "workers": 0}, "workers must be at least 1"),
        ({"values": dict.fromkeys(VALUES, range(101))}, "limit"),
    ],
)
def test_bad_sweeps_are_refused(arguments, message):
    with pytest.raises(hhme.InputError, match=message):
        hhme.sweep(small_scenario(), **arguments)


def test_dataset_is_labelled(swept):
    point = {"controls.0.between": 0.2, "transmission.doubling_time": 5, "population.max_size": 3}
    data, run = swept.to_xarray().sel(point), small_scenario(**point).run()
    assert data.peak.sel(compartment="I") == run.peak["I"]
    children = data.final_by_class.sel({"class": "children", "compartment": "R"})
    assert children == run.final_by_class["children"]["R"]
    assert np.isnan(data.secondary_attack_ratio.sel(size=4))


def test_values_of_any_type_are_stored_exactly(tmp_path):
    values = {
        "run.start_date": [datetime.date(2021, 1, 1), datetime.date(2021, 6, 1)],
        "disease": [{"preset": "sir"}, {"preset": "seir", "latent_days": [1, 2.5]}],
        "name": ["=$^$\n"],
    }
    sweep = hhme.sweep(small_scenario(), values)
    netcdf.write_netcdf("sweep", sweep_dataset.to_contents(sweep), tmp_path / "sweep.nc")
    assert_same(sweep, hhme.load(tmp_path))
    frame = sweep.to_frame()
    assert frame["peak.E"].isna().tolist() == [True, False] * 2
    assert frame["peak_date.R"].dt.month.tolist() == [5, 5, 9, 9]
    with canvas.for_files():
        figure = sweep.plot(x="name")
        figure.draw_without_rendering()
    assert "=$^$\\n" in [text.get_text() for text in figure.findobj(Text)]


def test_plots_put_each_value_in_its_place(swept):
    data = swept.to_xarray().peak.sel(compartment="I").sortby("controls.0.between")
    with canvas.for_files():
        [ax] = swept.plot("peak.I", at={"population.max_size": 4}).axes
        maps = swept.plot("peak.I", kind="heatmap")
        with pytest.raises(hhme.InputError, match="unknown value of population"):
            swept.plot(at={"population.max_size": 9})
    assert ax.lines[1].get_xdata().tolist() == [0.2, 0.6, 1.0]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), data[:, 1, 1])
    assert maps.axes[1].get_title("left") == "Largest household = 4"
    np.testing.assert_array_equal(maps.axes[1].collections[0].get_array(), data[:, :, 1].T)
    assert "12 points, 0 failed" in repr(swept)
    assert "controls.0.between" in swept._repr_html_()


def test_order_changes_costly_keys_least():
    grid = Grid({"controls.0.end": "ab", "oohi.probability": "ab", "population.file": "ab"})
    assert grid.order() == [0, 4, 2, 6, 1, 5, 3, 7]
    assert list(grid.positions(6).values()) == [1, 1, 0]


@given(st.integers(0, 40), st.integers(1, 5), st.randoms())
def test_every_point_is_dealt_once(count, workers, random):
    shares = WorkQueues(range(count), workers)
    taken = [shares.take(random.randrange(workers)) for _ in range(count)]
    assert sorted(taken) == list(range(count))
    assert shares.take(0) is None
