"""The one place where a file becomes text."""

import codecs
import os
import stat
from pathlib import Path

from hhme import limits
from hhme.errors import InputError, suggestion, warn

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def locate(written: str | Path, folder: Path) -> Path:
    """A path from `folder`. One that was written on Windows is found anywhere."""
    path, portable = folder / written, str(written).replace("\\", "/")
    return path if portable == str(written) or os.path.exists(path) else folder / portable


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A file's text, without a byte-order mark and with every line ending in a newline alone."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    file = Path(path)
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError
        if status.st_size <= limits.FILE_BYTES:
            with file.open("rb") as stream:
                # A pipe or a device has no size to go by.
                regular = stat.S_ISREG(status.st_mode)
                content = stream.read() if regular else stream.read(limits.FILE_BYTES + 1)
            if len(content) <= limits.FILE_BYTES:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: {_absence(file)}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None
    raise InputError(f"{path}: the file is above the limit of {limits.FILE_BYTES // 2**20} MiB")


def decode(content: bytes, origin: str, encoding: str | None = None) -> str:
    """Text by its byte-order mark, else as `encoding`, else as UTF-8 or Windows-1252."""
    if content.startswith(b"\x89HDF"):
        raise InputError(
            f"{origin}: this is a NetCDF or HDF5 file, not text. To rerun a stored result, give "
            "its folder, which hhme.load(FILE).save(FOLDER) can restore"
        )
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"{origin}: unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise InputError(f"{origin}, line {line}: this is not valid {known} text") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            if _is_mostly_utf8(content):
                raise InputError(
                    f"{origin}, line {line}: the file is UTF-8 text, but this line is not, so one "
                    "name could be read as two. Mend the line, or save the whole file as UTF-8"
                ) from None
            warn(
                f"{origin}, line {line}: the text is not UTF-8 and was read as Windows-1252. "
                "If names look wrong, save the file as UTF-8"
            )
    if "\0" in text:
        raise InputError(f"{origin}: this is not a text file")
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _is_mostly_utf8(content: bytes) -> bool:
    """Beyond ASCII, has it as many characters as stray bytes? A code page has few, by chance."""
    valid = content.decode("utf-8", errors="ignore")
    characters = len(valid) - len(valid.encode("ascii", errors="ignore"))
    return characters >= len(content) - len(valid.encode())


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every second byte of digits and Latin letters is zero."""
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > letters.count(0):
            return name
    return None


def _absence(file: Path) -> str:
    if not file.parent.is_dir():
        return f"no such file, as there is no folder {file.parent}"
    try:
        return "no such file" + suggestion(file.name, os.listdir(file.parent), 0.8)
    except OSError:
        return "no such file"
