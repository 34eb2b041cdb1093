"""Opening stored results and sweeps."""

from functools import partial
from pathlib import Path
from typing import Any

from hhme.errors import InputError
from hhme.report.result import Result
from hhme.report.storage.output_folder import PathLike, read_manifest
from hhme.report.storage.saving import RESULT, SWEEP
from hhme.report.sweep_result import SweepResult


def load(path: PathLike) -> Result | SweepResult:
    """Open a stored result or sweep, given its folder or its NetCDF file."""
    file = _stored_file(Path(path))

    from hhme.report.storage import netcdf, result_dataset, sweep_dataset

    readers: dict[str, Any] = {
        "result": partial(result_dataset.from_contents, Result),
        "sweep": lambda contents: SweepResult(**sweep_dataset.stored_fields(contents)),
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
