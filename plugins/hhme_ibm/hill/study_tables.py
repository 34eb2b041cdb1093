"""A study's tables, as CSV files and for the terminal."""

from pathlib import Path

import pandas as pd
from rich import box
from rich.table import Table

import hhme
from hhme_ibm.hill.comparison import KEYS
from hhme_ibm.hill.run_results import QUANTILES


def write_csv(table: pd.DataFrame, path: Path) -> None:
    labelled = table.assign(adherence=table["adherence"].map(_adherence_label))
    hhme.plugin.write_csv(labelled, path, digits=6)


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
    """Three decimals, as published, or every digit if three would round the value."""
    return f"{share:.3f}" if round(share, 3) == share else repr(share)
