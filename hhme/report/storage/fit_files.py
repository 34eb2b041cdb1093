"""A fit as a folder, and as the dataset in it."""

import datetime
import json
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.report.data.fit_data import Band, FitData, FittedTable, table_columns
from hhme.report.formatting import REPORT
from hhme.report.storage import saving
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import PathLike, check_room, publishing
from hhme.report.version import package_version
from hhme.report.views import fit_tables

if TYPE_CHECKING:
    from hhme.report.storage.netcdf import Contents

FIT, AT_MODE = "fit.nc", "mode.toml"
NAMES = (FIT, REPORT, saving.DRAWS, AT_MODE, "parameters.csv", "derived.csv", "series.csv")
_RECORDED = ("scenario_at_mode", "seed", "parameters", "derived", "converged")
_LISTS = ("log_likelihoods", "observations", "warnings", "classes", "day_keys")


def save_fit(fit: FitData, folder: PathLike, overwrite: bool, kept: Collection[str] = ()) -> None:
    """The files in `kept` stay as they are."""
    from hhme.report.storage import netcdf
    from hhme.report.views import canvas, fit_page, fit_plots, html_page

    check_room(Path(folder), NAMES, overwrite)
    with publishing(Path(folder), "fit", FIT, overwrite, kept) as draft, canvas.for_files():
        netcdf.write_netcdf("fit", to_contents(fit), draft / FIT)
        for name, columns in fit_tables.named_columns(fit).items():
            write_csv(columns, draft / f"{name}.csv")
        for number, table in enumerate(fit.tables):
            write_csv(table_columns(fit, table), draft / f"fitted-{number}.csv")
        html_page.write(page := fit_page.page(fit), draft)
        for kind, plot in fit_plots.kinds(fit).items():
            canvas.save_png(plot(fit, page.words), draft / "figures" / f"{kind}.png")
        (draft / AT_MODE).write_bytes(fit.scenario_at_mode.encode())
        saving.write_source(fit.source, draft)


def to_contents(fit: FitData) -> "Contents":
    import xarray as xr

    from hhme.report.storage.netcdf import Contents, labels

    dataset = xr.Dataset(attrs={"hhme_version": package_version()})
    dataset["day"] = ("day", fit.days)
    for name, band in fit.series.items():
        dataset[name] = (("estimate", "day"), np.array(band))
    dataset["estimate"] = ("estimate", labels(Band._fields))
    if fit.draws is not None:
        dataset["column"] = ("column", labels(fit.draws))
        dataset["draws"] = (("draw", "column"), np.column_stack(list(fit.draws.values())))
    for number, table in enumerate(fit.tables):
        for name, column in table.figures.items():
            dataset[f"fitted_{number}_{name}"] = (f"row_{number}", column)
    record = {name: getattr(fit, name) for name in (*_RECORDED, *_LISTS)} | {
        "start_date": fit.start_date and fit.start_date.isoformat(),
        "series": list(fit.series),
        "draws": None if fit.draws is None else list(fit.draws),
        "tables": [table._replace(figures=list(table.figures)) for table in fit.tables],  # type: ignore[arg-type]
    }
    plain = json.dumps(record, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))
    return Contents(dataset, json.loads(plain), fit.source)


def stored_fields(contents: "Contents") -> dict[str, Any]:
    dataset, record, source = contents
    draws = None
    if record["draws"] is not None:
        draws = dict(zip(record["draws"], dataset["draws"].values.T, strict=True))
        draws |= {name: draws[name].astype(np.int64) for name in ("chain", "step")}
    tables = (
        FittedTable(
            entry,
            title,
            {name: np.array(column) for name, column in labels.items()},
            {name: dataset[f"fitted_{number}_{name}"].values for name in figures},
        )
        for number, (entry, title, labels, figures) in enumerate(record["tables"])
    )
    return {
        **{name: record[name] for name in _RECORDED},
        **{name: tuple(record.get(name, ())) for name in _LISTS},
        "source": source,
        "draws": draws,
        "tables": tuple(tables),
        "start_date": record["start_date"] and datetime.date.fromisoformat(record["start_date"]),
        "days": dataset["day"].values,
        "series": {name: Band(*dataset[name].values) for name in record["series"]},
    }
