"""Whether infection is on the rise when a run ends."""

import numpy as np

from hhme.arrays import Bools, Floats

_DAYS_READ = 8
_LEAST_GROWTH_PER_DAY = 1e-4
# Incidence is a difference of shares, so its last digits are noise once an epidemic is over.
_ROUNDING = 1e-12


def last_days(end: float) -> Floats:
    """The times at which `is_rising` needs the curves of a run of `end` days."""
    return np.unique(np.maximum(end - np.arange(_DAYS_READ + 1.0), 0))


def is_rising(days: Floats, curves: Floats) -> Bools:
    """Whether each curve grew over the last interval of `days`, which are on the last axis.

    A curve as small as rounding errors counts only if it has grown steadily for eight intervals.
    """
    if len(days) < 2:
        return np.zeros(curves.shape[:-1], bool)
    days, values = days[-_DAYS_READ - 1 :], curves[..., -_DAYS_READ - 1 :]
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.diff(np.log(np.maximum(values, 0))) / np.diff(days)
    steady = (len(days) > _DAYS_READ) & (growth.max(axis=-1) < 4 * growth.min(axis=-1))
    grew: Bools = growth[..., -1] > _LEAST_GROWTH_PER_DAY
    return grew & (steady | (values[..., -1] > _ROUNDING))
