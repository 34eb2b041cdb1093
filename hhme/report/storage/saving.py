"""Saving a result or a comparison as a folder."""

from pathlib import Path

from hhme.errors import InputError
from hhme.report.data.comparison_data import ComparisonData
from hhme.report.data.result_data import ResultData, Source
from hhme.report.formatting import REPORT
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import (
    MANIFEST,
    PathLike,
    check_room,
    publishing,
    stays_inside,
)
from hhme.report.views import comparison_tables, frames

RESULT, SWEEP, SCENARIO = "result.nc", "sweep.nc", "scenario.toml"
COMPARISON = "comparison.csv"
ENSEMBLE, DRAWS, BANDS, SENSITIVITY = "ensemble.nc", "draws.csv", "bands.csv", "sensitivity.csv"
_FIGURES = ("prevalence", "incidence", "cumulative_infections", "attack_ratio", "calibration")
_NAMES = (
    RESULT,
    REPORT,
    *(f"{table}.csv" for table in frames.TABLES),
    *(f"figures/{figure}.png" for figure in _FIGURES),
)


def check_free(folder: PathLike, overwrite: bool = False) -> None:
    """Refuse, before any work, a folder in which a scenario's result could not be saved."""
    check_room(Path(folder), (*_NAMES, SCENARIO), overwrite)


def save_result(result: ResultData, folder: PathLike, overwrite: bool) -> None:
    from hhme.report.storage import netcdf, result_dataset
    from hhme.report.views import canvas, html_page, result_page, result_plots

    check_room(Path(folder), _NAMES, overwrite)
    with publishing(Path(folder), "result", RESULT, overwrite) as draft, canvas.for_files():
        netcdf.write_netcdf("result", result_dataset.to_contents(result), draft / RESULT)
        for name, table in frames.TABLES.items():
            write_csv(table(result), draft / f"{name}.csv")
        page = result_page.page(result)
        by_class = result_plots.plot(result, page.words, "prevalence")
        canvas.save_png(by_class, draft / "figures" / "prevalence.png")
        html_page.write(page, draft)
        write_source(result.source, draft)


def write_source(source: Source | None, draft: Path) -> None:
    if source is None:
        return
    (draft / SCENARIO).write_bytes(source.text.encode())
    for name, content in source.inputs.items():
        if not stays_inside(name) or name == MANIFEST or (draft / name).exists():
            raise InputError(f"an input of {source.name!r} cannot be stored as {name!r}")
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(content)


def save_comparison(comparison: ComparisonData, folder: PathLike, overwrite: bool) -> None:
    from hhme.report.views import canvas, comparison_page, html_page

    with publishing(Path(folder), "comparison", COMPARISON, overwrite) as draft, canvas.for_files():
        write_csv(comparison_tables.columns(comparison), draft / COMPARISON)
        html_page.write(comparison_page.page(comparison), draft)
