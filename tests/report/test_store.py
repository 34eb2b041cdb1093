"""Saving and loading."""

import datetime
import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hhme
from hhme.report.result import Source, Span
from hhme.report.storage import netcdf, result_dataset, saving
from report.runs import CLASSES, assert_same, contents, read_csv

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def through_file(result, folder):
    netcdf.write_netcdf("result", result_dataset.to_contents(result), folder / "result.nc")
    return hhme.load(folder)


def test_folder_has_everything(saved):
    files = contents(saved)
    figures = ("prevalence", "incidence", "cumulative_infections", "attack_ratio", "calibration")
    assert set(files) == {
        *("hhme.json", "result.nc", "report.html", "scenario.toml", "input-homes.csv"),
        *("series.csv", "summary.csv", "households.csv", "outbreak_sizes.csv"),
        *(f"figures/{name}.png" for name in figures),
    }
    assert json.loads(files["hhme.json"])["hhme_version"] == hhme.load(saved).hhme_version
    assert [path.name for path in saved.parent.iterdir()] == [saved.name]


def test_every_field_comes_back_exactly(awkward, saved):
    assert_same(awkward, hhme.load(saved))
    assert_same(awkward, hhme.load(str(saved / "result.nc")))


def test_optional_fields_come_back_exactly(tmp_path):
    population = hhme.Population(["a"], [[1], [2], [3]], [0.1, 0.7, 0.3], synthetic=True)
    model = hhme.Model(population, hhme.sir(), beta_int=0.2, beta_ext=0.4)
    run = model.project(
        3.5, prevalence=0.01, times=[0.25, 1 / 3], keep_distributions=True, start_date="2400-01-01"
    )
    run = replace(run, measures={"a/b": 1 / 3, "": float("inf")}, hhme_version="0.0.1")
    assert_same(run, through_file(run, tmp_path))


@settings(max_examples=5)
@given(
    names=st.lists(st.text(st.characters()).filter(str.strip), min_size=2, max_size=2, unique=True),
    data=st.binary(),
    share=st.floats(1e-9, 1),
)
def test_any_text_and_bytes_come_back(result, tmp_path_factory, names, data, share):
    names = [names[0] + "\0\ud800", names[1]]
    run = replace(
        result,
        population=hhme.Population(names, [[1, 0], [1, 2], [0, 2]], [share, 0.3, 0.7]),
        mixing=hhme.Mixing(result.mixing.home, result.mixing.outside, names),
        policies=(Span(names[0], None, 3.0),),
        source=Source(names[0], names[1], {"empty": b"", names[1] + ".csv": data}),
    )
    assert_same(run, through_file(run, tmp_path_factory.mktemp("text")))


def test_stored_result_reruns_from_itself(awkward, copy):
    assert hhme.Scenario.load(copy).run().summary() == awkward.summary()


def test_other_tools_can_open_the_netcdf_file(awkward, saved):
    with xr.open_dataset(saved / "result.nc") as data:
        assert data.attrs["format_version"] == 1
        assert tuple(data["class"].values) == CLASSES
        assert data.date[0] == np.datetime64("2020-12-01")
        np.testing.assert_array_equal(data.prevalence, awkward.shares)


def test_csv_has_exact_numbers_dates_and_no_formula(awkward, saved):
    rows = read_csv(saved / "series.csv")
    assert [float(row["value"]) for row in rows] == awkward.to_frame().value.tolist()
    assert {row["class"] for row in rows} == {"all", "'" + CLASSES[0], CLASSES[1]}
    assert "'@I/$^$" in {row["compartment"] for row in rows}
    assert (rows[31]["day"], rows[31]["date"]) == ("31", "2021-01-01")


def test_a_newer_format_is_named(copy):
    with h5py.File(copy / "result.nc", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(hhme.InputError, match=r"result\.nc has format version 2.*newer hhme"):
        hhme.load(copy)


@pytest.mark.parametrize("kept", [0, 100, 20_000, -100])
def test_a_cut_file_is_refused(copy, kept):
    (copy / "result.nc").write_bytes((copy / "result.nc").read_bytes()[:kept])
    with pytest.raises(hhme.InputError, match=r"result\.nc is damaged"):
        hhme.load(copy)


def test_one_changed_bit_is_noticed(awkward, copy):
    content = bytearray((copy / "result.nc").read_bytes())
    content[content.index(awkward.shares[7].tobytes())] ^= 1
    (copy / "result.nc").write_bytes(content)
    for with_or_without_seal in (content, content[:-77]):
        (copy / "result.nc").write_bytes(with_or_without_seal)
        with pytest.raises(hhme.InputError, match="checksum"):
            hhme.load(copy)


def test_a_damaged_file_never_reaches_hdf5(copy, monkeypatch):
    """Zeros in its heap of strings send the library into an endless loop."""
    content = bytearray((copy / "result.nc").read_bytes())
    heap = content.index(b"GCOL")
    content[heap + 16 : heap + 56] = bytes(40)
    (copy / "result.nc").write_bytes(content)
    monkeypatch.setattr(xr, "open_dataset", None)
    with pytest.raises(hhme.InputError, match="checksum"):
        hhme.load(copy)


def test_what_is_no_result_is_named(tmp_path):
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name, message in (("other.nc", "not a result"), ("absent", "no such"), ("", "holds no")):
        with pytest.raises(hhme.InputError, match=message):
            hhme.load(tmp_path / name)


def test_a_result_is_replaced_only_with_the_flag(result, copy):
    before = contents(copy)
    for attempt in (result.save, saving.check_free):
        with pytest.raises(hhme.InputError, match="--overwrite"):
            attempt(copy)
    assert contents(copy) == before
    result.save(copy, overwrite=True)
    assert_same(result, hhme.load(copy))
    assert set(contents(copy)) == set(before) - {"input-homes.csv"}


@pytest.mark.parametrize("name", ["../escape.csv", "/escape.csv", "..\\escape.csv", "hhme.json"])
def test_inputs_stay_in_the_folder(tmp_path, name):
    with pytest.raises(hhme.InputError, match="cannot be stored"):
        saving.write_source(Source("x", "", {name: b""}), tmp_path)


# The files in stored/ were written by the first release with their format. Never write them again.


def test_result_of_format_1_still_opens():
    run = hhme.load(STORED / "result-1.nc")
    assert (run.classes, run.start_date) == (CLASSES, datetime.date(2020, 12, 1))
    assert run.summary() == json.loads((STORED / "result-1.json").read_text())
    assert run.policies[0] == ("Control (between ×0.4)", 10, 25)
    assert run.calibration.sitp_target == {2: 0.35, 3: 0.27}
    assert run.source.inputs["input-homes.csv"].endswith(b"1,2,13\r\n")


def test_scenario_in_a_result_of_format_1_still_reruns(tmp_path):
    run = hhme.load(STORED / "result-1.nc")
    saving.write_source(run.source, tmp_path)
    np.testing.assert_allclose(hhme.Scenario.load(tmp_path).run().shares, run.shares, 1e-4, 1e-9)


def test_sweep_of_format_1_still_opens():
    sweep = hhme.load(STORED / "sweep-1.nc")
    days = (datetime.date(2020, 12, 6), datetime.date(2020, 12, 11))
    assert sweep.axes == {"controls.0.start": days, "controls.0.between": (0.4, -1)}
    frame, rows = sweep.to_frame(), read_csv(STORED / "sweep-1.csv")
    assert frame.status.tolist() == ["ok", "failed", "ok", "failed"]
    assert frame.error.tolist() == [row["error"] for row in rows]
    assert frame["peak_date.R"][0].date() == datetime.date(2021, 1, 10)
    for path in sweep.quantities:
        name = ".".join(path)
        np.testing.assert_array_equal(frame[name], [float(row[name] or "nan") for row in rows])
