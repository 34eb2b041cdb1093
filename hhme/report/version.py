"""The version of the package, and that of its stored formats."""

from functools import cache

from hhme.errors import InputError

FORMAT = 1


@cache
def package_version() -> str:
    from importlib import metadata

    try:
        return metadata.version("hhme")
    except metadata.PackageNotFoundError:
        return "unknown"


def check_format(found: int, path: object, writer: object) -> None:
    if found > FORMAT:
        raise InputError(
            f"{path} has format version {found}, written by hhme {writer}. This is hhme "
            f"{package_version()}, which reads up to version {FORMAT}: install a newer hhme."
        )
