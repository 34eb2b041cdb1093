"""A column of days or dates."""

import datetime
import re

from hhme.describe.days import Day
from hhme.read.table import Table

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00(?:\.0+)?)?Z?)?")


def read_days(cells: Table, column: int, date_format: str | None) -> list[Day]:
    """Numbers of days, or dates. Those that do not start with the year need `date_format`."""
    if date_format is None and cells.has_numbers(column):
        days = cells.numbers([column])[:, 0]
        if cells.named(frozenset({"date", "dates"})) and days.max() > 10_000:
            cause = f"{days.max():.0f} is not a date such as 2020-12-25; see date_format"
            raise cells.error(cause, int(days.argmax()), column)
        return list(days.tolist())
    dates: list[Day] = []
    for row, text in enumerate(cells.labels(column)):
        try:
            if found := date_format is None and _YEAR_FIRST.fullmatch(text):
                dates.append(datetime.date(*map(int, found.groups())))
            else:
                dates.append(datetime.datetime.strptime(text, date_format or "%Y-%m-%d").date())
        except (ValueError, re.error):
            form = date_format or '2020-12-25. For another form, give date_format, as "%d/%m/%Y"'
            raise cells.error(f"{text!r} is not a date of the form {form}", row, column) from None
    return dates
