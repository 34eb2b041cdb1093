"""Saving a result as a folder, and opening stored results and sweeps."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhme.errors import InputError
from hhme.report import frames
from hhme.report.delimited import write_csv
from hhme.report.folder import (
    MANIFEST,
    PathLike,
    check_room,
    publishing,
    read_manifest,
    stays_inside,
)
from hhme.report.result import Result, Source

if TYPE_CHECKING:
    from hhme.report.sweep_result import SweepResult

RESULT, SWEEP, SCENARIO, REPORT = "result.nc", "sweep.nc", "scenario.toml", "report.html"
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


def save(result: Result, folder: PathLike, overwrite: bool) -> None:
    from hhme.report import canvas, dataset, netcdf, page, plots

    check_room(Path(folder), _NAMES, overwrite)
    with publishing(Path(folder), "result", RESULT, overwrite) as draft, canvas.for_files():
        netcdf.write_netcdf("result", dataset.to_contents(result), draft / RESULT)
        for name, table in frames.TABLES.items():
            write_csv(table(result), draft / f"{name}.csv")
        for name in _FIGURES:
            if name != "calibration" or result.calibration.sitp_fitted:
                canvas.save_png(plots.plot(result, name), draft / "figures" / f"{name}.png")
        (draft / REPORT).write_text(page.result_page(result), encoding="utf-8")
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


def load(path: PathLike) -> "Result | SweepResult":
    """Open a stored result or sweep, given its folder or its NetCDF file."""
    file = _stored_file(Path(path))

    from hhme.report import dataset, netcdf, sweep_dataset

    readers: dict[str, Any] = {
        "result": dataset.from_contents,
        "sweep": sweep_dataset.from_contents,
    }
    return netcdf.read_netcdf(file, readers)


def _stored_file(path: Path) -> Path:
    try:
        if path.is_file():
            return path
        if not path.is_dir():
            raise InputError(f"{path}: there is no such file or folder")
        present = [name for name in (RESULT, SWEEP) if (path / name).is_file()]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(present) == 1:
        return path / present[0]
    manifest = read_manifest(path)
    if manifest and present:
        return path / (SWEEP if manifest.kind == "sweep" else RESULT)
    if present:
        raise InputError(f"{path} holds both {RESULT} and {SWEEP}: name one of them")
    if manifest and manifest.kind == "sweep":
        raise InputError(f"{path} holds an unfinished sweep: run it again to finish it")
    raise InputError(
        f"{path} holds no {RESULT} or {SWEEP}. `hhme run SCENARIO --out DIR` stores a result."
    )
