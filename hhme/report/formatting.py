"""Users' names as plain text, and numbers and days as people read them."""

import datetime
import math
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Columns = Mapping[str, NDArray[Any]]
"""A table: its columns by name."""

REPORT = "report.html"
"""The page in a saved folder."""

# Controls, direction overrides, and code points that UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """The text with characters that act, instead of showing, spelled out as escapes."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def shortened(text: str, width: int) -> str:
    """Cut in the middle, since names that differ often do so at their ends."""
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"


def unused(name: str, taken: Container[str]) -> str:
    """`name`, numbered if need be to tell it from those taken."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def with_article(noun: str) -> str:
    return f"{'an' if noun.startswith(tuple('aeiou')) else 'a'} {noun}"


def percent(share: float) -> str:
    """Three figures, and per million if tiny. Only all is shown as 100%, and only none as 0%."""
    if not math.isfinite(share):
        return "n/a"
    if 0.9995 <= share < 1 - 1e-12:
        return ">99.9%"
    if share == 0 or abs(share) >= 0.9995:
        return f"{100 * share:.0f}%"
    if abs(share) < 1e-8:
        return "<0.01 per million"
    if abs(share) < 0.9995e-4:
        return f"{decimal(1e6 * share, 2)} per million"
    return f"{100 * share:#.3g}%"


def decimal(value: float, figures: int = 4) -> str:
    """To that many significant figures, with no exponent unless it is beyond all reading."""
    if math.isnan(value):
        return "n/a"
    if not 1e-12 <= abs(value) < 1e15:
        return f"{value:z.{figures}g}"
    return f"{Decimal(f'{value:.{figures}g}'):,f}"


def people_text(count: float) -> str:
    """Whole people, except for small numbers, which are means and may be far below 1."""
    if 0 < abs(count) < 0.01:
        return "<0.01"
    return f"{count:,.0f}" if abs(count) >= 10 else decimal(count, 2)


def dates(start_date: Any, days: ArrayLike) -> NDArray[np.datetime64]:
    """The moments that many days after a date, or after each of several."""
    milliseconds = np.round(np.asarray(days, dtype=float) * 86_400_000).astype("timedelta64[ms]")
    return np.asarray(start_date, "datetime64[ms]") + milliseconds


def calendar_days(start_date: Any, days: ArrayLike) -> NDArray[np.datetime64]:
    return dates(start_date, days).astype("datetime64[D]")


def day_text(day: float, start_date: datetime.date | None) -> str:
    number = f"day {round(day, 1):g}"
    if start_date is None or abs(day) > 1e9:
        return number
    return f"{calendar_days(start_date, day)} ({number})"


def leaves(summary: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], float]]:
    """Each number in nested mappings, with the keys that lead to it.

    A list has the days on which a control came into force and lifted. It gives `times`, how often
    it came into force, and then `on_1`, `off_1`, `on_2` and so on.
    """
    for key, value in summary.items():
        if isinstance(value, dict):
            for path, number in leaves(value):
                yield (key, *path), number
        elif isinstance(value, list):
            yield (key, "times"), (len(value) + 1) // 2
            for place, day in enumerate(value):
                yield (key, f"{('on', 'off')[place % 2]}_{place // 2 + 1}"), day
        else:
            yield (key,), value


def date_column(path: Sequence[str]) -> str | None:
    """If a figure of a summary is a day, the name of the column for its date."""
    match path:
        case ("peak_day", compartment):
            return f"peak_date.{compartment}"
        case ("outcomes", name, "peak_occupancy_day"):
            return f"outcomes.{name}.peak_occupancy_date"
        case ("triggered", label, switch) if switch != "times":
            return f"triggered_date.{label}.{switch}"
    return None
