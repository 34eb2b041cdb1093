"""The points of a solution."""

from typing import NamedTuple

from hhme.arrays import Floats


class Node(NamedTuple):
    """The end of a step. `shares` is valid until the next step is asked for."""

    day: float
    readings: Floats
    slopes: Floats
    shares: Floats
