"""Whether infection is on the rise when a run ends."""

import numpy as np

from hhme.arrays import Floats

_DAYS_READ = 8
_LEAST_GROWTH_PER_DAY = 1e-4
# Incidence is a difference of shares, so its last digits are noise once an epidemic is over.
_ROUNDING = 1e-12


def last_days(end: float) -> Floats:
    """The times at which `is_rising` needs the curves of a run of `end` days."""
    return np.unique(np.maximum(end - np.arange(_DAYS_READ + 1.0), 0))


def is_rising(days: Floats, *curves: Floats) -> bool:
    """Whether any curve grew over the last interval of `days`. Each has time as its first axis.

    A curve as small as rounding errors counts only if it has grown steadily for eight intervals.
    """
    if len(days) < 2:
        return False
    recent = slice(-_DAYS_READ - 1, None)
    values = np.column_stack([curve[recent] for curve in curves])
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.diff(np.log(np.maximum(values, 0)), axis=0) / np.diff(days[recent])[:, None]
    steady = (len(growth) == _DAYS_READ) & (growth.max(axis=0) < 4 * growth.min(axis=0))
    return bool(((growth[-1] > _LEAST_GROWTH_PER_DAY) & (steady | (values[-1] > _ROUNDING))).any())
