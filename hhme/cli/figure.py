"""`hhme figure`."""

import os
import shutil
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hhme.cli import messages
from hhme.cli.options import Overwrite
from hhme.cli.terminal import progress_bar, show_table, show_text
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.files import clear_drafts, draft_name


def command(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list the figures.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path(),
    overwrite: Overwrite = False,
) -> None:
    """Compute and draw the figure of an example."""
    examples = registry.offers("example").items
    drawn = {key: example.description for key, example in examples.items() if example.figure}
    if name is None:
        show_table("Figures, for `hhme figure NAME`", (), drawn.items(), prose=True)
        return
    draw = registry.find("example", name).figure
    if draw is None:
        raise InputError(
            f"the example {name!r} has no figure of its own; `hhme run {name} --out DIR` draws "
            f"its curves. Examples with a figure: {', '.join(drawn) or 'none'}"
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        clear_drafts(out, ours=False)
        (draft := out / draft_name("figure")).mkdir()
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {out}: {cause}") from None
    # The names of the files are known only afterwards, so they are drawn apart and then moved.
    try:
        with progress_bar(name) as progress:
            draw(draft, progress)
        written = [_publish(entry, out, overwrite) for entry in sorted(draft.iterdir())]
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for path in written:
        show_text(path)


def _publish(entry: Path, folder: Path, overwrite: bool) -> Path:
    target = folder / entry.name
    if os.path.lexists(target) and not (overwrite and entry.is_dir() == target.is_dir()):
        numbered = (target.with_stem(f"{target.stem}-{n}") for n in count(2))
        kept, target = target, next(path for path in numbered if not os.path.lexists(path))
        messages.note(f"{kept} exists, so this is {target.name}; --overwrite would replace it")
    if target.is_dir():
        shutil.copytree(entry, target, dirs_exist_ok=True)
    else:
        entry.replace(target)
    return target
