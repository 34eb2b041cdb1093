"""A user's own draws: a mapping, a data frame, a CSV file, or an ensemble or a fit."""

import csv
import io
import math
import os
import tomllib
import warnings
from collections.abc import Container, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.errors import HhmeWarning, InputError
from hhme.read.text import read_text
from hhme.report.data.fit_data import FitData
from hhme.report.ensemble import Ensemble
from hhme.report.loading import load
from hhme.report.storage import saving
from hhme.report.storage.fit_files import FIT
from hhme.report.storage.output_folder import MANIFEST, read_manifest


def read_draws(table: Any) -> tuple[dict[str, Floats], str, bool]:
    """The values of each dotted key, the table's name in messages, and whether hhme made it."""
    if isinstance(table, Ensemble):
        return dict(table.draws), "the ensemble", True
    if isinstance(table, FitData):
        if table.draws is None:
            raise InputError("this fit has no draws: fit it with sample=True")
        _warn_if_unconverged(table, "the fit")
        return _from_columns({key: table.draws[key] for key in table.parameters}), "the fit", True
    if not isinstance(table, str | os.PathLike):
        return _from_columns(table), "table", False
    path = Path(table)
    if path.name == saving.DRAWS and os.path.isfile(path.parent / MANIFEST):
        path = path.parent
    if os.path.isdir(path):
        return _from_folder(path), str(table), True
    return _from_csv(path), str(table), False


def _from_folder(folder: Path) -> dict[str, Floats]:
    manifest = read_manifest(folder)
    if manifest and manifest.kind == "ensemble" and isinstance(found := load(folder), Ensemble):
        return dict(found.draws)
    if not (folder / saving.DRAWS).is_file():
        advice = ": fit it with --sample" if manifest and manifest.kind == "fit" else ""
        raise InputError(f"{folder} has no {saving.DRAWS}{advice}")
    if (folder / FIT).is_file() and isinstance(fit := load(folder / FIT), FitData):
        _warn_if_unconverged(fit, f"the fit in {folder}")
    if not (folder / saving.SCENARIO).is_file():
        return _from_csv(folder / saving.DRAWS)
    try:
        keys = list(tomllib.loads(read_text(folder / saving.SCENARIO)).get("uncertain", ()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{folder / saving.SCENARIO}: this is not valid TOML: {error}") from None
    return _from_csv(folder / saving.DRAWS, keys)


def _warn_if_unconverged(fit: FitData, name: str) -> None:
    if not fit.converged:
        message = f"{name} did not converge, so projections from its draws cannot be trusted"
        warnings.warn(message, HhmeWarning, stacklevel=2)


def _from_csv(path: Path, keys: list[str] | None = None) -> dict[str, Floats]:
    """All columns, or only those for `keys` and for entries within them."""
    reader = csv.reader(io.StringIO(read_text(path)), skipinitialspace=True)
    try:
        header = [name.strip() for name in next(reader, [])]
        wanted = [name for name in header if keys is None or _is_within(name, keys)]
        columns: dict[str, list[float]] = {name: [] for name in wanted}
        if len(columns) < len(wanted):
            twice = next(name for name in wanted if wanted.count(name) > 1)
            raise InputError(f"{path}, line 1: the column {twice!r} appears twice")
        for row in filter(any, reader):
            place = f"{path}, line {reader.line_num}"
            if len(row) != len(header):
                raise InputError(f"{place}: {len(row)} cells, under {len(header)} column names")
            for name, cell in zip(header, row, strict=True):
                if name in columns:
                    columns[name].append(_cell(cell, place, name))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    if not any(columns.values()):
        raise InputError(f"{path}: it needs a header of dotted keys, and a row for each draw")
    return {name: np.array(values) for name, values in columns.items()}


def _is_within(name: str, keys: Container[str]) -> bool:
    parts = name.split(".")
    return any(".".join(parts[:depth]) in keys for depth in range(1, len(parts) + 1))


def _cell(text: str, place: str, name: str) -> float:
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place} ({name}): {text!r:.40} is not a finite number")
    return value


def _from_columns(table: Mapping[str, Any]) -> dict[str, Floats]:
    if not hasattr(table, "items"):
        raise InputError(f"table must map dotted keys to values, or be a path, not {table!r:.60}")
    columns: dict[str, Floats] = {}
    for key, given in table.items():
        if not isinstance(key, str) or key in columns:
            raise InputError(f"table: {key!r} must be a dotted key, and appear once")
        if isinstance(given, str | Mapping) or not np.iterable(given):
            raise InputError(f"table, {key}: must be a list of numbers, not {given!r:.60}")
        values = list(given)
        for row, value in enumerate(values):
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"table, {key}, draw {row}: {value!r:.40} is not a finite number")
        columns[key] = np.array(values, np.float64)
    lengths = {len(values) for values in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError("table must have one or more columns, all with the same number of draws")
    return columns
