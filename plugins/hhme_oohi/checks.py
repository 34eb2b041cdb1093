"""Checks on the fields of the isolation policies."""

import math
from collections.abc import Sequence
from numbers import Real

import hhme

Names = str | Sequence[str]


def numbers(policy: hhme.Policy, **highest: float) -> None:
    """Turn those fields into floats, each from 0 to its highest value."""
    for field, high in highest.items():
        value = getattr(policy, field)
        real = isinstance(value, Real) and not isinstance(value, bool)
        if not (real and 0 <= value <= min(high, 1e300)):
            span = "of at least 0" if math.isinf(high) else f"from 0 to {high:g}"
            raise hhme.InputError(f"{field} must be a finite number {span}, not {value!r}")
        object.__setattr__(policy, field, float(value))


def names(policy: hhme.Policy, *fields: str, optional: bool = False) -> None:
    """Turn those fields, each a name or a list of them, into tuples."""
    for field in fields:
        value = getattr(policy, field)
        listed = [value] if isinstance(value, str) else () if value is None else value
        if not isinstance(listed, list | tuple) or not all(isinstance(x, str) for x in listed):
            raise hhme.InputError(f"{field} must be a name or a list of names, not {value!r}")
        if not listed and not optional:
            raise hhme.InputError(f"{field} needs at least one name")
        object.__setattr__(policy, field, tuple(dict.fromkeys(listed)))


def dates(policy: hhme.Policy, start: hhme.Day, end: hhme.Day | None) -> None:
    """Check them as a control's are. There is always a start, so calibration never sees them."""
    try:
        period = hhme.Control(start=0.0 if start is None else start, end=end)
    except hhme.InputError as error:
        raise hhme.InputError(str(error).removeprefix("control: ")) from None
    object.__setattr__(policy, "start", period.start)
    object.__setattr__(policy, "end", period.end)


def compartments(disease: hhme.Disease, named: Names, field: str) -> tuple[str, ...]:
    """The compartments that `named` stand for, with all their stages."""
    try:
        return disease.members(named)
    except hhme.InputError as error:
        raise hhme.InputError(f"{field}: {error}") from None
