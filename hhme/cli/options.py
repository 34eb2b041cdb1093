"""Arguments that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hhme.errors import InputError
from hhme.files import atomic_path

ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO", help="A scenario file, a folder of results, or an example's name."
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object in place of the text.")]
Backend = Annotated[str, Option(metavar="NAME", help="What solves the model: default or petsc.")]
PetscOptions = Annotated[
    list[str] | None,
    Option(metavar="TEXT", help="PETSc's own options. They may also just follow: -ts_monitor"),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what was written before.")]


def check_writable(file: Path, overwrite: bool) -> None:
    if os.path.isdir(file):
        raise InputError(f"{file} is a folder; give the name of a file")
    if os.path.lexists(file) and not os.path.isfile(file):
        raise InputError(f"{file} is not an ordinary file")
    if os.path.lexists(file) and not overwrite:
        raise InputError(f"{file} exists already. Choose another name, or give --overwrite")
    if not os.path.isdir(file.parent):
        raise InputError(f"cannot write {file}: there is no folder {file.parent}")


@contextmanager
def writing_file(file: Path, overwrite: bool) -> Iterator[Path]:
    check_writable(file, overwrite)
    try:
        with atomic_path(file) as draft:
            yield draft
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror or error}") from None
