"""Pydantic models for a plugin's inputs: scenario tables, and records that are made in code."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from hhme.errors import InputError
from hhme.extend import argument_checks as check
from hhme.extend.settings import DataSettings, Settings

__all__ = ["DataSettings", "Record", "Settings"]


class Record(BaseModel):
    """A frozen pydantic model that refuses an unknown or bad field with `hhme.InputError`.

    Derive the parameters of a study from it. A scenario's table derives from `Settings`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **fields: Any) -> None:
        for name in fields:
            check.name(name, "name", type(self).model_fields)
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_first_fault(error)) from None

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some fields changed, and checked again.

        Parameters
        ----------
        **changes
            The new values, by the name of their field.
        """
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))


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
