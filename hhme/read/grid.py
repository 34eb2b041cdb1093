"""Cells in rows, before anything is known of what they mean."""

from dataclasses import dataclass
from typing import Literal

from hhme.errors import InputError
from hhme.read.numerals import Cell


@dataclass(frozen=True)
class Grid:
    """Rows that are not blank, with their line numbers. An empty cell is ""."""

    origin: str
    rows: list[list[Cell]]
    lines: list[int]
    saved: bool = True
    separator: str | None = None
    quoted: bool = False
    header: bool | None = None
    used: frozenset[str] = frozenset()
    """The options that could take effect, such as "country" if it chose a workbook's sheet."""

    @property
    def name(self) -> str:
        """The origin without its folder."""
        return self.origin.replace("\\", "/").rpartition("/")[2]

    def place(self, line: int | None, column: int | None = None) -> str:
        parts = {"row" if self.separator is None else "line": line, "column": column}
        return self.origin + "".join(f", {unit} {x}" for unit, x in parts.items() if x is not None)


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file that the file cannot say itself."""

    sheet: str | None = None
    header: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    several_columns: bool = False
    """Known from the table's purpose, and so a line such as 5,2e-4 is not one number."""

    @property
    def options(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("sheet", "header", "decimal", "encoding")}

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}')
        if self.header not in (None, True, False):
            raise InputError(f"header must be true or false, not {self.header!r}")
        for key, value in (("sheet", self.sheet), ("encoding", self.encoding)):
            if not isinstance(value, str | None):
                raise InputError(f"{key} must be a name, not {value!r}")
