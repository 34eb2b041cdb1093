"""Numbers as people write them."""

import math
import re
import unicodedata
from functools import lru_cache

import numpy as np

from hhme import limits
from hhme.arrays import Floats

Cell = str | float

UNCOMPUTED = "#UNCOMPUTED!"
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EXPONENT = r"(?:e[+-]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2}})*(?:[{other}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"[+-]?(?:n/?a|nan|inf(?:inity)?|null|none|<na>|∞|\?+)|#[a-z/0_]+[!?]|#n/a")
_NOTED = re.compile(r"(?:[^\W\d]+\.? |[~≈<>] ?)?(?:\d+[.,]\d+(?:e-?\d+)?|\d{5,})(?: ?[^\d\s+]+)?")


@lru_cache(maxsize=65536)
def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark with which it is a number."""
    if text.isascii() and text.isdecimal():
        return dict.fromkeys(".,", float(text))
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    scale = 100 if plain.endswith("%") else 1
    plain = _GROUPING.sub("", plain.removesuffix("%").strip())
    return {
        mark: float(plain.replace(other, "").replace(mark, ".")) / scale
        for mark, other in (".,", ",.")
        if _SPELLINGS[mark].fullmatch(plain)
    }


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def plain_value(cell: Cell) -> float:
    """The likeliest value, or NaN. It serves to recognise a layout, never as data."""
    return next(iter(readings(cell).values()), math.nan) if isinstance(cell, str) else cell


def is_missing_mark(cell: Cell) -> bool:
    """Whether this is what a program writes in place of a number, such as NA or #DIV/0!."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell.casefold()))


def is_noted_number(cell: Cell) -> bool:
    """Whether this is a number with a note on it, such as "about 0.3" or "41072*"."""
    return isinstance(cell, str) and bool(_NOTED.fullmatch(cell.casefold()))


def label(cell: Cell) -> str:
    """A cell as a name."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def whole_numbers(values: Floats, most: int = limits.HOUSEHOLD_SIZE) -> bool:
    """Whether the values could be head counts, leaving aside any NaN."""
    return bool((np.isnan(values) | ((values == np.round(values)) & (values <= most))).all())


def counts_up(cells: list[Cell]) -> bool:
    """Whether the cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    first = plain_value(cells[0])
    return first in (0, 1) and all(plain_value(c) == first + i for i, c in enumerate(cells))
