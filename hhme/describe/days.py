"""Times, as days from the start or as calendar dates."""

import datetime
import math

from hhme.describe import checks
from hhme.errors import InputError, concerning

Day = float | datetime.date


def checked_day(value: object, what: str) -> Day:
    """Return a value as a number of days or a date, or raise `InputError`.

    Parameters
    ----------
    value
        A number, a date, or a date as text such as "2020-12-25".
    what
        The name of the argument, for the error's message.
    """
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            raise checks.refusal(
                what, f"{what}: {value!r} is not a date such as 2020-12-25"
            ) from None
    if isinstance(value, datetime.datetime):
        if value.time() != datetime.time():
            raise checks.refusal(what, f"{what} must be a date without a time of day, not {value}")
        return value.date()
    if isinstance(value, datetime.date):
        return value
    return checks.number(value, what, -math.inf)


def checked_period(start: object, end: object, what: str) -> dict[str, Day | None]:
    """The `start` and `end` of `what`, by name. None stands for an open side."""
    with concerning("start"):
        first = None if start is None else checked_day(start, f"{what}: start")
    with concerning("end"):
        last = None if end is None else checked_day(end, f"{what}: end")
    if first is not None and type(first) is type(last) and last <= first:  # type: ignore[operator]
        raise InputError(f"{what}: end ({end}) must come after start ({start})")
    return {"start": first, "end": last}


def day_number(day: Day, start_date: datetime.date | None) -> float:
    """The number of days from the start of a run to `day`.

    Parameters
    ----------
    day
        A date, or a number of days, which is returned as it is.
    start_date
        The date at whose beginning the run starts. It may be None if `day` is a number.

    Examples
    --------
    >>> import datetime, hhme
    >>> hhme.day_number(datetime.date(2020, 12, 25), datetime.date(2020, 12, 1))
    24.0
    """
    if not isinstance(day, datetime.date):
        return float(day)
    if start_date is None:
        raise InputError(f"the date {day} needs a start_date for the run")
    return float((day - start_date).days)


def interval(
    start: Day | None, end: Day | None, start_date: datetime.date | None
) -> tuple[float, float]:
    """The half-open interval of day numbers from `start` to `end`; a missing side is open."""
    first = -math.inf if start is None else day_number(start, start_date)
    last = math.inf if end is None else day_number(end, start_date)
    if last <= first:
        raise InputError(f"end ({end}) must come after start ({start})")
    return first, last
