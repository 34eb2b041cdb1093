"""The layouts of a table of households, and how each gives their head counts."""

import math
from collections.abc import Sequence

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.read import bare, people, words
from hhme.read.bands import band_names, head_count, oldest_first
from hhme.read.column_roles import SELECTORS, Columns, Layout
from hhme.read.numerals import is_number

# The classes, the head counts of each row, and how many households each row stands for.
Tally = tuple[list[str], Floats, Floats]
_Classes = Sequence[str] | None
_Ages = Sequence[int] | None
_SUMMARIES = words.Words(
    "(total|all|mean|average|median|numberofp|durchschnitt).*|.*(perhousehold|moyenne?|medio)"
)


def _counted(columns: Columns, classes: _Classes, _: _Ages) -> Tally:
    """Each row has a size or a composition, and the number or share of such households."""
    (found, names), count = _class_columns(columns, classes), columns.having("count")[0]
    columns.settle(found)
    _read_labels(columns, found, count)
    weights = columns.table.tallies(count)
    if classes is None and count < min(found) and oldest_first(names):
        cause = "the columns look reversed, with the households first and the youngest last"
        raise columns.table.error(f"{cause}. Give their order, such as classes = {names[::-1]}")
    return names, _heads(columns, found, weights), weights


def _in_order(columns: Columns, classes: _Classes, _: _Ages) -> Tally:
    """With no column of sizes, a number's position is its size, so nothing may be out of place."""
    table, names = columns.table, _class_names(columns, [], classes)
    weights = table.tallies(columns.having("count")[0])
    for j in columns.having("selector", "area", "year"):
        if table.variety(j) > 1:
            raise table.error(f"{table.rows[0][j]!r} is not a household size", 0, j)
    if table.grid.saved and (top := len(weights)) > 3 and bare.ends_with_sum(weights):
        cause = f"this is the sum of the rest, so it could be a total or households of {top}"
        raise table.error(f"{cause}. Remove it, or add a column of sizes", top - 1)
    if table.grid.saved and table.width == 1 and len(set(steps := np.diff(table.lines))) > 1:
        size = int(steps.argmax()) + 2
        cause = f"after a gap, this was read as households of size {size}"
        table.warn(f"{cause}. Write 0 for a size that has none", size - 1)
    return names, np.arange(1.0, len(weights) + 1)[:, None], weights


def _by_household(columns: Columns, classes: _Classes, _: _Ages) -> Tally:
    """Each row is one household, with its size or its head counts."""
    table, (found, names) = columns.table, _class_columns(columns, classes)
    single = table.variety(*found) == len(table.rows) and not columns.having("identifier")
    if single and not columns.stated & {*found}:
        raise columns.refusal(
            f"{table.describe(found[-1])} looks like a class, so the table has no share or "
            "count of households. Add that as a column or give it with shares. If there is a "
            f"row for each household, give classes = {[table.names[j] for j in found]}"
        )
    weights = people.weights(columns, *people.households(columns))
    _read_labels(columns, found, None)
    return names, _heads(columns, found, weights), weights


def _by_person(columns: Columns, classes: _Classes, ages: _Ages) -> Tally:
    """Each row is one person, whose age gives the class."""
    names = list(classes or band_names(ages or ()))
    if ages is None or len(set(ages)) != len(ages) or len(names) != len(ages):
        cause = "it has a row for each person, so it needs ages, such as [0, 20, 65]"
        raise columns.refusal(f"{cause}: a different one for each class")
    rows = people.households(columns)
    return names, people.heads(columns, ages, *rows), people.weights(columns, *rows)


_SURVEY = {"identifier", "person", "weight"}
LAYOUTS = (
    Layout("households by size", {"size", "count"}, {"identifier"}, _counted),
    Layout("households by composition", {"head count", "count"}, {"identifier", "size"}, _counted),
    Layout("households of sizes 1, 2, ... in order", {"count"}, set(), _in_order),
    Layout("a row for each household", {"size"}, _SURVEY, _by_household),
    Layout("a row for each household", {"head count"}, _SURVEY | {"size"}, _by_household),
    Layout("a row for each person", {"identifier", "age"}, _SURVEY | {"size"}, _by_person),
)


def _class_columns(columns: Columns, classes: _Classes) -> tuple[list[int], list[str]]:
    """The columns that count members, in the order of the classes, and the classes' names."""
    found = columns.having("head count") or columns.having("size")
    order = words.arrangement(classes or (), [columns.table.names[j] for j in found])
    found = found if order is None else [found[i] for i in order]
    return found, _class_names(columns, found, classes)


def _heads(columns: Columns, found: list[int], weights: Floats) -> Floats:
    table, heads = columns.table, columns.table.numbers(found)
    for j, values in zip(found, heads.T, strict=True):
        table.refuse(values % 1 > 0, "a head count must be a whole number, not {:g}", j, values)
        if j in columns.guessed("size") and words.fold(table.names[j]).endswith("code"):
            cause = f"the codes in {table.names[j]!r} were taken as sizes. If they are, give"
            table.warn(columns.advise(cause, roles={j: "size"}))
    sizes = heads.sum(axis=1)
    for j in set(columns.having("size")) - set(found):
        cause = "the classes add up to {:g}; list them all, or this alone, with classes"
        table.refuse(np.abs(table.glance(j) - sizes) > 0, cause, j, sizes)
    table.refuse((sizes == 0) & (weights > 0), "a household needs at least one person")
    cause = f"a household of {{:,.0f}} people; the limit is {limits.HOUSEHOLD_SIZE:,}"
    table.refuse((sizes > limits.HOUSEHOLD_SIZE) & (weights > 0), cause, None, sizes)
    return heads


def _read_labels(columns: Columns, found: list[int], count: int | None) -> None:
    """Put numbers for labels such as "2 people", and drop the subtotals among them."""
    for j in found:
        table, sized = columns.table, columns.roles[j] == "size"
        # A bare "two" among head counts is more likely a slip than a label.
        texts = [x for x in table.distinct(j) if x and not is_number(x)]
        labels = {x: head_count(x) for x in texts if sized or not x.isalpha()}
        columns.table = table.recoded(j, {x: float(n.least) for x, n in labels.items() if n})
        for text, label in labels.items():
            row = table.cells(j).index(text)
            if label is None and count is not None and sized:
                summary = text in words.TOTAL | _SUMMARIES or text[-1] == ":"
                if not summary and table.where(j, [text]).glance(count).any():
                    cause = f"{text!r} is not a household size. Write it as a number, or remove it"
                    raise table.error(cause, row, j)
                columns.drop(j, [text])
            elif label and label.most != label.least:
                if label.most < math.inf or (columns.table.glance(j) > label.least).any():
                    cause = f"{text!r} is a range of sizes, and the model needs each size by itself"
                    raise table.error(cause, row, j)
                table.warn(f"households of {text!r} were read as exactly {label.least}")


def _class_names(columns: Columns, found: list[int], classes: _Classes) -> list[str]:
    table = columns.table
    limits.at_most(len(found), limits.CLASSES, f"{table.grid.origin}: the number of classes")
    written = [table.header[j] for j in found] if table.header else []
    sized = not columns.having("head count")
    picked = sized and columns.having("ignored") and words.arrangement(classes or (), written)
    if classes is not None and not picked:
        if len(classes) != max(len(found), 1):
            cause = f"classes has {len(classes)} names, for {len(found)} class columns"
            raise columns.refusal(cause)
        for i, name in enumerate(classes):
            if words.find(name, written) not in (None, i):
                cause = f"classes would rename {written[i]!r} to {name!r}, which is another column"
                raise table.error(cause)
        return list(classes)
    if len(found) < 2:
        # Beside only its count, a column of plain numbers names its class.
        beside = columns.having(*SELECTORS) + table.named(words.REMARK)
        plain = columns.having("count") and not any(map(table.has_numbers, beside))
        plain = plain and not is_number(table.names[-1])
        plain = plain and all(is_number(row[j]) for j in found for row in table.rows)
        if not written or written[0] in words.PLAIN_SIZE | words.INDEX or (sized and not plain):
            return ["people"]
    if not written or (words.only_numbering(written, "|x|v") and written[0] != "1"):
        return words.placeholders(len(found))
    for j, name in zip(found, written, strict=True):
        if not name:
            raise table.error(f"{table.describe(j)} has no name in the header")
        if [other.casefold() for other in written].count(name.casefold()) > 1:
            raise table.error(f"the header has {name!r} twice")
    # A header all in capitals is a habit of typing. Short names may be abbreviations.
    if "".join(written).isupper() and "".join(table.names[:-1]).isupper():
        return [name.lower() if sum(map(str.isalpha, name)) > 3 else name for name in written]
    return written
