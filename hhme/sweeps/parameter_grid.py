"""The points of a sweep, and an order for them in which neighbours share the most work."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hhme.report.data.sweep_data import table
from hhme.report.storage import saving
from hhme.report.sweep_result import SweepResult
from hhme.sweeps.batch import Kind

# A change costs the more, the earlier its key stands here. Plugins' tables come at "".
_BY_COST = (
    "population",
    "disease",
    "mixing",
    "transmission.denominator",
    "transmission.sitp",
    "transmission.density_exponent",
    "",
    "transmission",
)
_PROJECTION_TABLES = ("controls", "start", "imports", "run", "outcomes")
"""Tables that leave the calibrated model as it is."""

# Fewer points would leave lanes idle, and would not repay the compiling of their kernels.
_FEWEST_IN_LANES, _FEWEST_OF_ONE_STRUCTURE = 32, 4


class Grid:
    """The batch of a sweep. Points are numbered from 0, with the last key changing fastest."""

    kind = Kind(
        "sweep",
        "point",
        saving.SWEEP,
        ("summary.csv",),
        table,
        "scenario, grid or input files",
    )

    def __init__(self, axes: Mapping[str, Sequence[Any]]) -> None:
        self.axes = {key: tuple(values) for key, values in axes.items()}
        self.shape = tuple(map(len, axes.values()))
        self.size = math.prod(self.shape)

    @property
    def in_lanes(self) -> bool:
        alike = math.prod(len(x) for key, x in self.axes.items() if _keeps_structure(key, x))
        return self.size >= _FEWEST_IN_LANES and alike >= _FEWEST_OF_ONE_STRUCTURE

    @property
    def fingerprint(self) -> dict[str, Any]:
        """The scenario has the whole grid."""
        return {}

    def values(self, point: int) -> dict[str, Any]:
        return {key: self.axes[key][place] for key, place in self.positions(point).items()}

    def listed(self, warnings: Mapping[str, int]) -> tuple[str, ...]:
        return tuple(sorted(warnings))

    def result(self, **found: Any) -> SweepResult:
        return SweepResult(axes=self.axes, **found)

    def positions(self, point: int) -> dict[str, int]:
        """The place of each key's value in its list."""
        places = []
        for length in reversed(self.shape):
            point, place = divmod(point, length)
            places.append(place)
        return dict(zip(self.axes, reversed(places), strict=True))

    def order(self) -> list[int]:
        """All points, with the keys that cost most to change changing least often."""
        slowest_first = np.argsort([_rank(key) for key in self.axes], kind="stable")
        return np.arange(self.size).reshape(self.shape).transpose(slowest_first).ravel().tolist()


def _keeps_structure(key: str, values: Sequence[Any]) -> bool:
    """A guess, which affects only the speed: numbers are rates, unless they count states."""
    if key.split(".")[0] in (*_PROJECTION_TABLES, "transmission"):
        return True
    numbers = all(isinstance(value, int | float) for value in values)
    return numbers and not re.search(r"^population\.|stages|max_size|\.households$", key)


def _rank(key: str) -> int:
    if key.split(".")[0] in _PROJECTION_TABLES:
        return len(_BY_COST)
    listed = (rank for rank, start in enumerate(_BY_COST) if f"{key}.".startswith(f"{start}."))
    return next(listed, _BY_COST.index(""))
