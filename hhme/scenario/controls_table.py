"""From an entry of [[controls]], and the files that it may name, to a control."""

from pathlib import Path
from typing import Any

import numpy as np

from hhme.describe.control import Control
from hhme.describe.time_series import Season, Series
from hhme.describe.trigger import Trigger
from hhme.errors import concerning
from hhme.scenario.series_file import read_series_file
from hhme.scenario.table_schemas import ControlEntry, SeasonEntry, SeriesEntry

_LARGEST_USUAL_FACTOR = 10


def build_control(entry: ControlEntry) -> Control:
    """The entry's files must have been located."""
    arguments = dict(entry)
    for name in ("within", "between"):
        with concerning(name):
            arguments[name] = _factor(arguments[name])
    if "between" not in entry.model_fields_set:
        del arguments["between"]
    if entry.trigger is not None:
        with concerning("trigger"):
            arguments["trigger"] = Trigger(**dict(entry.trigger))
    return Control(**arguments)


def _factor(given: Any) -> Any:
    if isinstance(given, SeasonEntry):
        return Season(**dict(given))
    if not isinstance(given, SeriesEntry):
        return given
    if given.file is None:
        return Series(given.days or (), given.values or (), given.interpolation)
    with concerning("file"):
        return _read(Path(given.file), given)


def _read(file: Path, entry: SeriesEntry) -> Series:
    series = read_series_file(file, entry)
    cells, columns = series.cells, series.value_columns([])
    if entry.column is not None:
        columns = [j for j in [cells.column(entry.column, "column")] if j != series.when]
    if len(columns) != 1:
        advice = ". Choose one with column" if columns else ""
        raise cells.error(
            "it needs a column of days or dates, and one of factors. "
            f"It has {series.listing()}{advice}"
        )
    factors = cells.numbers(columns)[:, 0]
    if np.median(factors) > _LARGEST_USUAL_FACTOR:
        cause = (
            f"{factors.max():g} is not a likely factor, where 1 is no change; is it a percentage?"
        )
        raise cells.error(cause, int(factors.argmax()), columns[0])
    return Series(series.days, factors.tolist(), entry.interpolation)
