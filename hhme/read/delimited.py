"""Cells from text with commas, semicolons, tabs, bars or spaces between them."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache
from operator import methodcaller

from hhme import limits
from hhme.errors import InputError
from hhme.read.grid import Dialect, Grid
from hhme.read.numerals import Cell, is_missing_mark, is_number

_ONE_COLUMN = "\x1f"
# Commas and spaces also occur inside numbers, so they come last.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PADDING = " \t\xa0\u202f\u2009\u3000\u200b\ufeff\n"
_DECORATION = re.compile(r"```.*|(?=.*\|)(?=.*---)[-:| ]+")
_DECIMAL_COMMA_SHARE = re.compile(r"0(,\d+)?|\d,\d+[eE]-\d+|\d+,\d+ ?%")


def split(text: str, origin: str, dialect: Dialect) -> Grid:
    cells = text.count("\n") + max(map(text.count, "\t;|,"))
    limits.at_most(cells, limits.CELLS, f"{origin}: the number of cells")
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    comments = {
        i: line
        for i, line in enumerate(lines)
        if line.startswith("#") and not is_missing_mark(re.split(r"[,;\t |]", line)[0])
    }
    drawn = "```" in text or "---" in text
    lines = [
        "" if i in comments or (drawn and _DECORATION.fullmatch(x)) else x
        for i, x in enumerate(lines)
    ]
    separator = declared[1] if declared else _separator(lines, origin, dialect)
    rows, numbers = [], []
    for number, row in _records(lines, separator, origin):
        if any(row):
            rows.append(row)
            numbers.append(number)
        elif separator == _ONE_COLUMN and rows and lines[number - 1] == '""':
            if not is_number("".join(lines[number : number + 1]).strip('"')):
                continue
            raise InputError(f"{origin}, line {number}: the cell is empty")
    # Eurostat's TSV has commas between its selectors, and ends their names with "\TIME_PERIOD".
    if separator == "\t" and re.search(r"(?m)^(\w+,)+\w+\\\w+\t", text[:2000]):
        rows = [[*str(row[0]).partition("\\")[0].split(","), *row[1:]] for row in rows]
    # NumPy writes the header as a comment.
    if rows and (comment := comments.get(numbers[0] - 2)) and all(map(is_number, rows[0])):
        names = _cells(comment.lstrip("# "), separator)
        if len(names) == len(rows[0]) and not any(map(is_number, names)):
            rows.insert(0, names)
            numbers.insert(0, numbers[0] - 1)
    quoted = text.startswith('"')
    return Grid(origin, rows, numbers, True, separator, quoted, used=frozenset({"encoding"}))


def _records(lines: Iterable[str], separator: str, origin: str) -> Iterator[tuple[int, list[Cell]]]:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    # Most cells repeat, so each is stripped and stored once.
    first, stripped = 1, cache(methodcaller("strip", _PADDING))
    try:
        for row in reader:
            # An open quote swallows the lines below it.
            if reader.line_num > first and any(
                re.search(r"\n[\d.,; \t|]*\d[\d.,; \t|]*\n", cell) for cell in row
            ):
                raise csv.Error
            yield first, list(map(stripped, row))
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{origin}, line {first}: a quotation mark is not closed, or a cell is far too long"
        ) from None


def _cells(line: str, separator: str) -> list[Cell]:
    return next(_records([line[:100_000]], separator, ""))[1]


def _separator(lines: list[str], origin: str, dialect: Dialect) -> str:
    filled = [line.strip(" ") for line in lines[:400] if any(c.isdigit() for c in line)][:100]
    whole = [line for line in filled if is_number(line.strip())]
    votes = dict.fromkeys(_SEPARATORS, 0.0)
    for separator in _SEPARATORS:
        for line in filled:
            if separator in line:
                cells = _cells(line, separator)
                numbers = sum(map(is_number, cells))
                if separator == " ":
                    # Titles and headers have spaces and numbers in them too.
                    votes[separator] += 1 if 2 * numbers >= len(cells) else 0.3 * (numbers > 0)
                else:
                    votes[separator] += len(cells) > 1 and numbers > 0
    best = max(*votes.values(), len(whole), 1)
    chosen = next((s for s in _SEPARATORS if votes[s] > best / 2), _ONE_COLUMN)
    if chosen not in ", " or len(whole) < votes[chosen] - (chosen == " ") * len(whole) / 2:
        return chosen
    # Each line could also be one number.
    if chosen == ",":
        shares = all(_DECIMAL_COMMA_SHARE.fullmatch(line.strip()) for line in whole)
        shares = shares and len(whole) > 1 and not _heads_two_columns(lines, whole[0])
        grouped = any(re.search(r",0\d\d", line) for line in whole)
        one_number = dialect.decimal == "," or grouped or shares
        return _ONE_COLUMN if one_number and not dialect.several_columns else chosen
    if dialect.decimal is None and {line.count(" ") for line in whole} == {1}:
        raise InputError(
            f"{origin}: {whole[0]!r} could be one number or two. Put commas between the columns, "
            "or take the spaces out of the numbers"
        )
    return _ONE_COLUMN


def _heads_two_columns(lines: list[str], first_row: str) -> bool:
    filled = [line.strip(" ") for line in lines[:400] if line.strip()]
    above = filled[: filled.index(first_row)]
    return bool(above) and len(names := _cells(above[-1], ",")) == 2 and bool(names[1])
