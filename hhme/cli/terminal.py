"""Text and tables on standard output. Nothing in them acts as markup or as a terminal's code."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hhme.cli.progress import progress_bar
from hhme.report.formatting import printable

__all__ = ["console", "progress_bar", "show_table", "show_text"]

console = Console(markup=False, emoji=False, highlight=False)


def show_text(text: object, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=True)


def show_table(
    caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], prose: bool = False
) -> None:
    """Cells of `prose` wrap. Figures are never cut or folded, however narrow the terminal is."""
    cells = [[Text(printable(cell)) for cell in row] for row in rows]
    if not cells:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=bool(header))
    for i, name in enumerate(header or [""] * len(cells[0])):
        table.add_column(
            Text(printable(name)), justify="left" if prose or not i else "right", overflow="fold"
        )
    for row in cells:
        table.add_row(*row)
    show_text(caption, "bold")
    (console if prose else Console(width=10_000)).print(table)
    console.print()
