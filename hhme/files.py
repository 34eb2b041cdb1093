"""Writing files so that a crash leaves the old content or the new, never a part.

Work in progress goes into a hidden draft, whose name says which process on which machine writes
it. A later save can then clear away the drafts of killed processes, and spare those of live ones,
without needing file locks.
"""

import errno
import os
import platform
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_DRAFT = re.compile(r"\..*\.hhme-([0-9a-f]{8})-(\d{1,9})-[0-9a-f]{8}\.part(\.[^.]*)?", re.DOTALL)
# Release 0.1.0 did not name the writer.
_UNSIGNED_DRAFT = re.compile(r"\.(hhme-|hhme\.|summary\.)[0-9a-f]{8}\.part(\.json|\.csv)?")
_ABANDONED_AFTER_SECONDS = 3600


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A context that gives a temporary path, whose file replaces `target` if the block succeeds.

    Parameters
    ----------
    target
        The file to write. The temporary one is beside it, and has the same suffix.
    """
    final = Path(target)
    clear_drafts(final.parent, ours=False)
    draft = final.with_name(draft_name(final.stem) + final.suffix)
    try:
        yield draft
        flush_to_disk(draft)
        draft.replace(final)
    finally:
        with suppress(OSError):  # which would hide the cause of a failure
            draft.unlink()


def flush_to_disk(path: Path) -> None:
    """Make a written file survive a power cut, on file systems that can promise it."""
    with path.open("rb+") as written:
        try:
            os.fsync(written.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
                raise


def draft_name(stem: str) -> str:
    """A new hidden name for a file or folder that this process is about to write."""
    return f".{stem[:40]}.hhme-{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:8]}.part"


def clear_drafts(folder: Path, ours: bool = True) -> None:
    """Remove the drafts that killed processes left in `folder`, as far as permissions allow.

    A draft goes if its writer has ended. If the writer cannot be seen from here, the draft goes
    once it has not changed for an hour. In a folder that is `ours` to write, as the output of a
    run is, drafts that name no writer go at once.
    """
    try:
        names = [name for name in os.listdir(folder) if ".part" in name]
    except OSError:
        return
    for path in map(folder.joinpath, names):
        with suppress(OSError):
            if _abandoned(path, ours):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _abandoned(path: Path, ours: bool) -> bool:
    if signed := _DRAFT.fullmatch(path.name):
        return _has_ended(int(signed[2])) if signed[1] == _machine() else _untouched(path)
    return bool(_UNSIGNED_DRAFT.fullmatch(path.name)) and (ours or _untouched(path))


def _has_ended(process: int) -> bool:
    import psutil

    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _untouched(path: Path) -> bool:
    changed = max(entry.lstat().st_mtime for entry in (path, *path.rglob("*")))
    return time.time() - changed > _ABANDONED_AFTER_SECONDS


def _machine() -> str:
    """Eight digits that are the same for processes that can see each other's numbers."""
    container = ""
    with suppress(OSError):
        container = os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(platform.node() + container)):08x}"
