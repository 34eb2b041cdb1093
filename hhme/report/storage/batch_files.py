"""The files of a finished sweep or ensemble."""

import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from hhme.errors import HhmeWarning, InputError
from hhme.report.data.ensemble_data import SALTELLI, EnsembleData, bands_table, main_figures
from hhme.report.data.sobol import sobol_table
from hhme.report.data.spread import INTERVALS, spread
from hhme.report.data.sweep_data import SweepData, head_counts
from hhme.report.storage import ensemble_dataset, netcdf, saving, sweep_dataset
from hhme.report.storage.csv_writer import write_csv
from hhme.report.views import canvas, ensemble_plots, sweep_plots

# Each figure takes as long as some dozens of draws.
_DRAWN_ON_REQUEST = ("r_t_home", "r_t_outside", "share_infected_at_home", "households_infected")


def write_sweep(sweep: SweepData, draft: Path) -> None:
    netcdf.write_netcdf("sweep", sweep_dataset.to_contents(sweep), draft / saving.SWEEP)
    with canvas.for_files():
        for quantity, name in sweep_plots.file_names(sweep).items():
            figure = sweep_plots.plot(sweep, quantity, None, None, {}, None)
            canvas.save_png(figure, draft / "figures" / name)


def write_ensemble(ensemble: EnsembleData, draft: Path) -> None:
    netcdf.write_netcdf("ensemble", ensemble_dataset.to_contents(ensemble), draft / saving.ENSEMBLE)
    if len(ensemble.errors) == len(ensemble):
        return
    write_csv(bands_table(ensemble), draft / saving.BANDS)
    with canvas.for_files():
        _draw_fans(ensemble, draft / "figures")
        if ensemble.sampling == SALTELLI:
            _write_indices(ensemble, draft)


def _draw_fans(ensemble: EnsembleData, folder: Path) -> None:
    _, curves, figures = ensemble.all_bands
    rows = {curve.name: row for row, curve in enumerate(curves) if curve.of is None}
    rows = {name: row for name, row in rows.items() if name not in _DRAWN_ON_REQUEST}
    label = ensemble_plots.median_label(len(ensemble) - len(ensemble.errors), len(ensemble))
    for name, file in ensemble_plots.file_names(list(rows)).items():
        curve, fan = curves[rows[name]], {n: values[rows[name]] for n, values in figures.items()}
        if people := curve.per_person and ensemble.has_head_count:
            heads = head_counts(ensemble, None)
            if np.nanmin(heads) < np.nanmax(heads):
                fan = spread(ensemble.series(name, people=True))
            else:
                fan = {n: np.nanmax(heads) * values for n, values in fan.items()}
        figure = ensemble_plots.fan_chart(ensemble, curve, {label: fan}, INTERVALS, people)
        canvas.save_png(figure, folder / file)


def _write_indices(ensemble: EnsembleData, draft: Path) -> None:
    tables = []
    for name, file in ensemble_plots.file_names(main_figures(ensemble), "sobol_").items():
        # A figure that does not vary has no indices, and failed draws are announced anyway.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=HhmeWarning):
            indices = sobol_table(ensemble, name)
            tables.append({"figure": np.full(len(ensemble.draws), name, object), **indices})
            canvas.save_png(ensemble_plots.sobol_bars(indices, name), draft / "figures" / file)
    if tables:
        columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        write_csv(columns, draft / saving.SENSITIVITY)
