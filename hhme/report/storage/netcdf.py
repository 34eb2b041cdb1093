"""Stored datasets: labelled arrays, an exact record of all text, a format version, a checksum.

HDF5 never opens a file itself. It would need file locks, which many clusters lack, and it crashes
the process after a failed write.
"""

import hashlib
import io
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import h5netcdf
import numpy as np
import xarray as xr

from hhme.errors import InputError
from hhme.report.data.result_data import Source
from hhme.report.formatting import printable
from hhme.report.version import FORMAT, check_format

Stored = TypeVar("Stored")
_INPUTS = "scenario_inputs"
_SEAL = b"\nhhme sha256 "


class Contents(NamedTuple):
    dataset: xr.Dataset
    record: dict[str, Any]
    """Names and settings as plain data. Labels in the dataset are only their printable form."""
    source: Source | None


def labels(names: Any) -> np.ndarray:
    return np.array([printable(name) for name in names], dtype=str)


def write_netcdf(kind: str, contents: Contents, path: Path) -> None:
    dataset, record, source = contents
    dataset = dataset.copy()
    if source is not None:
        lengths = [[name, len(content)] for name, content in source.inputs.items()]
        record = {**record, "source": {"name": source.name, "text": source.text, "inputs": lengths}}
        if joined := b"".join(source.inputs.values()):
            dataset[_INPUTS] = ("byte", np.frombuffer(joined, np.uint8))
    numeric = [str(name) for name, v in dataset.variables.items() if v.dtype.kind in "fiu"]
    dataset.attrs |= {
        "kind": kind,
        "format_version": FORMAT,
        "record": json.dumps({**record, "checked": numeric}),
    }
    dataset.attrs["checksum"] = _checksum(dataset, numeric)
    encoding: dict[str, dict[str, Any]] = {
        name: {"zlib": True, "complevel": 1} for name in numeric if dataset[name].size > 10_000
    }
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file), encoding=encoding)
    with image.getbuffer() as content, path.open("wb") as target:
        target.write(content)
        # HDF5 can loop for ever on a damaged file, so there is a check that needs no HDF5.
        target.write(_SEAL + hashlib.sha256(content).hexdigest().encode())


def _seal_is_broken(path: Path) -> bool:
    """A tool that rewrites the file drops the seal. The checksum of the contents still applies."""
    with path.open("rb") as file:
        left = file.seek(max(file.seek(0, os.SEEK_END) - len(_SEAL) - 64, 0))
        if not (seal := file.read()).startswith(_SEAL):
            return False
        file.seek(0)
        digest = hashlib.sha256()
        while block := file.read(min(left, 2**20)):
            digest.update(block)
            left -= len(block)
    return seal != _SEAL + digest.hexdigest().encode()


def read_netcdf(path: Path, readers: Mapping[str, Callable[[Contents], Stored]]) -> Stored:
    """What the reader for the file's kind makes of it."""
    changed = InputError(f"{path} is damaged or was edited: its checksum does not match")
    try:
        if _seal_is_broken(path):
            raise changed
    except PermissionError:
        raise InputError(f"{path}: no permission to read it") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    try:
        with (
            path.open("rb") as stream,
            xr.open_dataset(stream, engine="h5netcdf", decode_cf=False, phony_dims="sort") as file,
        ):
            attrs = file.attrs
            if "format_version" not in attrs or "hhme_version" not in attrs:
                raise InputError(f"{path} is not a result or sweep stored by hhme")
            check_format(int(attrs["format_version"]), path, printable(attrs["hhme_version"]))
            dataset = file.load()
        record = json.loads(attrs["record"])
        if attrs["checksum"] != _checksum(dataset, record["checked"]):
            raise changed
        return readers[attrs["kind"]](Contents(dataset, record, _source(dataset, record)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a broken HDF5 file can raise nearly anything
        raise InputError(f"{path} is damaged, or is not a NetCDF file stored by hhme") from error


def _checksum(dataset: xr.Dataset, names: list[str]) -> str:
    digest = hashlib.sha256(dataset.attrs["record"].encode())
    for name in names:
        digest.update(np.ascontiguousarray(dataset[name].values, dtype="<f8").data)
    return digest.hexdigest()


def _source(dataset: xr.Dataset, record: Mapping[str, Any]) -> Source | None:
    if (source := record.get("source")) is None:
        return None
    joined = dataset[_INPUTS].values.tobytes() if _INPUTS in dataset else b""
    inputs, first = {}, 0
    for name, length in source["inputs"]:
        inputs[name], first = joined[first : first + length], first + length
    return Source(source["name"], source["text"], inputs)
