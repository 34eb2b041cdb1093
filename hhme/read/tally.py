"""Head counts and households from a table whose columns have their roles."""

import math
from collections.abc import Sequence

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.read import bare, people, words
from hhme.read.bands import head_count, oldest_first
from hhme.read.column_roles import SELECTORS, Columns
from hhme.read.numerals import is_number

_SUMMARIES = words.Words(
    "(total|all|mean|average|median|numberofp|durchschnitt).*|.*(perhousehold|moyenne?|medio)"
)


def tally(
    columns: Columns, classes: Sequence[str] | None, counted: bool
) -> tuple[list[str], Floats, Floats]:
    """The classes, and the head counts and households of each row."""
    found = columns.having("head count") or columns.having("size")
    order = words.arrangement(classes or (), [columns.table.names[j] for j in found])
    found = found if order is None else [found[i] for i in order]
    names = _class_names(columns, found, classes)
    if counted:
        count = columns.having("count")[0]
        if found:
            columns.settle(found)
        _read_labels(columns, found, count)
        table = columns.table
        weights = table.numbers([count], tallies=True)[:, 0]
        if not found:
            for j in columns.having("selector", "area", "year"):
                if table.variety(j) > 1:
                    raise table.error(f"{table.rows[0][j]!r} is not a household size", 0, j)
            bare.check_positions(table, weights)
            return names, np.arange(1.0, len(weights) + 1)[:, None], weights
        if classes is None and count < min(found) and oldest_first(names):
            cause = "the columns look reversed, with the households first and the youngest last"
            raise table.error(f"{cause}. Give their order, such as classes = {names[::-1]}")
    else:
        table = columns.table
        single = table.variety(*found) == len(table.rows) and not columns.having("identifier")
        if single and not columns.stated & {*found}:
            raise columns.refusal(
                f"{table.describe(found[-1])} looks like a class, so the table has no share or "
                "count of households. Add that as a column or give it with shares. If there is a "
                f"row for each household, give classes = {[table.names[j] for j in found]}"
            )
        weights = people.weights(columns, *people.households(columns))
        _read_labels(columns, found, None)
    table, heads = columns.table, columns.table.numbers(found)
    for row, column in np.argwhere(heads != np.round(heads))[:1]:
        cause = f"a head count must be a whole number, not {heads[row, column]:g}"
        raise table.error(cause, row, found[column])
    sizes = heads.sum(axis=1)
    for j in set(columns.having("size")) - set(found):
        cause = "the classes add up to {:g}; list them all, or this alone, with classes"
        table.refuse(np.abs(table.glance(j) - sizes) > 0, cause, j, sizes)
    table.refuse((sizes == 0) & (weights > 0), "a household needs at least one person")
    cause = f"a household of {{:,.0f}} people; the limit is {limits.HOUSEHOLD_SIZE:,}"
    table.refuse((sizes > limits.HOUSEHOLD_SIZE) & (weights > 0), cause, None, sizes)
    return names, heads, weights


def _read_labels(columns: Columns, found: list[int], count: int | None) -> None:
    """Put numbers for labels such as "2 people", and drop the subtotals among them."""
    for j in found:
        table, sized = columns.table, columns.roles[j] == "size"
        # A bare "two" among head counts is more likely a slip than a label.
        texts = [
            x for x in table.distinct(j) if x and not is_number(x) and (sized or not x.isalpha())
        ]
        labels = {text: label for text in texts if (label := head_count(text))}
        table = table.recoded(j, {text: float(label.least) for text, label in labels.items()})
        for text in texts:
            row, label = columns.table.cells(j).index(text), labels.get(text)
            if label is None and count is not None and sized:
                if (
                    text in words.TOTAL | _SUMMARIES
                    or text[-1] == ":"
                    or not table.where(j, [text]).glance(count).any()
                ):
                    table = table.where(j, set(table.distinct(j)) - {text})
                    continue
                cause = f"{text!r} is not a household size. Write it as a number, or remove it"
                raise columns.table.error(cause, row, j)
            if label and label.most == math.inf and not (table.glance(j) > label.least).any():
                table.warn(f"households of {text!r} were read as exactly {label.least}")
            elif label and label.most != label.least:
                cause = f"{text!r} is a range of sizes, and the model needs each size by itself"
                raise columns.table.error(cause, row, j)
        columns.table = table


def _class_names(columns: Columns, found: list[int], classes: Sequence[str] | None) -> list[str]:
    table = columns.table
    limits.at_most(len(found), limits.CLASSES, f"{table.grid.origin}: the number of classes")
    written = [table.header[j] for j in found] if table.header else []
    sized = not columns.having("head count")
    picked = sized and columns.having("ignored") and words.arrangement(classes or (), written)
    if classes is not None and not picked:
        if len(classes) != max(len(found), 1):
            raise columns.refusal(
                f"classes has {len(classes)} names, for {len(found)} class columns"
            )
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
        return [f"class {i + 1}" for i in range(len(found))]
    for j, name in zip(found, written, strict=True):
        if not name:
            raise table.error(f"{table.describe(j)} has no name in the header")
        if [other.casefold() for other in written].count(name.casefold()) > 1:
            raise table.error(f"the header has {name!r} twice")
    # A header all in capitals is a habit of typing. Short names may be abbreviations.
    if "".join(written).isupper() and "".join(table.names[:-1]).isupper():
        return [name.lower() if sum(map(str.isalpha, name)) > 3 else name for name in written]
    return written
