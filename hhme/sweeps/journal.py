"""The record of a sweep's finished points: lines of JSON, which a kill can only cut short."""

import errno
import hashlib
import json
import os
import sys
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hhme.errors import InputError
from hhme.report.data.result_data import Source
from hhme.report.version import FORMAT, package_version
from hhme.sweeps.point import Outcome

_LINE = b'{"crc32":"%08x","outcome":%b}\n'
_OUTCOME = slice(_LINE.index(b"%b") + 4, -2)


def heading(source: Source) -> dict[str, Any]:
    """What a journal's first line must say for its points to be this scenario's."""
    document = tomllib.loads(source.text)
    for label in ("name", "description"):
        document.pop(label, None)
    inputs = {name: hashlib.sha256(content).hexdigest() for name, content in source.inputs.items()}
    # The order of tables and of swept keys has a meaning; that of other keys has none.
    identity = [document, list(document), list(document["sweep"]), inputs]
    text = json.dumps(identity, sort_keys=True, default=str)
    return {
        "format_version": FORMAT,
        "hhme_version": package_version(),
        "scenario_sha256": hashlib.sha256(text.encode()).hexdigest(),
    }


class Journal:
    """An open journal is locked against other processes."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb+")
        try:
            _lock(self._file.fileno())
        except OSError as error:
            # Some network file systems have no locks. That must not stop a sweep.
            if error.errno in (errno.EACCES, errno.EAGAIN):
                self.close()
                raise InputError(f"another sweep is running in {path.parent}") from None

    def heading(self) -> dict[str, Any]:
        """Empty if it is damaged."""
        self._file.seek(0)
        try:
            return dict(json.loads(self._file.readline()))
        except (ValueError, TypeError):
            return {}

    def outcomes(self) -> Iterator[Outcome]:
        """Those that are whole. Read them all before the first `append`."""
        self._file.seek(0)
        last = self._file.readline()
        for last in self._file:
            if last == _line(last[_OUTCOME]):
                yield Outcome.decode(last[_OUTCOME])
        if not last.endswith(b"\n"):
            self._file.truncate(self._file.tell() - len(last))
        self._file.seek(0, os.SEEK_END)

    def append(self, outcome: Outcome) -> None:
        self._file.write(_line(outcome.encode()))
        self._file.flush()

    def sync(self) -> None:
        """What was appended survives a kill already; after this, a power cut too."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def _line(encoded: bytes) -> bytes:
    return _LINE % (zlib.crc32(encoded), encoded)


def _lock(descriptor: int) -> None:
    """Until the file is closed or the process ends. Forked workers do not inherit it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
