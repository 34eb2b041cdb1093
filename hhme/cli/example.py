"""`hhme example`."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hhme.cli import messages
from hhme.cli.options import Overwrite, writing_file
from hhme.extend.registry import registry
from hhme.read.text import read_text


def command(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list the examples.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="NAME.toml by default; - is standard output.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the examples, or write one to start from."""
    if name is None:
        from hhme.cli.terminal import show_table

        examples = registry.offers("example").items
        rows = [(key, example.description) for key, example in examples.items()]
        show_table("Examples, for `hhme run NAME` and `hhme example NAME`", (), rows, prose=True)
        return
    text = read_text(registry.find("example", name).scenario)
    file = out or Path(f"{Path(name).name}.toml")
    if str(file) == "-" or _is_standard_output(file):
        # TOML is UTF-8, whatever the terminal's code page is.
        sys.stdout.buffer.write(text.encode())
        return
    with writing_file(file, overwrite) as draft:
        draft.write_text(text, encoding="utf-8")
    messages.note(f"Wrote {file}. Edit it, then: hhme run {file}")


def _is_standard_output(file: Path) -> bool:
    """As in `hhme example uk > uk.toml`."""
    try:
        return os.path.samestat(file.stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False
