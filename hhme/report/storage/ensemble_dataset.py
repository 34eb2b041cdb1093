"""An ensemble as a labelled dataset, and back."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hhme.report.data.curves import Curve
from hhme.report.data.ensemble_data import DRAW, Bands, EnsembleData
from hhme.report.data.result_data import Span
from hhme.report.formatting import dates
from hhme.report.storage import sweep_dataset
from hhme.report.storage.netcdf import Contents, labels


def to_dataset(ensemble: EnsembleData, curves: bool = False) -> xr.Dataset:
    return _with_bands(ensemble, sweep_dataset.to_dataset(ensemble, curves))


def _with_bands(ensemble: EnsembleData, dataset: xr.Dataset) -> xr.Dataset:
    days, curves, figures = ensemble.all_bands
    axes, places = sweep_dataset.curve_axes(curves)
    bands = np.full((*map(len, axes.values()), len(figures), len(days)), np.nan)
    for column, values in enumerate(figures.values()):
        bands[(*places, column)] = values
    dataset = dataset.assign_coords(
        **axes, day=days, statistic=labels(figures), key=labels(ensemble.draws)
    )
    if ensemble.start_date is not None:
        dataset.coords["date"] = ("day", dates(ensemble.start_date, days))
    dataset["drawn"] = ((DRAW, "key"), np.column_stack(list(ensemble.draws.values())))
    dataset["bands"] = ((*axes, "statistic", "day"), bands)
    return dataset.assign_attrs(sampling=ensemble.sampling)


def to_contents(ensemble: EnsembleData) -> Contents:
    dataset, record, source = sweep_dataset.to_contents(ensemble)
    record |= {
        "keys": [],
        "values": [],
        "drawn_keys": list(ensemble.draws),
        "sampling": ensemble.sampling,
        "seed": ensemble.seed,
        "policies": ensemble.policies,
        "curves": ensemble.all_bands.curves,
        "statistics": list(ensemble.all_bands.figures),
    }
    return Contents(_with_bands(ensemble, dataset), record, source)


def stored_fields(contents: Contents, folder: Path) -> dict[str, Any]:
    """The fields of the ensemble that was stored as `contents` in `folder`."""
    dataset, record, _ = contents
    curves = [Curve(*curve) for curve in record["curves"]]
    bands = dataset["bands"].values[sweep_dataset.curve_axes(curves)[1]]
    figures = {
        name: bands[:, column].astype(int if name == "draws" else float)
        for column, name in enumerate(record["statistics"])
    }
    return sweep_dataset.stored_fields(contents, folder) | {
        "axes": {DRAW: range(dataset.sizes[DRAW])},
        "draws": dict(zip(record["drawn_keys"], dataset["drawn"].values.T.copy(), strict=True)),
        "sampling": record["sampling"],
        "seed": record["seed"],
        "policies": tuple(Span(*span) for span in record["policies"]),
        "stored_bands": Bands(dataset["day"].values, curves, figures),
    }
