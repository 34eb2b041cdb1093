"""The record of a batch's finished points: lines of JSON, which a kill can only cut short."""

import errno
import hashlib
import json
import os
import sys
import tomllib
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hhme.errors import InputError
from hhme.report.data.result_data import Source
from hhme.report.version import FORMAT, package_version
from hhme.sweeps.collection import Collection
from hhme.sweeps.point import Outcome

JOURNAL_VERSION = 2

_LINE = b'{"crc32":"%08x","outcome":%b}\n'
_OUTCOME = slice(_LINE.index(b"%b") + 4, -2)
_BINARY = getattr(os, "O_BINARY", 0)  # Windows would otherwise change the line endings


def heading(collection: Collection) -> dict[str, Any]:
    """What a journal's first line must say for its points to belong in this collection."""
    return {
        "format_version": FORMAT,
        "journal_version": JOURNAL_VERSION,
        "hhme_version": package_version(),
        "scenario_sha256": scenario_digest(collection.source),
        **collection.batch.fingerprint,
        **({"curves": True} if collection.curve_file else {}),
    }


def scenario_digest(source: Source) -> str:
    """The SHA-256 of a scenario and its files, without the labels that change no figure."""
    document = tomllib.loads(source.text)
    for label in ("name", "description", "display_names"):
        document.pop(label, None)
    # Order counts throughout: that of the classes in `merge`, for example, decides their contacts.
    text = json.dumps([document, sorted(file_digests(source).items())], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def file_digests(source: Source) -> dict[str, str]:
    """The SHA-256 of each input file, by its stored name."""
    return {name: hashlib.sha256(content).hexdigest() for name, content in source.inputs.items()}


def write_journal(path: Path, collection: Collection, outcomes: Iterable[Outcome]) -> None:
    """Begin the journal of `collection`, with the points that are already done."""
    with path.open("wb") as file:
        file.write(json.dumps(heading(collection)).encode() + b"\n")
        file.writelines(_line(outcome.encode()) for outcome in outcomes)


class Journal:
    """An open journal. It is locked against other processes where the file system has locks."""

    def __init__(self, path: Path, kind: str) -> None:
        # Without locks, appending at least keeps two sweeps from overwriting each other's lines.
        self._file = open(os.open(path, os.O_RDWR | os.O_APPEND | _BINARY), "rb")  # noqa: SIM115
        try:
            _lock(self._file.fileno())
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                self.close()
                raise InputError(f"another {kind} is running in {path.parent}") from None

    def heading(self) -> dict[str, Any]:
        """The first line, or nothing if it is damaged."""
        self._file.seek(0)
        try:
            return dict(json.loads(self._file.readline()))
        except (ValueError, TypeError):
            return {}

    def outcomes(self) -> Iterator[Outcome]:
        """The outcomes whose lines are whole. Read them all before the first `append`."""
        self._file.seek(0)
        last = self._file.readline()
        for last in self._file:
            if last == _line(last[_OUTCOME]):
                yield Outcome.decode(last[_OUTCOME])
        if not last.endswith(b"\n"):
            os.ftruncate(self._file.fileno(), self._file.tell() - len(last))

    def append(self, outcome: Outcome) -> None:
        """Add a line. Nothing is buffered, so a full disk fails here and not again on closing."""
        rest = _line(outcome.encode())
        while rest:
            rest = rest[os.write(self._file.fileno(), rest) :]

    def sync(self) -> None:
        """Make the lines survive a power cut, on file systems that can promise it."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
                raise

    def close(self) -> None:
        self._file.close()


def _line(encoded: bytes) -> bytes:
    return _LINE % (zlib.crc32(encoded), encoded)


def _lock(descriptor: int) -> None:
    """Lock until the file is closed or the process ends. Forked workers do not inherit this."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
