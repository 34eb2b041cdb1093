"""Reading a population."""

from collections.abc import Sequence
from typing import Literal

from hhme.describe import checks
from hhme.describe.population import Population
from hhme.errors import InputError, unknown_name
from hhme.read import compositions, people
from hhme.read.bands import checked_ages
from hhme.read.grid import Dialect
from hhme.read.source import Source, read_table


def read_population(
    source: Source,
    shares: Source | None = None,
    *,
    classes: Sequence[str] | None = None,
    counts: Literal["households", "people"] | None = None,
    ages: Sequence[int] | None = None,
    share_column: str | None = None,
    household_column: str | None = None,
    age_column: str | None = None,
    sheet: str | None = None,
    shares_sheet: str | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Population:
    """Households from a path (CSV, TSV or xlsx), an array or a data frame.

    `source` is a table with a column for each class and then the share or count of households;
    or only the compositions, with their `shares` apart; or a histogram of sizes; or a row for
    each person, with a household id and an age.

    `classes` picks the class columns by name, or else names them in order. `counts="people"`
    says that the last column counts people. `ages` is the youngest age of each class, to bin
    people by. The other options settle what a file leaves open; a message asks for them.
    """
    if counts not in (None, "households", "people"):
        raise unknown_name("value of counts", counts, ("households", "people"))
    names = None if classes is None else checks.names(classes, "classes")
    starts = None if ages is None else checked_ages(ages)
    table = read_table(source, "the population", Dialect(sheet, header, decimal, encoding))
    if shares is not None:
        if household_column or age_column:
            raise InputError("shares does not go with a row for each person; use share_column")
        dialect = Dialect(shares_sheet or sheet, header, decimal, encoding)
        weights = read_table(shares, "shares", dialect)
        tally = compositions.from_pair(table, weights, names, share_column, counts)
    elif household_column or age_column or people.lists_people(table, starts):
        tally = people.from_people(table, starts, names, household_column, age_column, share_column)
    else:
        tally = compositions.from_table(table, names, share_column, counts)
    return tally.population()
