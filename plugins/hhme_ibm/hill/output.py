"""A study as the command shows and stores it."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

import hhme
from hhme_ibm.hill.comparison import KEYS, Study
from hhme_ibm.hill.outcome import QUANTILES

PLOT_FORMATS = (".png", ".svg", ".pdf")


def check_targets(targets: Mapping[str, Path | None], sources: Sequence[Path | None]) -> None:
    """Refuse, before the long wait, an option's file that could not or should not be written."""
    taken = {path.resolve() for path in sources if path}
    for option, path in targets.items():
        if path is None:
            continue
        if path.exists() and not path.is_file():
            raise hhme.InputError(f"{option} {path}: this is not a plain file")
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise hhme.InputError(f"{option} {path}: cannot write in the folder {path.parent}")
        if path.resolve() in taken:
            raise hhme.InputError(f"{option} {path}: another option names this file too")
        if option == "--plot" and path.suffix.lower() not in PLOT_FORMATS:
            raise hhme.InputError(f"--plot {path}: the name must end in {', '.join(PLOT_FORMATS)}")
        taken.add(path.resolve())


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error. It appears with the first run done, so a refusal stands alone."""
    bar = Progress(console=Console(stderr=True))

    def update(done: int, total: int) -> None:
        if not bar.task_ids:
            bar.add_task(f"Simulating {total:,} runs", total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield update
    finally:
        if bar.task_ids:
            bar.stop()


def write_csv(table: pd.DataFrame, path: Path) -> None:
    labelled = table.assign(adherence=table["adherence"].map(_adherence_label))
    with hhme.atomic_path(path) as draft:
        labelled.to_csv(draft, index=False, float_format="%.6g", lineterminator="\n")


def write_plot(study: Study, path: Path) -> None:
    with hhme.atomic_path(path) as draft:
        study.plot().savefig(draft, dpi=150)


def terminal_tables(cumulative: pd.DataFrame) -> list[Table]:
    """One table for each start and adherence: scenarios down, ages across."""
    tables = []
    for (start, adherence), rows in cumulative.groupby(KEYS[1:], sort=False):
        title = f"From {start}, adherence {100 * adherence:g}%: per cent infected (95% of runs)"
        table = Table(
            title=title,
            title_justify="left",
            min_width=len(title),
            box=box.SIMPLE_HEAD,
            pad_edge=False,
            collapse_padding=True,
        )
        for heading in ("", *dict.fromkeys(rows["age"])):
            table.add_column(heading, overflow="fold")
        for name, ages in rows.groupby("scenario", sort=False):
            figures = ages[list(QUANTILES)].to_numpy()
            table.add_row(
                name, *(f"{mid:.2f} ({low:.2f}-{high:.2f})" for mid, low, high in figures)
            )
        tables.append(table)
    return tables


def _adherence_label(share: float) -> str:
    """Three decimals, as published, or as many as keep two adherences apart."""
    return f"{share:.3f}" if round(share, 3) == share else repr(share)
