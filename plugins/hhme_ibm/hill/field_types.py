"""The kinds of value in this study's records."""

import datetime
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

import hhme

MAX_DAYS = 3660


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number")
    return value


def calendar_date(value: object) -> datetime.date:
    """Read a value as a date. The study has no day numbers, so a number is refused."""
    given = value if isinstance(value, datetime.date) else str(value).strip()
    date = hhme.check.day(given, "day")
    assert isinstance(date, datetime.date)
    return date


Number = Annotated[float, BeforeValidator(_no_truth_value)]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]
Date = Annotated[datetime.date, BeforeValidator(calendar_date)]
