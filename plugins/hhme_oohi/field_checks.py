"""What the two isolation policies' fields have in common."""

from collections.abc import Sequence

import hhme
from hhme.plugin import errors_at

Names = str | Sequence[str]


def listed(value: object, field: str, optional: bool = False) -> tuple[str, ...]:
    """A name or a list of them, without repeats."""
    names = [value] if isinstance(value, str) else () if value is None else value
    if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
        raise hhme.InputError(
            f"{field} must be a name or a list of names, not {value!r}", parameter=(field,)
        )
    if not names and not optional:
        raise hhme.InputError(f"{field} needs at least one name", parameter=(field,))
    return tuple(dict.fromkeys(names))


def period(start: hhme.Day | None, end: hhme.Day | None) -> dict[str, hhme.Day | None]:
    """Check the start and end. The start defaults to day 0, so calibration ignores the policy."""
    first = hhme.check.day(0.0 if start is None else start, "start")
    last = None if end is None else hhme.check.day(end, "end")
    if type(first) is type(last) and last <= first:  # type: ignore[operator]
        raise hhme.InputError(f"end ({end}) must come after start ({start})", parameter=("end",))
    return {"start": first, "end": last}


def compartments(disease: hhme.Disease, named: Names, field: str) -> tuple[str, ...]:
    """The compartments that `named` stand for, with all their stages."""
    with errors_at(field, field):
        return disease.members(named)


def classes(known: Sequence[str], named: Names, field: str) -> list[str]:
    """The classes as the population spells them."""
    with errors_at(field, field):
        return [hhme.check.class_name(name, known) for name in named]
