"""One contact matrix, from a square table or a long one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from hhme.arrays import Floats
from hhme.read import countries, words
from hhme.read.bands import band_names, band_starts
from hhme.read.column_roles import SELECTORS, Columns, Layout, Reading
from hhme.read.numerals import Cell, counts_up, is_number, label, plain_value
from hhme.read.selection import Selection
from hhme.read.table import Table

_AGE = "(age|group|grp|band|class|of|the)*"
# "cotactee" is the spelling in the tables of Prem et al. (2021).
VOCABULARY = {
    "from": words.Words(
        f"{_AGE}(from|part|participant|contactor|respondent|ego|row){_AGE}|agegroup"
    ),
    "to": words.Words(f"{_AGE}(to|cnt|cont|contact|contacted|con?tactee|alter|column){_AGE}"),
    "contacts": words.Words(
        "(mean|avg|average)?(numberof|n)?contacts(perday)?|(contact)?rate|mean|avg|average|m|mest|estimate|value"
    ),
}
_SETTINGS = {
    "home": ("home", "household", "households", "hh", "at home"),
    "all": ("all", "total", "all locations", "all settings"),
    "outside": ("outside", "away", "non-home", "non-household", "not home"),
    "school": ("school", "schools"),
    "other": ("other", "others", "other locations", "community"),
}
_PLACES = words.Words("home|households?|work|schools?|others?|outside|community")
_SAMPLE = words.Words("(n|num|number)?(of)?(participants|respondents)|npart")
_Labelled = tuple[Floats, list[str] | None]


@dataclass(frozen=True)
class Matrix:
    """Contacts, with the labels that rows and columns share. `may_be_turned` asks for a check."""

    origin: str
    values: Floats
    labels: Sequence[str] | None = None
    reading: Reading | None = None
    may_be_turned: bool = True


def of_country(country: str, setting: str) -> Matrix:
    """At "home", in "all" places or in a setting, by Prem et al. (2021, or else 2017)."""
    frame = countries.load(country, which="prem", kind={"other": "community"}.get(setting, setting))
    values, labels = frame.to_numpy(np.float64), band_names(list(map(int, frame.index)))
    return Matrix(f"{country}, {setting} contacts", values, labels, may_be_turned=False)


def from_table(table: Table, selection: Selection, setting: str | None) -> Matrix:
    """`setting`, such as "home" or "school", picks rows from a table that names its settings."""
    columns = Columns(table, VOCABULARY, selection)
    columns.prefer_stated("selector")
    long = _find_sides(columns)
    if not long:
        # In a square table, a selector repeats; other columns are labels or contacts.
        square = sum(map(table.has_numbers, range(table.width))) <= len(table.rows) <= table.width
        for j in set(columns.guessed(*columns.known)) - set(columns.chosen):
            if table.variety(j) == len(table.rows) or (square and table.has_numbers(j)):
                columns.roles[j] = ""
    _keep_rows(columns, setting, long)
    if long:
        _explain_long(columns, table)
    else:
        _explain_square(columns)
    layout = columns.layout(LAYOUTS)
    values, labels = layout.build(columns)
    reading = columns.reading(layout.name.format(size=len(values)))
    return Matrix(table.grid.origin, values, labels, reading)


def _keep_rows(columns: Columns, setting: str | None, long: bool) -> None:
    """Keep the rows of the country, the year and the setting."""
    table = columns.table
    for j in columns.guessed("selector", "area"):
        values = table.distinct(j)
        called = table.names[j] in words.Words("setting|locationcontact|contactlocation")
        places = any(x in _PLACES or x in _SETTINGS["all"] for x in values[: 9 if long else 1])
        # Prem et al. (2021) call rural, urban and overall a setting too.
        if (called or places) and not all(x in words.Words("rural|urban|overall") for x in values):
            columns.roles[j] = "setting"
    countries.keep_country_and_year(columns)
    if setting is not None and not columns.chosen.keys() & columns.having("setting"):
        apart = words.Words("all.*|total" + "|home.*|households?|hh" * (setting != "all"))
        spellings = _SETTINGS.get(setting, [setting])
        if columns.choose("setting", spellings, () if setting == "home" else apart):
            columns.given.used.add("setting")


def _explain_long(columns: Columns, table: Table) -> None:
    """Find the column of contacts among sample sizes and row numbers. `table` has all the rows."""
    samples = [j for j in table.named(_SAMPLE) if j in columns.guessed("")]
    columns.give(samples, "ignored")
    spare = [j for j in columns.having("") if not counts_up(table.cells(j)) or j == table.width - 1]
    named = columns.having("contacts")
    for j in columns.guessed("contacts") if samples else ():
        if not (table.glance(j) % 1).any():
            cause = f"{table.names[j]!r} may be the contacts of all participants together"
            raise columns.refusal(f'{cause}. With roles, name those of one person as "contacts"')
    if named or spare:
        columns.only_figures(named or spare, "contacts", " the column named contacts, or")
    columns.give(set(columns.having("", "contacts")) - set(named or spare), "selector")


def _find_sides(columns: Columns) -> bool:
    """Find who meets and who is met, and return whether this is a long table."""
    table, rows = columns.table, len(columns.table.rows)
    if len(columns.having("from")) == len(columns.having("to")) == 1:
        return True
    free = columns.having("", "selector", "sex", "from", "to")
    few = [j for j in free if 1 < table.variety(j) ** 2 <= 2 * rows and rows > 3]
    pair = [j for j in few if not all(map(is_number, table.distinct(j)))]
    labels = {j: set(map(words.caseless, table.distinct(j))) for j in few}
    pair = few[:2] if table.width < min(rows, 5) and len(pair) < 2 else pair
    pair = [j for j in pair if any(labels[j] & labels[k] for k in pair if k != j)]
    if len(pair) != 2:
        return False
    roles, names = [columns.roles[j] for j in pair], [table.names[j] for j in pair]
    numbered = names[0][:-1] == names[1][:-1] and names[0] <= names[1]
    if (roles[0] == "to") != (roles[1] == "to") or (roles[0] == "from") != (roles[1] == "from"):
        pair = pair[::-1] if roles[0] == "to" or roles[1] == "from" else pair
    elif table.header and all(table.header[j] for j in pair) and not numbered:
        cause = f"{names[0]!r} was taken to report contacts with {names[1]!r}. If not:"
        table.warn(columns.advise(cause, roles={pair[1]: "from", pair[0]: "to"}))
    columns.roles[pair[0]], columns.roles[pair[1]] = "from", "to"
    return True


def _explain_square(columns: Columns) -> None:
    """Tell the columns of contacts from the labels, row numbers and remarks at their edges."""
    numbers = columns.having("", "contacts", "from", "to")
    stacked = len(columns.table.rows) > len(numbers)
    columns.give([] if stacked else columns.guessed("selector"), "ignored")
    columns.settle(numbers[:1], adds=False)
    columns.table = table = _with_header_of_numbers(columns.table)
    columns.give({*table.named(words.TOTAL)} - columns.stated, "ignored")
    inner = [j for j, role in enumerate(columns.roles) if role not in ("ignored", *SELECTORS)]
    if not inner:
        raise columns.refusal("it has no column of contacts")
    beside = []
    for end in (0, -1):
        while len(inner) > 1 and _is_margin(table, inner[end], len(inner)):
            beside.append(inner.pop(end))
    columns.give(inner, "contacts with")
    columns.give(beside, "ignored")
    # Text to the right is a remark if it repeats, or if the labels are on the left.
    beside = [j for j in beside if j < inner[0] or table.variety(j) == len(inner) > 1]
    named = (j for j in beside if table.distinct(j) != [""] and _meaningful(table.labels(j)))
    columns.give(islice(named, 1), "labels")


def _from_long(columns: Columns) -> _Labelled:
    sides = [columns.having(role)[0] for role in ("from", "to")]
    columns.settle(sorted(sides), adds=False)
    for j in sides:
        columns.drop(j, words.TOTAL)
    table, spelled = columns.table, dict[str, str]()
    who, whom = map(table.labels, sides)
    for name in who + whom:
        spelled.setdefault(words.caseless(name), name)
    names, size = list(spelled.values()), len(spelled)
    if size**2 > 4 * len(who):
        raise table.error(f"{len(who)} rows cannot hold every pair of {size} classes")
    if all(map(is_number, names)):
        names.sort(key=plain_value)
    position = {words.caseless(name): i for i, name in enumerate(names)}
    a, b = np.reshape([position[words.caseless(name)] for name in who + whom], (2, -1))
    values, seen = np.zeros((size, size)), set()
    # The settings that select lists, such as school and work, are added up.
    np.add.at(values, (a, b), table.numbers(columns.having("contacts")[:1])[:, 0])
    for row, key in enumerate(zip(a, b, *map(table.cells, columns.having("setting")), strict=True)):
        if key in seen:
            raise table.error(f"a second row from {who[row]!r} to {whom[row]!r}", row)
        seen.add(key)
    for i, j in sorted({*np.ndindex(size, size)} - {key[:2] for key in seen})[:1]:
        raise table.error(f"no row from {names[i]!r} to {names[j]!r}; write 0 for no contacts")
    if len(who) % size**2:
        raise table.error("each setting needs a row for every pair of classes")
    return values, _meaningful(names)


def _from_square(columns: Columns) -> _Labelled:
    table, inner = columns.table, columns.having("contacts with")
    values = table.numbers(inner)
    if len(inner) != len(table.rows):
        shape = f"{len(table.rows)} rows and {len(inner)} columns of numbers"
        raise table.error(f"a contact matrix must be square, but this has {shape}")
    row_labels = next(map(table.labels, columns.having("labels")), None)
    column_labels = _meaningful([table.header[j] for j in inner]) if table.header else None
    if row_labels and column_labels:
        values = values[:, _column_order(table, row_labels, column_labels)]
    labels = row_labels or column_labels or []
    for name in labels:
        if not name or labels.count(name) > 1:
            raise table.error(f"the label {name!r} is empty or comes twice")
    return values, labels or None


LAYOUTS = (
    Layout("a row for each pair of classes", {"from", "to", "contacts"}, set(), _from_long),
    Layout("a {size}×{size} matrix", {"contacts with"}, {"labels"}, _from_square),
)


def _is_margin(table: Table, column: int, remaining: int) -> bool:
    """Whether a column at the edge holds labels, row numbers or remarks."""
    if not table.has_numbers(column):
        return "" not in table.cells(column) or (column == 0 and remaining > len(table.rows))
    if table.header is not None and not table.header[column]:
        return True
    plausible = table.header is not None or (table.grid.saved and len(table.rows) > 2)
    return plausible and remaining > len(table.rows) and _are_labels(table.cells(column))


def _are_labels(cells: list[Cell]) -> bool:
    """Whether numbers are ages or row numbers, rather than contacts."""
    starts = band_starts([label(cell) for cell in cells])
    return starts is not None and starts[0] <= 1 and starts == sorted(set(starts))


def _with_header_of_numbers(table: Table) -> Table:
    if table.header is not None or table.grid.header is False or not table.grid.saved:
        return table
    top = table.rows[0]
    beside = [label(cell) for cell in table.cells(0)[1:]]
    cornered = not is_number(top[0]) and [label(cell) for cell in top[1:]] == beside
    if len(table.rows) > 1 and (cornered or (len(beside) == table.width and _are_labels(top))):
        return replace(table.keep(range(1, len(table.rows))), header=list(map(label, top)))
    return table


def _meaningful(labels: list[str]) -> list[str] | None:
    """The labels, unless they only number the rows or columns."""
    return None if words.only_numbering(labels) else labels


def _column_order(table: Table, rows: list[str], columns: list[str]) -> list[int]:
    order = words.arrangement(rows, columns)
    row_ages, column_ages = band_starts(rows), band_starts(columns)
    if order is None and row_ages and column_ages:
        order = words.arrangement(list(map(str, row_ages)), list(map(str, column_ages)))
    if order is None:
        found = f"Rows: {', '.join(rows)}. Columns: {', '.join(columns)}"
        raise table.error(f"rows and columns must have the same labels, each once. {found}")
    return order
