"""Checks on the numbers that users pass."""

from numbers import Integral, Real

import hhme


def bounded(value: object, what: str, high: float = 1.0) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= high:
        raise hhme.InputError(f"{what} must be a number from 0 to {high:g}, not {value!r}")
    return float(value)


def whole(value: object, what: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise hhme.InputError(
            f"{what} must be a whole number from {low:,} to {high:,}, not {value!r}"
        )
    return int(value)
