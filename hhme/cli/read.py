"""`hhme read`."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hhme.cli import messages
from hhme.cli.options import AsJson
from hhme.errors import InputError, unknown_name

if TYPE_CHECKING:
    from hhme.read.column_roles import Reading
    from hhme.read.selection import Selection
    from hhme.read.table import Table

# The options that only one kind of table takes.
_KINDS = {
    "population": ("shares", "classes", "counts", "ages", "share_column"),
    "contacts": ("setting", "country", "year"),
    "pyramid": ("country", "year"),
}


def _text(metavar: str, text: str, *flag: str) -> Any:
    return Option(*flag, metavar=metavar, help=text, show_default=False)


def command(
    file: Annotated[str, Argument(metavar="FILE", help="A table, as CSV, TSV or xlsx.")],
    kind: Annotated[
        str | None, _text("KIND", "population, contacts or pyramid. Found out by default.", "--as")
    ] = None,
    roles: Annotated[
        list[str] | None, _text("COLUMN=ROLE", "A column's role. Repeat it for others.", "--roles")
    ] = None,
    select: Annotated[
        list[str] | None, _text("COLUMN=VALUE", "The rows to keep. Repeat it for others.")
    ] = None,
    ages: Annotated[str | None, _text("0,20,65", "The youngest age of each class.")] = None,
    classes: Annotated[str | None, _text("A,B", "The class columns, or their names.")] = None,
    counts: Annotated[str | None, _text("WHAT", "households or people.")] = None,
    shares: Annotated[str | None, _text("FILE", "The distribution, if it is apart.")] = None,
    share_column: Annotated[str | None, _text("COLUMN", "The count or weight.")] = None,
    country: Annotated[str | None, _text("NAME", "The country of contacts or a pyramid.")] = None,
    year: Annotated[int | None, _text("YEAR", "The year of contacts or a pyramid.")] = None,
    setting: Annotated[str | None, _text("NAME", "The setting of contacts, such as home.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The sheet of a workbook.")] = None,
    header: Annotated[bool | None, Option(help="Whether the first row is a header.")] = None,
    decimal: Annotated[str | None, _text("MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _text("NAME", "The code page, such as cp1251.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a table of households, contacts or ages is understood."""
    from hhme.read.grid import Dialect
    from hhme.read.selection import Selection
    from hhme.read.source import read_table

    if kind is not None and kind not in _KINDS:
        raise unknown_name("kind of table", kind, _KINDS)
    saved: dict[str, Any] = {
        "sheet": sheet, "header": header, "decimal": decimal, "encoding": encoding,
    }  # fmt: skip
    given = {
        "shares": shares, "classes": _list(classes), "counts": counts, "ages": _ages(ages),
        "share_column": share_column, "country": country, "year": year, "setting": setting,
    }  # fmt: skip
    given = {key: value for key, value in given.items() if value is not None}
    kinds = [x for x in _KINDS if kind in (None, x) and set(given) <= set(_KINDS[x])]
    if not kinds:
        flags = " and ".join(f"--{key.replace('_', '-')}" for key in given)
        raise InputError(f"no {kind or 'one kind of'} table takes {flags}")
    opened = Selection(country=country)
    table = read_table(file, "the table", Dialect(**saved), opened)
    named = {column: role[-1] for column, role in _pairs(roles, "--roles").items()}
    outcomes: dict[str, Any] = {}
    for each in kinds:
        selection = Selection(named, _pairs(select, "--select"), country, year)
        selection.used.update(opened.used)
        with warnings.catch_warnings(record=True) as doubts:
            try:
                outcomes[each] = (*_read(each, file, table, selection, given | saved), doubts)
                selection.check_used(country=country, year=year, setting=setting, **saved)
            except InputError as error:
                outcomes[each] = error
    read = [each for each in kinds if not isinstance(outcomes[each], InputError)]
    # A refusal of the kind that the header suggests says more than a reading as another kind.
    likely = [each for each in _suggested(table) if each in kinds]
    kind = (likely or sorted(read, key=lambda each: len(outcomes[each][2])) or kinds)[0]
    if kind not in read:
        hint = f"\nIt was taken for {kind}; --as chooses among {', '.join(kinds)}."
        flags = "\nHere, write --select COLUMN=VALUE and --roles COLUMN=ROLE."
        cause = str(outcomes[kind])
        raise InputError(cause + flags * (" = {" in cause) + hint * (len(kinds) > 1))
    reading, figures, doubts = outcomes[kind]
    for doubt in doubts:
        warnings.warn(doubt.message, stacklevel=1)
    if len(read) > 1 and not likely:
        others = " or ".join(f"--as {each}" for each in read if each != kind)
        messages.note(f"It can also be read with {others}.")
    _show(kind, reading, figures, as_json)


def _suggested(table: "Table") -> list[str]:
    """The kind of table that the columns' names point to, if any."""
    from hhme.read import matrix, words
    from hhme.read.bands import age_band
    from hhme.read.numerals import is_number

    bands = [name for name in table.header or () if age_band(name) and not is_number(name)]
    if table.named(words.HOUSEHOLD | words.Words("households|(hh|household)?size.*")):
        return ["population"]
    if table.named(matrix.VOCABULARY["to"]) and table.named(matrix.VOCABULARY["from"]):
        return ["contacts"]
    if len(bands) == len(table.rows) > 1 and table.width <= len(bands) + 1:
        return ["contacts"]
    by_place = len(bands) > 2 and table.named(words.AREA | words.YEAR | words.SEX)
    if by_place or (table.named(words.AGE) and table.width != len(table.rows) + 1):
        return ["pyramid"]
    return []


def _read(
    kind: str, file: str, table: "Table", selection: "Selection", options: dict[str, Any]
) -> tuple["Reading", dict[str, Any]]:
    """How the table was read, and figures by which to recognise the result."""
    from hhme.read import matrix, population_reader, pyramid
    from hhme.read.bands import band_names

    if kind == "population":
        people, reading = population_reader.read_households(file, selection, **options)
        population_reader.check_ages_used(options.get("ages"), people)
        shares = dict(zip(people.classes, people.class_means / people.mean_size, strict=True))
        return reading, {"mean_size": people.mean_size, "class_shares": shares}
    if kind == "contacts":
        found = matrix.from_table(table, selection, options.get("setting"))
        assert found.reading is not None
        labels = found.labels or [f"row {i + 1}" for i in range(len(found.values))]
        return found.reading, {"contacts": dict(zip(labels, found.values.sum(axis=1), strict=True))}
    ages = pyramid.from_table(table, selection, None)
    assert ages.reading is not None
    shares = dict(zip(band_names(ages.starts), ages.people / ages.people.sum(), strict=True))
    return ages.reading, {"class_shares": shares}


def _show(kind: str, reading: "Reading", figures: dict[str, Any], as_json: bool) -> None:
    if as_json:
        found = {"layout": reading.layout, "roles": dict(reading.roles), "rows": reading.selected}
        messages.print_json({"kind": kind, **found, **figures})
        return
    from hhme.cli.terminal import show_table

    rows = [("Layout", reading.layout), *(("Rows", each) for each in reading.selected)]
    if "mean_size" in figures:
        rows.append(("Mean size", f"{figures['mean_size']:.3g}"))
    show_table(f"{reading.source}, read as {kind}", (), rows, prose=True)
    show_table("Columns", ("column", "role"), reading.roles, prose=True)
    shares = [(name, f"{x:.1%}") for name, x in figures.get("class_shares", {}).items()]
    show_table("Shares of people", ("class", "share"), shares)
    totals = [(name, f"{x:.3g}") for name, x in figures.get("contacts", {}).items()]
    show_table("Contacts of one person", ("class", "in all"), totals)


def _list(text: str | None) -> list[str] | None:
    return None if text is None else [part.strip() for part in text.split(",")]


def _ages(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(age) for age in text.split(",")]
    except ValueError:
        raise InputError(f"--ages must be whole years such as 0,20,65, not {text!r}") from None


def _pairs(entries: list[str] | None, flag: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for entry in entries or ():
        column, equals, value = entry.partition("=")
        if not equals:
            raise InputError(f"{flag} takes a column, = and a value, not {entry!r}")
        found.setdefault(column.strip(), []).append(value.strip().strip('"'))
    return found
