"""Numbers, days and lists as people say them."""

import datetime
import math
from collections.abc import Iterable

import numpy as np

from hhme.report.formatting import calendar_days, decimal

_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def number(value: float, figures: int = 2) -> str:
    """Such as 0.35, 1,200 or 43 million."""
    if not math.isfinite(value):
        return decimal(value)
    value = float(f"{value:.{figures}g}")
    for size, word in _LARGE:
        if abs(value) >= size:
            return f"{decimal(value / size, figures)} {word}"
    return decimal(value, figures)


def count(people: float, figures: int = 2) -> str:
    """A mean number of people or events, which may be far below one."""
    if 0 < abs(people) < 0.995:
        return "under 1"
    return number(round(people) if math.isfinite(people) else people, figures)


def share(fraction: float) -> str:
    """Such as 43%, 0.25% or 1 in 20,000. Only all is 100%, and only none is 0%."""
    if 0 < fraction < 1e-9:
        return "under 1 in a billion"
    if 0 < fraction < 0.000995:
        return f"1 in {number(1 / fraction)}"
    if 0.995 <= fraction < 1:
        return "over 99%"
    return f"{number(100 * fraction, 2 + (fraction > 1))}%"


def per_people(rate: float, noun: str = "") -> str:
    """Events per person, such as "77 infections per 100 people". There may be several each."""
    people = next((n for n in (100, 10**5, 10**6) if abs(rate) * n >= 0.995 or not rate), 10**6)
    amount = "under 1" if 0 < abs(rate) * people < 0.995 else number(rate * people)
    return f"{_with_noun(amount, noun)} per {number(people).removeprefix('1 ')} people"


def events(rate: float, people: float | None, noun: str = "") -> str:
    """As a number if there is a head count, and otherwise as `per_people`."""
    if people is None:
        return per_people(rate, noun)
    return _with_noun(count(rate * people), noun)


def _with_noun(amount: str, plural: str) -> str:
    noun = plural.removesuffix("s") if amount in ("1", "under 1") else plural
    return f"{amount} {noun}".rstrip()


def about(amount: str) -> str:
    return (
        amount if amount.startswith(("under", "over", "0 ")) or amount == "0" else f"about {amount}"
    )


def date(day: datetime.date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def day(number_of_day: float, start_date: datetime.date | None) -> str:
    """Its date, or else "day 12": the whole day in which that moment lies."""
    if start_date is not None and abs(number_of_day) < 1e9:
        found = calendar_days(start_date, number_of_day).item()
        if isinstance(found, datetime.date):
            return date(found)
    return (
        f"day {decimal(np.floor(number_of_day + 1e-6) if number_of_day >= 1 else number_of_day, 9)}"
    )


def counted(how_many: int, noun: str, plural: str = "") -> str:
    return f"{how_many:,} {noun if how_many == 1 else plural or f'{noun}s'}"


def listing(items: Iterable[str], most: int = 4) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def quoted(name: str) -> str:
    return f"“{name}”"
