"""Visit schedules: who may meet, and on which days."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

import hhme
from hhme.plugin import Record
from hhme_ibm.hill.field_types import MAX_DAYS, Whole, calendar_date
from hhme_ibm.hill.parameters import Share

MAX_BUBBLE_HOUSEHOLDS = 100


def _listed_days(value: Any) -> list[datetime.date]:
    entries = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    days: set[datetime.date] = set()
    for entry in entries:
        ends = entry.split("..", 1) if isinstance(entry, str) else [entry]
        first, last = calendar_date(ends[0]), calendar_date(ends[-1])
        if not 0 <= (last - first).days < MAX_DAYS:
            raise ValueError(f"{entry!r} must run forwards, for at most {MAX_DAYS:,} days")
        days.update(first + datetime.timedelta(n) for n in range((last - first).days + 1))
    if not days:
        raise ValueError("a visit needs at least one day")
    return sorted(days)


class Visit(Record):
    """Days on which households meet in random bubbles. A support bubble counts as one household.

    Parameters
    ----------
    days
        A date, a span such as "2020-12-23..2020-12-27" (both ends count), or a list of those.
    households
        The number of households in a bubble.
    pattern
        With "exclusive" the same closed bubbles meet on all the days. With "overlapping" each
        household meets the same others, who have their own company. With "daily" closed bubbles are
        dealt anew each day, among the households that take part.
    uptake
        The share of households that take part, from 0 to 1.
    """

    days: Annotated[tuple[datetime.date, ...], BeforeValidator(_listed_days)]
    households: Annotated[Whole, Field(ge=2, le=MAX_BUBBLE_HOUSEHOLDS)] = 3
    pattern: Literal["exclusive", "overlapping", "daily"] = "exclusive"
    uptake: Share = 1.0

    if TYPE_CHECKING:

        def __init__(self, **fields: Any) -> None: ...


# A scenario of the paper by its letter, or visits of one's own.
Schedule = str | Visit | Sequence[Visit]

_CHRISTMAS = "2020-12-23..2020-12-27"
SCENARIOS: Mapping[str, tuple[Visit, ...]] = MappingProxyType(
    {
        "A": (),
        "B": (Visit(days="2020-12-25..2020-12-26"),),
        "C": (Visit(days=_CHRISTMAS),),
        "D": (Visit(days=_CHRISTMAS, pattern="overlapping"),),
        "E": (Visit(days=_CHRISTMAS, pattern="daily"),),
    }
)


def visits_by_day(schedule: Schedule, dates: Sequence[datetime.date]) -> list[Visit | None]:
    """The visit in force on each simulated day."""
    if isinstance(schedule, str):
        schedule = SCENARIOS[hhme.check.name(schedule, "scenario", SCENARIOS)]
    diary: dict[datetime.date, Visit | None] = dict.fromkeys(dates)
    for visit in schedule if isinstance(schedule, Sequence) else [schedule]:
        if not isinstance(visit, Visit):
            raise hhme.InputError(f"a schedule is a list of Visit, but holds {visit!r}")
        for day in visit.days:
            if day not in diary:
                raise hhme.InputError(
                    f"the visit on {day} is outside the run, from {dates[0]} to {dates[-1]}"
                )
            if diary[day] is not None:
                raise hhme.InputError(f"two visits fall on {day}, but a visit takes the whole day")
            diary[day] = visit
    return list(diary.values())
