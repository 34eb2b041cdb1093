"""A sweep as a labelled dataset, and back."""

import pathlib
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from hhme.report.data.curves import CURVES, Curve, CurveFile, Curves
from hhme.report.data.quantity import quantities
from hhme.report.data.result_data import ResultData
from hhme.report.data.sweep_data import SweepData, axis_values, remarks
from hhme.report.formatting import printable, unused
from hhme.report.storage.netcdf import Contents, labels

Path = tuple[str, ...]
_PLACES = "curve_places"
_DIMENSIONS = {
    **{q.name: tuple(a for a in q.axes if a != "day") for q in quantities(ResultData).values()},
    "cumulative_infections": (),
    "final": ("compartment",),
    "final_by_class": ("class", "compartment"),
    "secondary_attack_ratio": ("size",),
    "share_by_variant": ("variant",),
    "triggered": ("control", "switch"),
    "by_class": ("class",),
    "outcome_total": ("outcome",),
    "outcome_total_by_class": ("outcome", "class"),
    "outcome_peak_occupancy": ("outcome",),
    "outcome_peak_occupancy_day": ("outcome",),
}


def _regular(path: Path) -> Path:
    """The name of a variable, and then labels. All paths into one variable are equally long."""
    match path:
        case ("people", *inner):
            name, *keys = _regular(tuple(inner))
            return (f"people_{name}", *keys)
        case ("outcomes", outcome, figure, *keys):
            return (f"outcome_{figure}", outcome, *keys)
    return path


class _Layout:
    """Where each quantity lies: in the variable of its first key, at the labels of its others."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.labels: dict[str, list[str]] = defaultdict(list)
        self.dimensions: dict[str, Path] = {}
        for name, *keys in map(_regular, paths):
            unnamed = tuple(f"{name}_{number}" for number in range(len(keys)))
            self.dimensions[name] = _DIMENSIONS.get(name.removeprefix("people_"), unnamed)
            for dimension, key in zip(self.dimensions[name], keys, strict=True):
                if key not in self.labels[dimension]:
                    self.labels[dimension].append(key)
        if "size" in self.labels:
            self.labels["size"].sort(key=int)

    def place(self, path: Path) -> tuple[str, tuple[Any, ...]]:
        """The variable, and the index into it."""
        name, *keys = _regular(path)
        pairs = zip(self.dimensions[name], keys, strict=True)
        return name, (..., *(self.labels[dimension].index(key) for dimension, key in pairs))


def to_dataset(sweep: SweepData, curves: bool = False) -> xr.Dataset:
    layout, swept = _Layout(sweep.quantities), dict(_swept_coordinates(sweep))
    grid = tuple(swept)
    variables = {
        name: (
            (*grid, *own),
            np.full((*sweep.shape, *(len(layout.labels[d]) for d in own)), np.nan),
        )
        for name, own in layout.dimensions.items()
    }
    for path, values in sweep.quantities.items():
        name, index = layout.place(path)
        variables[name][1][index] = values.reshape(sweep.shape)
    for name, texts in remarks(sweep).items():
        cleaned = np.array([text and printable(text) for text in texts], dtype=object)
        variables[name] = (grid, cleaned.reshape(sweep.shape))
    if not np.isnat(sweep.start_dates).all():
        variables["start_date"] = (grid, sweep.start_dates.astype("M8[s]").reshape(sweep.shape))
    coordinates = {
        dimension: np.array(keys, dtype=int) if dimension == "size" else labels(keys)
        for dimension, keys in layout.labels.items()
    }
    if curves:
        kept = sweep.kept_curves()
        axes, places = curve_axes(kept.curves)
        every = np.full((*sweep.shape, *map(len, axes.values()), len(kept.days)), np.nan)
        for series, group, values in zip(*places, kept.values(kept.curves), strict=True):
            every[..., series, group, :] = values.reshape(*sweep.shape, -1)
        variables["curves"] = ((*grid, *axes, "day"), every)
        coordinates |= {**axes, "day": kept.days}
    attributes = {"title": printable(sweep.source.name), "hhme_version": sweep.hhme_version}
    return xr.Dataset(variables, swept | coordinates, attributes)


def curve_axes(curves: Sequence[Curve]) -> tuple[dict[str, Any], tuple[list[int], list[int]]]:
    """The labels of the dimensions "series" and "among", and each curve's place along them."""
    names = list(dict.fromkeys(curve.name for curve in curves))
    classes = list(dict.fromkeys(curve.of for curve in curves if curve.of is not None))
    axes = {"series": labels(names), "among": labels([unused("everyone", classes), *classes])}
    groups = [None, *classes]
    return axes, ([names.index(c.name) for c in curves], [groups.index(c.of) for c in curves])


def _swept_coordinates(sweep: SweepData) -> Iterator[tuple[str, np.ndarray]]:
    taken: list[str] = []
    for key, values in sweep.axes.items():
        # HDF5 would take a slash in a name for a group.
        taken.append(unused(printable(key).replace("/", "_"), taken))
        array = axis_values(values)
        yield taken[-1], labels(array) if array.dtype == object else array


def to_contents(sweep: SweepData) -> Contents:
    dates, which = np.unique(sweep.start_dates, return_inverse=True)
    record = {
        "hhme_version": sweep.hhme_version,
        "keys": list(sweep.axes),
        # TOML keeps dates apart from text, and whole numbers apart from others.
        "values": [tomli_w.dumps({"values": list(values)}) for values in sweep.axes.values()],
        "quantities": list(sweep.quantities),
        "errors": list(sweep.errors.items()),
        "warnings": sweep.warnings,
        "start_dates": np.datetime_as_string(dates).tolist(),
        "start_date_of_point": which.tolist() if len(dates) > 1 else 0,
    }
    dataset = to_dataset(sweep)
    if sweep.curves is not None:
        dataset[_PLACES] = (("record", "record_field"), sweep.curves.places)
    return Contents(dataset, record, sweep.source)


def stored_fields(contents: Contents, folder: pathlib.Path) -> dict[str, Any]:
    """The fields of the sweep that was stored as `contents` in `folder`."""
    dataset, record, source = contents
    if source is None:
        raise ValueError("a sweep is stored with its scenario")
    paths = [tuple(path) for path in record["quantities"]]
    layout, values = _Layout(paths), [tomllib.loads(text)["values"] for text in record["values"]]
    dates = np.array(record["start_dates"], dtype="datetime64[D]")
    return {
        "axes": dict(zip(record["keys"], map(tuple, values), strict=True)),
        "quantities": {
            path: dataset[name].values[index].flatten()
            for path, (name, index) in zip(paths, map(layout.place, paths), strict=True)
        },
        "errors": dict(record["errors"]),
        "warnings": tuple(record["warnings"]),
        "start_dates": np.full(dataset["status"].size, dates[record["start_date_of_point"]]),
        "source": source,
        "curves": Curves(CurveFile(folder / CURVES), dataset[_PLACES].values)
        if _PLACES in dataset
        else None,
        "hhme_version": record["hhme_version"],
    }
