"""Opening stored results, sweeps, ensembles and fits."""

from functools import partial
from pathlib import Path
from typing import Any

from hhme.errors import InputError
from hhme.report.ensemble import Ensemble
from hhme.report.fit_result import FitResult
from hhme.report.result import Result
from hhme.report.storage import fit_files
from hhme.report.storage.output_folder import PathLike, read_manifest
from hhme.report.storage.saving import ENSEMBLE, RESULT, SWEEP
from hhme.report.sweep_result import SweepResult

_FILES = {"result": RESULT, "sweep": SWEEP, "ensemble": ENSEMBLE, "fit": fit_files.FIT}


def load(path: PathLike) -> Result | SweepResult | Ensemble | FitResult:
    """Open a stored result, sweep or ensemble.

    Parameters
    ----------
    path
        Its folder, or its NetCDF file.
    """
    file = _stored_file(Path(path))

    from hhme.report.storage import ensemble_dataset, netcdf, result_dataset, sweep_dataset

    readers: dict[str, Any] = {
        "result": partial(result_dataset.from_contents, Result),
        "sweep": lambda found: SweepResult(**sweep_dataset.stored_fields(found, file.parent)),
        "ensemble": lambda found: Ensemble(**ensemble_dataset.stored_fields(found, file.parent)),
        "fit": lambda found: FitResult(**fit_files.stored_fields(found)),
    }
    return netcdf.read_netcdf(file, readers)


def _stored_file(path: Path) -> Path:
    try:
        if path.is_file():
            return path
        if not path.is_dir():
            raise InputError(f"{path}: there is no such file or folder")
        present = [name for name in _FILES.values() if (path / name).is_file()]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(present) == 1:
        return path / present[0]
    manifest = read_manifest(path)
    if manifest and present:
        return path / _FILES.get(manifest.kind, RESULT)
    if present:
        raise InputError(f"{path} holds both {' and '.join(present)}: name one of them")
    if manifest and manifest.kind in ("sweep", "ensemble", "fit"):
        raise InputError(f"{path} holds an unfinished {manifest.kind}: run it again to finish it")
    raise InputError(
        f"{path} holds no {RESULT} or {SWEEP}. `hhme run SCENARIO --out DIR` stores a result."
    )
