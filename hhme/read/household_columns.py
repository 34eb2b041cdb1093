"""The roles of the columns in a table of household sizes or compositions."""

import re
from collections.abc import Sequence

import numpy as np

from hhme.read import words
from hhme.read.bands import age_band, head_count
from hhme.read.bare import LARGEST_USUAL_HOUSEHOLD
from hhme.read.column_roles import SELECTORS, Columns
from hhme.read.numerals import counts_up, is_number, whole_numbers
from hhme.read.table import Table

# Among several classes, none takes a different value in each of more rows than this.
_SURELY_AN_INDEX = 12
_LARGEST_USUAL_CLASS = 30
_CROSS_TABLE = (
    "it looks like a cross-table. Say whom its rows and columns count, as in '1 adult', or give a "
    "row for each composition"
)


def explain(columns: Columns, classes: Sequence[str] | None, counts: str | None) -> None:
    """Give each column the one role that it can have, and leave those in doubt without."""
    _reconsider_names(columns)
    if not _pick_classes(columns, classes, counts):
        _melt(columns)
    table, listed = columns.table, columns.stated & {*columns.having("head count", "size")}
    if classes_listed := listed & {*columns.having("head count")}:
        columns.give(columns.guessed("head count", "size"), "ignored")
    if not listed:
        _find_labels(columns)
    index = _find_index(columns, classes)
    count = _find_count(columns, counts, bool(listed))
    if classes_listed:
        columns.give(columns.having(""), "ignored")
    _find_classes(columns, count)
    if index is not None and count is not None and not columns.having("size", "head count"):
        # The index of a series holds sizes, unless pandas numbered it from 0.
        if not (counts_up(table.cells(index)) and table.glance(index)[0] == 0):
            columns.roles[index] = "size"
    elif index is not None and count is None and table.names[index] not in words.Words(r"x?\d?"):
        columns.roles[index] = "identifier" if table.header and table.header[index] else "ignored"


def _reconsider_names(columns: Columns) -> None:
    """A class may be named by its ages, or by a word that usually means something else."""
    table, last = columns.table, columns.table.width - 1
    for j in columns.guessed("", "selector"):
        if (band := age_band(table.names[j])) and band.last is not None and table.has_numbers(j):
            columns.roles[j] = "head count"
    # Before the last column, "n" or "p" may be a class. "hh" may be a count or a size.
    short = [j for j in table.named(words.Words("n|p")) if j < last and _small(table, j)]
    alone = not columns.having("size", "head count") and len(columns.having("")) < 2
    homes = [j for j in table.named(words.Words("hh|household")) if alone or j == last]
    columns.give({*short, *homes} - columns.stated, "")
    # With nothing else to count, "north region" and "low weight" may be classes.
    loose = [j for j in columns.guessed("area", "weight") if j < last and _small(table, j)]
    others = {*columns.having("", "size", "head count")} - {last, *table.named(words.INDEX)}
    if len(loose) > 1 and not others and any(0 in table.glance(j) for j in loose):
        columns.give(loose, "")


def _pick_classes(columns: Columns, classes: Sequence[str] | None, counts: str | None) -> bool:
    """If `classes` are all names of columns, give those their role."""
    table = columns.table
    picked = [j for x in classes or () if (j := words.find(x, table.header or ())) is not None]
    if not classes or len(picked) < len(classes) or (counts and table.width - 1 in picked):
        return False
    sized = columns.roles[picked[0]] == "size" or table.worded(picked[0], head_count)
    columns.give(picked, "size" if sized and len(picked) == 1 else "head count", stated=True)
    return True


def _small(table: Table, column: int) -> bool:
    return whole_numbers(table.glance(column), _LARGEST_USUAL_CLASS)


def _melt(columns: Columns) -> None:
    """Make a long table of sizes across columns, or of one class across and others down."""
    table = columns.table
    free = columns.guessed("", "head count") if table.header else []
    found = {j: count for j in free if (count := head_count(table.names[j]))}
    nouns, names = {count.noun for count in found.values()}, [table.names[j] for j in found]
    numbered = all(map(is_number, names))
    # Beside a class, "1 parent" and "2 parents" are one class across, and not a class and a count.
    stems = {re.sub(r"\d+\+?", "#", table.names[j]).rstrip("s") for j in free[-2:]}
    alike = len(stems) == 1 < len(free) and "#" in min(stems) and free[-1] == table.width - 1
    if alike and len(found) < 2 and table.named(words.CHILDREN | words.ADULTS):
        raise columns.refusal(_CROSS_TABLE)
    if len(found) < 2 or len(nouns) > 1 or words.only_numbering(names, "x|v"):
        return
    worded = all(any(x in words.MEMBERS for x in name.split()[1:]) for name in names)
    # Such names are those of classes if a count of households follows them.
    small, before = all(_small(table, j) for j in found), table.names[: min(found)]
    alone = all(name in words.INDEX for name in before) and max(found) < table.width - 1
    counted = columns.having("count", "weight")
    if (counted and (numbered or small)) or (small and alone and len(table.rows) > 1):
        return
    noun, corner = nouns.pop(), re.split(r"\s*[\\/]\s*", table.names[0])
    if len(corner) == 2 and all(side in words.CHILDREN | words.ADULTS for side in corner):
        columns.table, columns.roles[0], noun = table.renamed(0, corner[0]), "head count", corner[1]
    down = numbered and len(table.rows) > 1
    if noun:
        columns.give([j for j in columns.having("") if j < min(found)], "head count")
        columns.melt(list(found), "head count", noun)
    elif worded or ((1, 1, "") in found.values() and not (down and "0" in names)):
        nameless = down and table.names[0] == "column 1" and columns.roles[0] == ""
        if {*columns.having("head count")} - {*found} or (nameless and _small(table, 0)):
            raise columns.refusal(_CROSS_TABLE)
        columns.melt(list(found), "size", "size")


def _find_labels(columns: Columns) -> None:
    """Labels in words are surer than a column of numbers beside them, which may be a code."""
    table, classes = columns.table, columns.having("head count")
    for j in columns.guessed("", "selector", "size"):
        nouns = {count.noun for count in table.worded(j, head_count)}
        if noun := max(nouns, default=""):
            columns.table = columns.table.renamed(j, noun)
        if noun or (nouns and classes and classes[0] < j and columns.roles[j] != "size"):
            columns.roles[j] = "head count"
        elif nouns and not classes:
            codes = [k for k in columns.guessed("", "size") if _small(table, k) and k < j]
            columns.give([k for k in codes if table.variety(k, j) == table.variety(j)], "ignored")
            columns.give([k for k in columns.guessed("size") if k < j], "ignored")
            columns.roles[j] = "size"
            return


def _find_index(columns: Columns, classes: Sequence[str] | None) -> int | None:
    """Set aside the row numbers in front, and return the last column that holds them."""
    table, found, rows = columns.table, None, len(columns.table.rows)
    for j in range(table.width - 1):
        distinct, rising = table.variety(j) == rows, counts_up(table.cells(j))
        if j not in columns.guessed("", "selector"):
            break
        if table.header is None:
            spare = table.width - j - 1 - len(classes or [""])
            fits = distinct and rows > 1 and table.grid.saved and table.has_numbers(j) and spare > 0
            if fits and rising and rows <= _SURELY_AN_INDEX and not classes:
                cause = f"{table.describe(j)} could be row numbers or a class"
                raise columns.refusal(f"{cause}. Name the classes, in a header or with classes")
            index = fits and (rising or rows > _SURELY_AN_INDEX)
            index |= table.width == 2 and rising and table.glance(0)[0] == 0
        else:
            name = table.header[j]
            named = name in words.INDEX and distinct and (len(name) > 1 or name == "X")
            index = name in words.Words("(unnamed.*)?") or (named and (rising or name[-1] != "1"))
            index |= rising and rows > _SURELY_AN_INDEX and table.width > j + 2
        if not index:
            break
        columns.roles[found := j] = "ignored"
    return found


def _find_count(columns: Columns, counts: str | None, listed: bool) -> int | None:
    """The column that counts or weighs the households, if there is one."""
    table = columns.table
    if named := columns.having("count", "weight"):
        return columns.only_figures(named, "count")
    people = [j for j in table.named(words.PEOPLE) if j in columns.guessed("size")]
    figures = columns.having("", "size", "head count")
    if not figures or columns.having("identifier"):
        return None
    keys = [j for j in columns.having("size", "head count") if j not in people]
    found = [j for j in figures[-1:] if j not in keys]
    if listed or (keys and not columns.having("head count")):
        # Any other figures beside a column of sizes could be the count.
        varied = [j for j in columns.having("") if table.variety(j) > 1]
        found = [j for j in varied if j > keys[-1]] or ([] if listed else varied) or found
        found = [j for j in found if j in table.named(words.TOTAL)] or found
    if not found or (figures == people == found and table.variety(*found) < len(table.rows)):
        return None
    if found[0] in people and counts is None and table.width > 1:
        cause = f'{table.describe(found[0])} may count people. Set counts to "people" or'
        raise columns.refusal(f'{cause} "households", or give', roles={found[0]: "size"})
    if len(found) == 1 and table.grid.saved and _may_not_count(columns, found[0], keys, listed):
        raise columns.refusal(
            f"{table.describe(found[0])} looks like a class or an identifier. With a row for each "
            "household, list the class columns in classes, and give the others the role "
            '"ignored". If this column counts households, give',
            roles={found[0]: "count"},
        )
    return columns.only_figures(found, "count")


def _may_not_count(columns: Columns, column: int, keys: list[int], listed: bool) -> bool:
    """Whether rows may be single households, so that a column of unknown name counts none."""
    table, values = columns.table, columns.table.glance(column)
    others = [j for j in columns.having("", "size", "head count") if j != column]
    rising = len(values) > 3 and (np.diff(values) > 0).all()
    if rising and keys and column < keys[0]:
        return True
    named = [j for j, name in enumerate(table.header or ()) if name and j != column]
    ids = [j for j in named if table.variety(j) == len(values) and j not in keys]
    ids = [j for j in ids if table.names[j] in words.INDEX or j in others]
    ids = [j for j in ids if keys and j < keys[0] and not table.glance(j).min() <= 0]
    if ids and table.variety(*{*others} - {*ids}, *columns.having(*SELECTORS)) < len(values):
        return True
    if not others or table.variety(*others, *columns.having(*SELECTORS)) == len(values):
        return False
    unknown = table.header and table.names[column] not in words.TOTAL | words.HOUSEHOLD
    few = (values == 0).any() or (unknown and values.max() <= LARGEST_USUAL_HOUSEHOLD)
    misplaced = others == keys and (listed or rising or column < keys[0])
    return bool((few and _small(table, column)) or misplaced)


def _find_classes(columns: Columns, count: int | None) -> None:
    """Decide whether the remaining numbers are head counts."""
    table, rows = columns.table, len(columns.table.rows)
    columns.give([j for j in columns.having("") if table.distinct(j) == [""]], "ignored")
    columns.give([j for j in table.named(words.TOTAL) if j in columns.having("")], "size")
    sizes, spare, named = columns.having("size"), columns.having(""), columns.having("head count")
    vague = table.named(words.PEOPLE | words.TOTAL)
    sizes.sort(key=lambda j: (j not in columns.stated, j in vague))
    columns.give(sizes[1:], "ignored")
    if sizes:
        parts = [table.glance(j) for j in spare + named if _small(table, j)]
        adds_up = len(parts) > 1 and np.mean(sum(parts) == table.glance(sizes[0])) >= 0.5
        if not adds_up and table.names[sizes[0]] in words.PEOPLE and (named or count is not None):
            varied = [j for j in spare if _small(table, j) and table.variety(j) > 1]
            if named or any(j < (count or 0) for j in varied):
                columns.roles[sizes[0]] = "head count" if _small(table, sizes[0]) else "ignored"
        if columns.having("size") and not named and not adds_up:
            columns.give(spare, "selector")
            return
    before = count is not None and any(j < count for j in spare + named)
    for j in named + spare:
        values, alone = table.glance(j), len(spare + named) == 1
        if count is not None and before and j > count and j not in columns.stated:
            if j in named or (_small(table, j) and not counts_up(table.cells(j))):
                cause = f"{table.describe(j)} comes after the households, but could be a class"
                raise columns.refusal(f"{cause}. List the class columns with classes")
            columns.roles[j] = "selector"
        elif j in spare:
            # An identifier rises or is large, and the code of an area stays the same.
            steps = np.diff(values)
            coded = rows > 2 and values.min() > 0 and ((steps > 0).all() or not steps.any())
            # With a row for each household, it is enough that no value comes twice.
            surveyed = columns.having("weight") or (count is None and len(named) > 1)
            coded |= bool(surveyed and rows > 3 and table.variety(j) == rows)
            doubt = (coded and len(table.names[j]) > 1) or not _small(table, j)
            doubt |= bool(columns.having("identifier")) and not (sizes and adds_up)
            columns.roles[j] = "" if doubt and table.header and not alone else "head count"
