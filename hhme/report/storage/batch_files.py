"""The files of a finished sweep or ensemble."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hhme.report.data.ensemble_data import EnsembleData, bands_table
from hhme.report.data.sobol import main_indices
from hhme.report.data.sweep_data import SweepData
from hhme.report.formatting import Columns
from hhme.report.storage import ensemble_dataset, netcdf, saving, sweep_dataset
from hhme.report.storage.csv_writer import write_csv
from hhme.report.views import (
    canvas,
    ensemble_page,
    ensemble_plots,
    ensemble_tables,
    html_page,
    sweep_page,
)


def write_sweep(sweep: SweepData, draft: Path) -> None:
    netcdf.write_netcdf("sweep", sweep_dataset.to_contents(sweep), draft / saving.SWEEP)
    with canvas.for_files():
        html_page.write(sweep_page.page(sweep), draft)


def write_ensemble(ensemble: EnsembleData, draft: Path) -> None:
    netcdf.write_netcdf("ensemble", ensemble_dataset.to_contents(ensemble), draft / saving.ENSEMBLE)
    indices, figures = main_indices(ensemble), draft / "figures"
    with canvas.for_files():
        page = ensemble_page.page(ensemble, indices=indices)
        drawn = html_page.write(page, draft)
        if len(ensemble.errors) == len(ensemble):
            return
        for name, file in ensemble_plots.fan_files(ensemble).items():
            if file not in drawn:
                canvas.save_png(
                    ensemble_plots.stored_fan(ensemble, page.words, name), figures / file
                )
        for name, file in ensemble_plots.file_names(list(indices), "sobol_").items():
            if file not in drawn:
                title = ensemble_tables.figure_name(ensemble, page.words, name)
                bars = ensemble_plots.sobol_bars(indices[name], page.words, title)
                canvas.save_png(bars, figures / file)
    write_csv(bands_table(ensemble), draft / saving.BANDS)
    if indices:
        write_csv(_in_one_table(indices), draft / saving.SENSITIVITY)


def _in_one_table(indices: Mapping[str, Columns]) -> Columns:
    tables = [
        {"figure": np.full(len(own["key"]), name, object), **own} for name, own in indices.items()
    ]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
