"""Numba's cache of machine code, made safe against damage, failed writes and other processes.

Numba numbers a function's data files in one index, which it writes first. Two processes that
compile for different types or processors can therefore take the same number, and a failed write
leaves the index pointing at code from an older source. Both would run the wrong machine code.
Here each entry has files of its own, named after all that it depends on, so no lock is needed.
"""

import hashlib
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CheckedFiles(caching.IndexDataCacheFile):
    """An index and a data file, each followed by a checksum that Numba's reader passes over."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        content = buffer.getvalue()
        # Numba writes under a unique name and then renames, so no reader sees half of a file.
        with super()._open_for_write(filepath) as file:
            file.write(content + hashlib.sha256(content).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None


def _is_intact(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]


class _Entries:
    """One function's entries: one for each source, Numba release, processor and signature."""

    def __init__(self, folder: str, name: str, source_stamp: object) -> None:
        self.folder, self.name, self.source_stamp = folder, name, source_stamp

    def load(self, key: object) -> Any:
        return self._files(key).load(key)

    def save(self, key: object, data: object) -> None:
        self._files(key).save(key, data)

    def flush(self) -> None:
        for index in Path(self.folder).glob(f"{self.name}.*.nbi"):
            index.unlink(missing_ok=True)

    def _files(self, key: object) -> _CheckedFiles:
        identity = repr((self.source_stamp, numba.__version__, key))
        digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
        return _CheckedFiles(self.folder, f"{self.name}.{digest}", self.source_stamp)


def _with_read_only(locators: list[Any]) -> list[Any]:
    """Numba's places for a cache, and then the same places without its test for writing.

    A container that was built with its kernels compiled can then use them.
    """
    untested = {"ensure_cache_path": lambda self: None}
    return [*locators, *(type(locator.__name__, (locator,), untested) for locator in locators)]


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = _with_read_only(caching.CompileResultCacheImpl._locator_classes)


class KernelCache(caching.FunctionCache):
    """The cache of one function. An entry that cannot be read counts as absent."""

    _impl_class = _Storage

    def __init__(self, function: object) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, source_stamp)

    def load_overload(self, sig: object, target_context: object) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            _say_not_kept(getattr(error, "strerror", None) or type(error).__name__)


@cache
def _say_not_kept(cause: str) -> None:
    # Once for each cause. It is logged, because a warning can be set to end the run.
    logging.getLogger("hhme").warning(
        "Compiled kernels cannot be kept (%s), so the next run will compile them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to.",
        cause,
    )
