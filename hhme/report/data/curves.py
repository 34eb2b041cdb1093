"""The curves of many runs, in a file, so that memory does not grow with their number.

The file has a record for each run, in the order in which they finished: a line of JSON, with the
`days` and the `series`, and then a row of little-endian doubles for each series.
"""

import json
import os
import tempfile
import threading
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import InputError, unknown_name
from hhme.report.data.named_series import named_series
from hhme.report.data.result_data import ResultData

CURVES = "curves.bin"
_BYTES_IN_MEMORY = 2**25
_BYTES_AT_ONCE = 2**26
_SAME_DAY = 9  # decimal places
_ADVICE = "To restore the curves, run the command that made the folder again"

Reader = Callable[[int, int], bytes]


class Curve(NamedTuple):
    """A series among the class `of`, or among everyone if that is None."""

    name: str
    of: str | None
    per_person: bool
    daily: bool


class Place(NamedTuple):
    """Where a record lies in the file, in bytes, and its CRC-32."""

    offset: int
    length: int
    crc32: int


def curves_record(result: ResultData) -> bytes:
    """Every series of a run, for everyone and for each class."""
    counts: list[tuple[str, int, bool, bool]] = []
    rows = []
    pooling = result.class_shares[None]
    if len(result.classes) > 1:
        pooling = np.concatenate([pooling, np.eye(len(result.classes))])
    for name, (values, per_person, daily, whole) in named_series(result).items():
        if name == "incidence" and values is result.infection_rates:
            continue
        found = pooling @ values.T if values.ndim == 2 else values[None]
        if whole is not None:
            whole = pooling @ whole.T
            found = np.divide(found, whole, out=np.full_like(found, np.nan), where=whole > 0)
        counts.append((name, len(found), per_person, daily))
        rows.append(found)
    line = _layout_line(result.days.tobytes(), result.classes, tuple(counts))
    return line + np.concatenate(rows, dtype="<f8").tobytes()


@lru_cache(maxsize=4)
def _layout_line(
    days: bytes, classes: tuple[str, ...], counts: tuple[tuple[str, int, bool, bool], ...]
) -> bytes:
    """`counts` has each series, its number of rows, and whether it is per person and per day."""
    curves = [Curve(name, of, *unit) for name, n, *unit in counts for of in (None, *classes)[:n]]
    layout = {"days": np.frombuffer(days).tolist(), "classes": classes, "series": curves}
    return json.dumps(layout, separators=(",", ":")).encode() + b"\n"


class CurveFile:
    """The file at `path`, or without one a temporary file that goes when this does."""

    def __init__(self, path: Path | None = None) -> None:
        self.path, self._lock = path and path.absolute(), threading.Lock()
        if path is None:
            self._temporary = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
            weakref.finalize(self, self._temporary.close)

    def _opened(self, mode: str) -> AbstractContextManager[IO[bytes]]:
        return nullcontext(self._temporary) if self.path is None else self.path.open(mode)

    def append(self, record: bytes) -> Place:
        with self._lock, self._opened("ab") as file:
            offset = file.seek(0, os.SEEK_END)
            file.write(record)
        return Place(offset, len(record), zlib.crc32(record))

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """A function from an offset and a length to those bytes."""
        with self._opened("rb") as file:

            def read(offset: int, length: int) -> bytes:
                with self._lock:
                    file.seek(offset)
                    return file.read(length)

            yield read

    def read(self, places: Sequence[Sequence[int]]) -> Iterator[bytes | None]:
        """The record at each place, or None if it is damaged."""
        with self.reading() as read:
            yield from (_whole_record(read, *place) for place in places)


def _whole_record(read: Reader, offset: int, length: int, crc32: int) -> bytes | None:
    record = read(offset, length)
    return record if zlib.crc32(record) == crc32 else None


class _Layout(NamedTuple):
    days: Floats
    classes: list[str]
    rows: dict[Curve, int]


class Curves:
    """`places` has a row for each run, as a `Place`. A run with no curves has a length of 0."""

    def __init__(self, file: CurveFile, places: NDArray[np.int64]) -> None:
        self.file, self.places = file, places

    @cached_property
    def days(self) -> Floats:
        """Those on which any run has values."""
        return np.unique(np.concatenate([[], *(each.days for each in self._layouts.values())]))

    @cached_property
    def curves(self) -> list[Curve]:
        """Those that any run has."""
        return list(dict.fromkeys(c for layout in self._layouts.values() for c in layout.rows))

    def find(self, name: str, of: str | None) -> Curve:
        names = dict.fromkeys(curve.name for curve in self.curves)
        if name == "incidence" and name not in names:
            name = "infections"
        if name not in names:
            raise unknown_name("series", name, names)
        classes = list(dict.fromkeys(c for each in self._layouts.values() for c in each.classes))
        of = None if of is None else checks.class_name(of, classes)
        for curve in self.curves:
            if curve.name == name and (curve.of == of or len(classes) == 1):
                return curve
        raise InputError(f"{name} is for everyone, and has no value by class")

    def values(self, wanted: Sequence[Curve]) -> Iterator[Floats]:
        """Each curve by run and day, with NaN where a run has none. Few are held at a time."""
        shape = len(self.places), len(self.days)
        at_once = max(_BYTES_AT_ONCE // max(8 * shape[0] * shape[1], 1), 1)
        with self._reading() as read:
            # Whole records are read once, to check them. Each group then reads only its own rows.
            starts = self._starts(read)
            for first in range(0, len(wanted), at_once):
                group = wanted[first : first + at_once]
                found = np.full((len(group), *shape), np.nan)
                for line, runs in starts.items():
                    self._fill(found, group, self._layouts[line], runs, read)
                yield from (each.copy() for each in found)
                del found

    def _fill(
        self,
        found: Floats,
        group: Sequence[Curve],
        layout: _Layout,
        starts: Mapping[int, int],
        read: Reader,
    ) -> None:
        """Those curves of the group that the layout has, in the runs that have this layout."""
        which = np.array([i for i, curve in enumerate(group) if curve in layout.rows], int)
        if not len(which):
            return
        rows, width = np.array([layout.rows[group[i]] for i in which]), len(layout.days)
        skipped, length = 8 * width * int(rows.min()), 8 * width * int(np.ptp(rows) + 1)
        rows -= rows.min()
        columns: Any = slice(None)
        if width < len(self.days):
            which, columns = which[:, None], np.searchsorted(self.days, layout.days)
        for run, start in starts.items():
            table = np.frombuffer(read(start + skipped, length), "<f8").reshape(-1, width)
            found[which, run, columns] = table[rows]

    @cached_property
    def _layouts(self) -> dict[bytes, _Layout]:
        layouts = {}
        with self._reading() as read:
            lines = list(self._starts(read))
        for line in lines:
            given = json.loads(line)
            rows = {Curve(*curve): row for row, curve in enumerate(given["series"])}
            layouts[line] = _Layout(np.round(given["days"], _SAME_DAY), given["classes"], rows)
        return layouts

    def _starts(self, read: Reader) -> dict[bytes, dict[int, int]]:
        """By first line and then by run, the offset of a record's numbers. Each must be whole."""
        starts: dict[bytes, dict[int, int]] = {}
        for run, (offset, length, crc32) in enumerate(self.places.tolist()):
            if length:
                if (record := _whole_record(read, offset, length, crc32)) is None:
                    raise InputError(f"{self.file.path} is damaged or was replaced. {_ADVICE}")
                line = record[: record.index(b"\n")]
                starts.setdefault(line, {})[run] = offset + len(line) + 1
        return starts

    @contextmanager
    def _reading(self) -> Iterator[Reader]:
        try:
            with self.file.reading() as read:
                yield read
        except OSError as error:
            raise InputError(f"cannot read {self.file.path}: {error.strerror}. {_ADVICE}") from None
