"""`hhme report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hhme.cli import messages
from hhme.cli.options import Overwrite
from hhme.errors import InputError


def command(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A saved result, sweep, ensemble or fit.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The page to write, ending in .html.")],
    name: Annotated[
        list[str] | None,
        Option(metavar="KEY=TEXT", help='A display name, such as "I=Ill at home". It may repeat.'),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the report of something that was saved, by this release or an earlier one."""
    from hhme.report.loading import load

    names: dict[str, str] = {}
    for pair in name or ():
        key, equals, text = pair.partition("=")
        if not equals or key in names:
            raise InputError(f"--name takes KEY=TEXT, once for each key, not {pair!r}")
        names[key] = text
    load(folder).save_report(out, names, overwrite)
    messages.note(f"Saved as {out}")
