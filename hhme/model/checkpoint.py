"""Checkpoints: a folder from which a projection carries on, on any backend and number of ranks.

Each process writes its shares to a new file. `checkpoint.npz`, which lists those files' pieces and
holds all else, is replaced last, so a run that is killed leaves the old checkpoint or the new.
"""

import os
import re
import secrets
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.backends.backend import Backend
from hhme.enumerate.space import Space
from hhme.equations.readings import Readings
from hhme.errors import CheckpointError
from hhme.files import atomic_path
from hhme.model.identity import Aspect, Identity
from hhme.project.run import Run, Snapshot
from hhme.project.solution import Trace

VERSION = 1
INDEX = "checkpoint.npz"
DEFAULT_SECONDS = 600.0

_OWN_FILE = re.compile(
    r"shares-[0-9a-f]{12}-\d+\.f64"
    r"|\.(shares-[0-9a-f]{12}-\d+|checkpoint)\.[0-9a-f]{8}\.part\.(f64|npz)"
)
_STORED = np.dtype("<f8")
_SHARES_AT_ONCE = 1 << 20


class Checkpoint:
    """Every process of `backend` calls these methods together, and must see the same folder."""

    def __init__(self, folder: Path, seconds: float, backend: Backend, identity: Identity) -> None:
        self._folder, self._seconds = folder, seconds
        self._backend, self._identity = backend, identity
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK | os.X_OK):
                raise PermissionError("the folder is read-only")
        self._saved = time.monotonic()
        self.shedding_known = True
        """False if the run began in a release that kept no reading of scaled shedding."""

    def offer(self, space: Space, snapshot: Callable[[], Snapshot]) -> None:
        """Save it, if the last one is old enough."""
        if self._backend.greatest(time.monotonic() - self._saved) >= self._seconds:
            self._save(space, snapshot())
            self._saved = time.monotonic()

    def _save(self, space: Space, snapshot: Snapshot) -> None:
        backend = self._backend
        stamp = int(backend.greatest(secrets.randbits(48)))
        shares = np.ascontiguousarray(snapshot.shares, _STORED)
        rows, place = [], 0
        for block, first, stop in backend.pieces(space):
            checksum = zlib.crc32(shares[place : place + stop - first].data)
            rows.append((backend.rank, place, block, first, stop, checksum))
            place += stop - first
        with self._writing(), atomic_path(self._shares_file(stamp, backend.rank)) as draft:
            draft.write_bytes(shares.data)
        pieces = self._gathered(np.reshape(rows, (-1, 6)))
        with self._writing():
            if backend.rank == 0:
                self._write_index(stamp, pieces, snapshot)
                self._remove_all_but(stamp)

    def _gathered(self, rows: Ints) -> Ints:
        backend = self._backend
        counts = backend.total(len(rows) * (np.arange(backend.processes) == backend.rank) * 1.0)
        table = np.zeros((int(counts.sum()), rows.shape[1]))
        table[int(counts[: backend.rank].sum()) :][: len(rows)] = rows
        return backend.total(table).astype(np.int64)

    def _write_index(self, stamp: int, pieces: Ints, snapshot: Snapshot) -> None:
        aspects = self._identity.values()
        arrays: dict[str, Any] = {
            "version": VERSION,
            "stamp": stamp,
            "pieces": pieces,
            "nodes": [len(trace.days) for trace in snapshot.traces],
            **{
                name: np.concatenate([getattr(trace, name) for trace in snapshot.traces])
                for name in Trace._fields
            },
            "kept": np.array(snapshot.kept),
            "crossings": [(n, day) for n, days in enumerate(snapshot.crossings) for day in days],
            "jump_days": [day for day, _ in snapshot.jumps],
            "jumps": [people for _, people in snapshot.jumps],
            "shedding_known": self.shedding_known,
            "aspects": list(self._identity),
            "structures": [aspect.structure for aspect in aspects],
            **{f"numbers_{i}": aspect.numbers for i, aspect in enumerate(aspects)},
        }
        with atomic_path(self._folder / INDEX) as draft:
            np.savez(draft, **arrays)

    def _remove_all_but(self, stamp: int) -> None:
        # The new index must be on the disk before what the old one lists is gone.
        with suppress(OSError):
            folder = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        for file in self._folder.iterdir():
            if _OWN_FILE.fullmatch(file.name) and not file.name.startswith(f"shares-{stamp:012x}"):
                file.unlink(missing_ok=True)

    def load(self, run: Run) -> Snapshot | None:
        """What was saved last, if anything."""
        found = os.path.lexists(self._folder / INDEX)
        if not self._backend.greatest(found):
            return None
        with self._reading(), np.load(self._folder / INDEX, allow_pickle=False) as index:
            self._check_same(index)
            cuts = index["nodes"].cumsum()[:-1]
            stored = [index[name] for name in Trace._fields]
            if "shedding_known" in index:
                self.shedding_known = bool(index["shedding_known"])
            else:
                stored[1:] = (_from_first_release(values, run.readings) for values in stored[1:])
                earlier = [segment for segment in run.segments if segment.start < stored[0][-1]]
                self.shedding_known = not any(s.equations.scales_on.any() for s in earlier)
            columns = (np.split(values, cuts) for values in stored)
            traces = [Trace(*parts) for parts in zip(*columns, strict=True)]
            space = run.space_on(traces[-1].days[0])
            shares = self._read_shares(space, int(index["stamp"]), index["pieces"])
            crossings: list[list[float]] = [[] for _ in run.triggers.controls]
            for number, day in index.get("crossings", ()):
                crossings[int(number)].append(float(day))
            jumps = list(zip(index.get("jump_days", ()), index.get("jumps", ()), strict=True))
            return Snapshot(traces, list(index["kept"]), shares, crossings, jumps)

    def _check_same(self, index: Mapping[str, Any]) -> None:
        if (version := int(index["version"])) != VERSION:
            raise CheckpointError(
                f"the checkpoint in {self._folder} has format {version}, and this hhme reads "
                f"format {VERSION}. Use the hhme that wrote it."
            )
        stored = {
            name: Aspect(structure, index[f"numbers_{i}"])
            for i, (name, structure) in enumerate(
                zip(index["aspects"].tolist(), index["structures"].tolist(), strict=True)
            )
        }
        own, lacking = self._identity, Aspect("", np.zeros(0))
        names = dict.fromkeys([*own, *stored])
        if other := [n for n in names if not own.get(n, lacking).matches(stored.get(n, lacking))]:
            raise CheckpointError(
                f"the checkpoint in {self._folder} is of another run, which differs in its "
                f"{other[0]}. Choose another folder, or delete that one to start again."
            )

    def _read_shares(self, space: Space, stamp: int, stored: Ints) -> Floats:
        by_block: dict[int, list[list[int]]] = {}
        for row in stored.tolist():
            by_block.setdefault(row[2], []).append(row)
        pieces = self._backend.pieces(space)
        shares, done = np.full(sum(stop - first for _, first, stop in pieces), np.nan), 0
        for block, first, stop in pieces:
            for rank, place, _, begin, end, checksum in by_block[block]:
                if begin >= stop or end <= first:
                    continue
                file = self._shares_file(stamp, rank)
                for values in _checked_runs(file, place, end - begin, checksum):
                    wanted = values[max(first - begin, 0) : max(stop - begin, 0)]
                    shares[done + max(begin - first, 0) :][: len(wanted)] = wanted
                    begin += len(values)
            done += stop - first
        if np.isnan(shares).any():
            raise ValueError("some states are missing")
        return shares

    def _shares_file(self, stamp: int, rank: int) -> Path:
        return self._folder / f"shares-{stamp:012x}-{rank}.f64"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._backend.together():
            try:
                yield
            except OSError as error:
                cause = error.strerror or error
                raise CheckpointError(
                    f"cannot write a checkpoint in {self._folder}: {cause}"
                ) from None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with self._backend.together():
            try:
                yield
            except CheckpointError:
                raise
            except (OSError, EOFError, ValueError, TypeError, LookupError, BadZipFile) as error:
                raise CheckpointError(
                    f"the checkpoint in {self._folder} cannot be read ({error}). Every rank must "
                    "see the same folder. If it is damaged, delete it to start again."
                ) from None


def _from_first_release(stored: Floats, readings: Readings) -> Floats:
    """From readings as hhme 0.1 kept them: one for every scaled flow, which was 0 while that was
    off, and none for shedding. That is filled in as if no outside scale acted.
    """
    given, (classes, compartments) = readings.parameters, readings.people.shape
    terms = [term for term in given.term_of_flow if term in given.scaled_flows]
    old = stored[:, : classes * (compartments + len(terms))].reshape(len(stored), classes, -1)
    new = np.zeros((len(stored), readings.size))
    new[:, readings.people] = old[:, :, :compartments]
    new[:, readings.by_class.size :] = stored[:, old[0].size :]
    for column, term in enumerate(terms, compartments):
        places = readings.subject_to_flows[:, term]
        new[:, places] = np.where(old[:, :, column] != 0, old[:, :, column], new[:, places])
    if readings.has_shedding:
        new[:, readings.by_class[:, -1]] = (old[:, :, :compartments] * given.infectivity).sum(
            axis=2
        )
    return new


def _checked_runs(file: Path, place: int, count: int, checksum: int) -> Iterator[Floats]:
    """A stored piece, a little at a time: it may be larger than this rank's whole share."""
    found = 0
    with file.open("rb") as stream:
        stream.seek(place * _STORED.itemsize)
        for done in range(0, count, _SHARES_AT_ONCE):
            raw = stream.read(min(_SHARES_AT_ONCE, count - done) * _STORED.itemsize)
            found = zlib.crc32(raw, found)
            yield np.frombuffer(raw, _STORED)
    if found != checksum:
        raise ValueError(f"{file.name} does not match its checksum")
