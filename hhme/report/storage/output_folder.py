"""Output folders. A manifest lists hhme's files, so that no other file is replaced or removed."""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

from hhme.errors import InputError
from hhme.files import atomic_path, clear_drafts, draft_name, flush_to_disk
from hhme.report.formatting import with_article
from hhme.report.version import FORMAT, check_format, package_version

MANIFEST = "hhme.json"
PathLike = str | os.PathLike[str]


class Manifest(NamedTuple):
    kind: str
    files: dict[str, str | None]
    """The SHA-256 of each file by its relative name; None while the file may still change."""


def read_manifest(folder: Path) -> Manifest | None:
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        content = json.loads(path.read_bytes())
        check_format(content["format_version"], path, content["hhme_version"])
        return Manifest(
            str(content["kind"]), {n: h for n, h in content["files"].items() if stays_inside(n)}
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged or is not hhme's; choose another folder") from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format_version": FORMAT, "hhme_version": package_version(), **manifest._asdict()}
    with atomic_path(folder / MANIFEST) as draft:
        draft.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def stays_inside(name: str) -> bool:
    """Whether a relative name means a file within the folder, on any system."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def check_room(folder: Path, names: Collection[str], overwrite: bool) -> Manifest | None:
    """Refuse a folder in which `names` cannot or must not be written. Returns its manifest."""
    with writing(folder):
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"cannot write to {folder}: {nearest} is not a folder")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"cannot write to {folder}: no permission to write in {nearest}")
        old = read_manifest(folder)
        if old and not overwrite:
            raise InputError(
                f"{folder} already holds {with_article(old.kind)}. Choose another folder, or "
                "replace it with --overwrite (overwrite=True in Python)."
            )
        for name in names:
            if (obstacle := _obstacle(folder, name, old.files if old else ())) is not None:
                raise InputError(
                    f"{obstacle} is in the way, and hhme replaces only files that it wrote. "
                    "Move it, or choose another folder."
                )
    return old


def _obstacle(folder: Path, name: str, own: Collection[str]) -> Path | None:
    for parent in PurePosixPath(name).parents[:-1]:
        if (step := folder / parent).is_symlink() or (step.exists() and not step.is_dir()):
            return step
    path = folder / name
    return path if path.is_dir() or (os.path.lexists(path) and name not in own) else None


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Report a full disk, a refused name and the like plainly."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


@contextmanager
def publishing(
    folder: Path, kind: str, main: str, overwrite: bool, changing: Collection[str] = ()
) -> Iterator[Path]:
    """Yield an empty draft folder, whose files take the place of hhme's in `folder` on success.

    A new folder appears whole. In an existing one, `main` is replaced in one step, and files of
    the old output never stand beside files of the new. The caller will go on writing to those in
    `changing`, which stay unless the draft has their successors.
    """
    check_room(folder, (), overwrite)
    with writing(folder):
        fresh = not folder.exists()
        clear_drafts(folder.parent, ours=False)
        clear_drafts(folder)
        draft = (folder.parent if fresh else folder) / draft_name("output")
        try:
            (new := draft / "new").mkdir(parents=True)
            yield new
            files = _sealed(new)
            if fresh and not folder.exists():
                write_manifest(new, Manifest(kind, {**files, **dict.fromkeys(changing)}))
                new.rename(folder)
            else:
                _exchange(folder, draft, kind, files, main, overwrite, changing)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _sealed(draft: Path) -> dict[str, str]:
    """Flush the files to disk, and give their digests."""
    paths = sorted(path for path in draft.rglob("*") if path.is_file())
    for path in paths:
        flush_to_disk(path)
    return {path.relative_to(draft).as_posix(): _digest(path) for path in paths}


def _digest(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _exchange(
    folder: Path,
    draft: Path,
    kind: str,
    files: Mapping[str, str],
    main: str,
    overwrite: bool,
    changing: Collection[str],
) -> None:
    def holds(name: str, digest: str) -> bool:
        return (folder / name).is_file() and _digest(folder / name) == digest

    old = read_manifest(folder) or Manifest(kind, {})
    # A file of the user's that equals ours, such as an input, serves as it is and stays theirs.
    files = {n: h for n, h in files.items() if n in old.files or not holds(n, h)}
    check_room(folder, files, overwrite)
    # A file that has no successor is kept if the user has changed it.
    leaving = [
        name
        for name, digest in old.files.items()
        if name != main
        and (name in files or name not in changing)
        and (folder / name).is_file()
        and _obstacle(folder, name, old.files) is None
        and (name in files or digest is None or holds(name, digest))
    ]
    kept = dict.fromkeys(changing)
    write_manifest(folder, Manifest(kind, {**old.files, **dict.fromkeys(files), **kept}))
    try:
        for number, name in enumerate(leaving):
            (folder / name).replace(draft / str(number))
        (draft / "new" / main).replace(folder / main)
    except BaseException:
        if (draft / "new" / main).exists():
            for number, name in enumerate(leaving):
                with suppress(FileNotFoundError):
                    (draft / str(number)).replace(folder / name)
            write_manifest(folder, old) if old.files else (folder / MANIFEST).unlink()
        raise
    for name in files.keys() - {main}:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / "new" / name).replace(folder / name)
    write_manifest(folder, Manifest(kind, {**files, **kept}))
    for emptied in {(folder / name).parent for name in leaving} - {folder}:
        with suppress(OSError):
            emptied.rmdir()
