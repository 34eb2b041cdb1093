"""The base of every scenario table."""

import datetime
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)


class Settings(BaseModel):
    """A pydantic model that is frozen, refuses unknown keys, NaN and infinity, and never takes
    text, a number, a date or true and false for one another (but for a date written as text)."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _keep_kinds(cls, given: object, handler: ValidatorFunctionWrapHandler) -> object:
        # Pydantic's strict mode would also refuse a list for a tuple, and text for an enum.
        checked = handler(given)
        _compare(given, checked)
        return checked


class DataSettings(Settings):
    """The keys that every `[[data]]` entry has. The schema of a kind of data derives from it.

    Attributes
    ----------
    kind
        The name under which the kind of data is registered.
    file, columns
        The data file, relative to the scenario, or else the data themselves by column.
    select
        The rows to keep, as a value for each of some columns.
    sheet, decimal, encoding
        The workbook's sheet, the decimal mark and the code page, if they are not evident.
    FILE_KEYS
        The keys that name files. A kind with more files than one lists them all here.
    """

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("file",)

    kind: str
    file: str | None = None
    columns: dict[str, list[Any]] | None = None
    select: dict[str, Any] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.columns is None):
            raise ValueError("give either file, or the data themselves as columns")
        return self

    @property
    def source(self) -> Any:
        """The file, or else the columns, as a `DataFile` takes them."""
        return self.columns if self.file is None else self.file

    def arguments(self) -> dict[str, Any]:
        """The keys that have a value, apart from `kind`, `file` and `columns`."""
        return self.model_dump(exclude={"kind", "file", "columns"}, exclude_none=True)

    def file_options(self) -> dict[str, Any]:
        """Those of the `arguments` that are options of a `DataFile`."""
        general = {*DataSettings.model_fields, "date_format"}
        given = self.arguments().items()
        return {key: x for key, x in given if key in general or key.endswith("_column")}


def _compare(given: object, checked: object) -> None:
    if isinstance(given, list | tuple) and isinstance(checked, list | tuple):
        for pair in zip(given, checked, strict=False):
            _compare(*pair)
    elif isinstance(given, Mapping) and isinstance(checked, Mapping):
        _compare(list(given.values()), list(checked.values()))
    elif isinstance(checked, bool):
        if isinstance(given, str | int | float) and not isinstance(given, bool):
            raise ValueError(f"must be true or false, not {given!r}")
    elif isinstance(checked, int | float):
        if isinstance(given, bool):
            raise ValueError(f"must be a number, not {str(given).lower()}")
        if isinstance(given, str):
            raise ValueError(f"must be a number, not the text {given!r}; leave out the quotes")
    elif isinstance(checked, datetime.date) and isinstance(given, int | float):
        raise ValueError(f"must be a date such as 2020-12-25, not {given!r}")
