"""A declared field is stored, tabulated and compared with no code of its own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import hhme
from hhme.arrays import Floats
from hhme.report.data.quantity import Quantity
from hhme.report.storage import netcdf, result_dataset
from hhme.report.views import overview
from report.runs import assert_same

SHOWN = {"summary": True, "series": True}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Extended(hhme.Result):
    r_new: Annotated[Floats | None, Quantity("day", "", **SHOWN)] = None
    doses: Annotated[float | None, Quantity("", "", summary=True)] = None
    beds: Annotated[Mapping[str, Floats] | None, Quantity("ward day class", "", **SHOWN)] = None


def load_as(kind, path):
    return netcdf.read_netcdf(path, {"result": lambda x: result_dataset.from_contents(kind, x)})


@pytest.fixture(scope="module")
def extended(result):
    beds = {"general": 0.1 * result.infection_totals, "icu": 0.01 * result.infection_totals}
    own = {field.name: getattr(result, field.name) for field in fields(result)}
    return Extended(**own, r_new=2 - result.days / 120, doses=0.25, beds=beds)


def test_new_fields_come_back_exactly(extended, tmp_path):
    run = replace(
        extended,
        growth_rate_day_0=-0.1,
        r_star_day_0=float("inf"),
        population=replace(extended.population, understood="one row for each <household>"),
        mixing=replace(extended.mixing, understood="rows get infected"),
    )
    netcdf.write_netcdf("result", result_dataset.to_contents(run), tmp_path / "result.nc")
    again = load_as(Extended, tmp_path / "result.nc")
    assert_same(run, again)
    assert dict(overview.assumptions(again).rows)["Contacts read as"] == "rows get infected"


def test_an_older_file_opens_without_them():
    stored = Path(__file__).parent / "stored"
    run = load_as(Extended, stored / "result-1.nc")
    assert run.r_new is run.doses is run.beds is run.growth_rate_day_0 is None
    assert run.summary() == json.loads((stored / "result-1.json").read_text())


def test_new_fields_are_in_tables_and_comparisons(extended):
    adults = 0.01 * extended.cumulative_infections("adults")
    series = extended.to_frame().set_index(["quantity", "class"]).sort_index().value
    np.testing.assert_array_equal(series["r_new", "all"], extended.r_new)
    np.testing.assert_allclose(series["beds.icu", "adults"], adults)
    np.testing.assert_allclose(series["beds.icu", "all"], 0.01 * extended.cumulative_infections())
    row = hhme.compare(extended, extended).to_frame().iloc[1]
    assert (row["r_new"], row["doses"], row["beds.icu.adults"]) == (1, 0.25, adults[-1])
