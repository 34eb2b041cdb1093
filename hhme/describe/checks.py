"""Turning what users pass into checked numbers and names.

`what` says in messages what is being checked. If it is an argument's name, such as "uptake", it
is also the error's `parameter`.
"""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError, unknown_name

PerClass = float | Sequence[float]


def refusal(what: str, message: str) -> InputError:
    """An error whose parameter is `what`, if that is an argument's name and not a description."""
    return InputError(message, parameter=(what,) if what.isidentifier() else ())


def number(
    value: object, what: str, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return a value as a finite number within bounds, or raise `InputError`.

    Parameters
    ----------
    value
        What the user gave. Text and booleans are refused.
    what
        The name of the argument, for the error's message.
    low, high
        The least and greatest values that are allowed.
    above
        Whether to refuse `low` itself.
    """
    if type(value) is float and low < value < high:
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise refusal(what, f"{what} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        raise refusal(what, f"{what} is too large a number") from None
    if not math.isfinite(result):
        raise refusal(what, f"{what} must be a finite number, not {result}")
    if result < low or (above and result == low):
        bound = f"above {low:.12g}" if above else f"at least {low:.12g}"
        raise refusal(what, f"{what} must be {bound}, not {result:.12g}")
    if result > high:
        raise refusal(what, f"{what} must be at most {high:.12g}, not {result:.12g}")
    return result


def whole_number(value: object, what: str, low: int = 0, high: float = math.inf) -> int:
    """Return a value as a whole number within bounds, or raise `InputError`.

    Parameters
    ----------
    value
        What the user gave. 3.0 is as good as 3.
    what
        The name of the argument, for the error's message.
    low, high
        The least and greatest values that are allowed.
    """
    if isinstance(value, bool) or not isinstance(value, Real):
        raise refusal(what, f"{what} must be a whole number, not {value!r}")
    result = number(value, what, low, high)
    if not result.is_integer():
        raise refusal(what, f"{what} must be a whole number, not {result:.12g}")
    # A float would lose the last digits of a large seed.
    return int(value if isinstance(value, Integral) else result)


def numbers(values: Any, what: str, dimensions: int) -> Floats:
    """An array of finite numbers, none negative."""
    form = "a list of numbers" if dimensions == 1 else "a table of numbers in rows of equal length"
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise refusal(what, f"{what} must be {form}") from None
    if array.ndim != dimensions or array.size == 0:
        raise refusal(what, f"{what} must be {form}, not of shape {array.shape}")
    if not 0 <= array.min() <= array.max() < math.inf:
        wrong = np.argwhere(~np.isfinite(array) | (array < 0))
        labels = ("entry",) if dimensions == 1 else ("row", "column")
        place = ", ".join(f"{label} {i + 1}" for label, i in zip(labels, wrong[0], strict=True))
        value = array[tuple(wrong[0])]
        raise refusal(what, f"{what}, {place}: {value:g} is not a finite number of at least 0")
    return array


def per_class(
    value: Any, what: str, high: float = math.inf, *, above: bool = False
) -> float | tuple[float, ...]:
    """One number for all classes or one for each, in hashable form."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return number(value, what, 0, high, above=above)
    if not value:
        raise refusal(what, f"{what} is an empty list")
    try:
        return tuple(
            number(entry, f"{what}, entry {i + 1},", 0, high, above=above)
            for i, entry in enumerate(value)
        )
    except InputError as error:
        raise refusal(what, str(error)) from None


def by_class(value: PerClass, classes: Sequence[str], what: str) -> Floats:
    """`value` as one number for each class."""
    if isinstance(value, float | int):
        return np.full(len(classes), float(value))
    if len(value) != len(classes):
        raise refusal(
            what,
            f"{what} has {len(value)} values, but there are {len(classes)} classes: "
            + ", ".join(classes),
        )
    return np.array(value, dtype=np.float64)


def names(values: Iterable[str], what: str) -> tuple[str, ...]:
    """Distinct names, none blank."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise refusal(what, f"{what} must be a list of names, not {values!r}")
    result = tuple(values)
    for name in result:
        if not isinstance(name, str) or not name.strip():
            raise refusal(what, f"{what}: {name!r} is not a name")
        if result.count(name) > 1:
            raise refusal(what, f"{what}: {name!r} appears twice")
    return tuple(map(str, result))


def position(name: str, known: Sequence[str], kind: str) -> int:
    """The place of `name` among the `known` names of its `kind`, such as "compartment"."""
    if name not in known:
        raise unknown_name(kind, name, known)
    return known.index(name)


def class_name(value: object, classes: Sequence[str]) -> str:
    """The class so named, or else the only one that differs from it in letter case alone.

    Parameters
    ----------
    value
        The name that the user gave.
    classes
        The names of the classes.
    """
    if isinstance(value, str) and value in classes:
        return value
    alike = [name for name in classes if isinstance(value, str) and _same_letters(name, value)]
    if len(alike) > 1:
        raise InputError(f"the class {value!r} could be {' or '.join(map(repr, alike))}")
    if not alike:
        raise unknown_name("class", value, classes)
    return alike[0]


def _same_letters(a: str, b: str) -> bool:
    return a.casefold() == b.casefold()


def class_position(value: object, classes: Sequence[str]) -> int:
    """The place of a class, named as `class_name` allows."""
    return classes.index(class_name(value, classes))


def one_or_many(value: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return (value,) if isinstance(value, str) else tuple(value)


def settle(instance: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass while it is being made."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
