"""Records that check their fields and refuse bad ones with `hhme.InputError`."""

import datetime
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

import hhme

MAX_DAYS = 3660


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError("must be a number")
    return value


def calendar_date(value: object) -> datetime.date:
    if isinstance(value, datetime.datetime):
        if value.time() == datetime.time():
            return value.date()
    elif isinstance(value, datetime.date):
        return value
    elif isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value.strip())
        except ValueError:
            pass
    raise hhme.InputError(f"{str(value)!r} is not a date such as 2020-12-25")


Number = Annotated[float, BeforeValidator(_no_truth_value)]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]
Date = Annotated[datetime.date, BeforeValidator(calendar_date)]


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **fields: Any) -> None:
        for name in fields:
            if name not in type(self).model_fields:
                raise unknown("name", name, type(self).model_fields)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise hhme.InputError(_first_fault(error)) from None

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some fields changed, and checked again."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))


def unknown(kind: str, name: object, known: Iterable[str]) -> hhme.InputError:
    names = list(known)
    near = get_close_matches(str(name), names, n=1)
    advice = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(names)}"
    return hhme.InputError(f"unknown {kind} {name!r}; {advice}")


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = ", ".join(f"entry {at + 1}" if isinstance(at, int) else at for at in fault["loc"])
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "is missing"
    elif fault["type"] == "tuple_type":
        cause = f"must be a list, not {fault['input']!r}"
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r}"
    return f"{place}: {cause}" if place else cause
