"""Checks on the fields of the bubble policies."""

import datetime
import sys
from numbers import Real
from typing import Any, TypeGuard

import hhme


def _between(value: Any, low: float, high: float) -> TypeGuard[float]:
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and low <= value <= high


def amount(value: object, what: str, high: float = sys.float_info.max) -> float:
    if _between(value, 0, high):
        return float(value)
    wanted = "a finite number of at least 0" if high > 1e300 else f"a number from 0 to {high:g}"
    raise hhme.InputError(f"{what} must be {wanted}, not {value!r}")


def share(value: object, what: str) -> float:
    return amount(value, what, 1)


def count(value: object, what: str, low: int, high: int = 10**9) -> int:
    if _between(value, low, high) and float(value).is_integer():
        return int(float(value))
    raise hhme.InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}")


def first_day(value: object) -> hhme.Day:
    """A day of the run or a date, in any form that a control's `start` takes."""
    if not isinstance(value, str | datetime.date):
        return amount(value, "start")
    try:
        return hhme.Control(start=value).start  # type: ignore[arg-type,return-value]
    except hhme.InputError:
        raise hhme.InputError(f"start: {value!r} is not a date such as 2020-12-25") from None


def settle(policy: hhme.Policy, **checked: object) -> None:
    vars(policy).update(checked)
