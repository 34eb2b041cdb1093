"""The median and intervals of figures that differ from draw to draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.describe import checks

INTERVALS = (0.5, 0.95)
"""The shares of the draws that the usual bands hold."""


def checked_intervals(intervals: float | Sequence[float]) -> list[float]:
    given = list(intervals) if isinstance(intervals, Sequence | np.ndarray) else [intervals]
    return sorted({checks.number(share, "intervals", 0, 1, above=True) for share in given})


def bounds_of(interval: float) -> tuple[str, str]:
    """The names of the ends of a central interval, such as low_95 and high_95."""
    return f"low_{100 * interval:.10g}", f"high_{100 * interval:.10g}"


def spread(values: Floats, intervals: Sequence[float] = INTERVALS) -> dict[str, NDArray[Any]]:
    """Over the first axis: the median, the ends of each central interval, the mean, and the
    number of draws that have a value."""
    shares = {"median": 0.5}
    for interval in intervals:
        shares |= zip(bounds_of(interval), ((1 - interval) / 2, (1 + interval) / 2), strict=True)
    # NumPy's nanquantile goes column by column in Python. A sort puts NaN last.
    ordered = np.array(values.T, order="C", dtype=np.float64)
    ordered.sort()
    count = (~np.isnan(ordered)).sum(axis=-1)
    places = np.multiply.outer(np.maximum(count - 1, 0), list(shares.values()))
    below, above = (
        np.take_along_axis(ordered, rounded(places).astype(int), -1)
        for rounded in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        between = below + (above - below) * (places % 1)
        quantiles = np.where(np.isinf(below) | (below == above), below, between)
        mean = np.nansum(ordered, axis=-1) / count
    return {**dict(zip(shares, quantiles.T, strict=True)), "mean": mean, "draws": count}


def plain_spread(values: Floats, intervals: Sequence[float] = INTERVALS) -> dict[str, float]:
    """`spread` of one figure, as plain numbers."""
    return {name: figure.item() for name, figure in spread(values, intervals).items()}
