"""The points of a sweep, and an order for them in which neighbours share the most work."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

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
PROJECTION_TABLES = ("controls", "start", "imports", "run", "outcomes")
"""Tables that leave the calibrated model as it is."""


class Grid:
    """Points are numbered from 0, with the last key changing fastest."""

    def __init__(self, axes: Mapping[str, Sequence[Any]]) -> None:
        self.axes = {key: tuple(values) for key, values in axes.items()}
        self.shape = tuple(map(len, axes.values()))
        self.size = math.prod(self.shape)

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


def _rank(key: str) -> int:
    if key.split(".")[0] in PROJECTION_TABLES:
        return len(_BY_COST)
    listed = (rank for rank, start in enumerate(_BY_COST) if f"{key}.".startswith(f"{start}."))
    return next(listed, _BY_COST.index(""))
