"""The readings between steps: piecewise quintics through their values and slopes."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats, Ints

_POWERS = np.arange(6)
_GRID = np.linspace(0, 1, 9)
_GRID_POWERS = _GRID[:, None] ** _POWERS
LEVEL = 5e-5  # a relative change that the errors of long steps can make


class Curve:
    """Each step's quintic matches its own ends and the far end of a neighbouring step.

    That is as accurate as the steps, and needs nothing from the method that made them. No step
    looks across one of the `kinks`, so one that lies between two of them has a cubic.
    """

    def __init__(self, days: Floats, values: Floats, slopes: Floats, kinks: ArrayLike = ()) -> None:
        self.days, self.steps = days, np.diff(days)
        step, rise = self.steps[:, None], np.diff(values, axis=0)
        first, last = step * slopes[:-1], step * slopes[1:]
        c2, c3 = 3 * rise - 2 * first - last, first + last - 2 * rise

        # The neighbour most like the step in length; a far shorter one would magnify noise.
        padded = np.concatenate(([1e-300], self.steps, [1e-300]))
        before, after = (abs(np.log(near / self.steps)) for near in (padded[:-2], padded[2:]))
        smooth = ~np.isin(days, kinks) if np.size(kinks) else np.ones(len(days), bool)
        before, after = np.where(smooth[:-1], before, np.inf), np.where(smooth[1:], after, np.inf)
        offset = np.where(before < after, -1, np.where(smooth[1:], 2, 0))
        third = np.clip(np.arange(len(self.steps)) + offset, 0, len(days) - 1)
        s = ((days[third] - days[:-1]) / self.steps)[:, None]
        usable = (s < -0.1) | (s > 1.1)
        s = np.where(usable, s, 2.0)
        miss = values[third] - values[:-1] - s * (first + s * (c2 + s * c3))
        slope_miss = step * slopes[third] - first - s * (2 * c2 + 3 * s * c3)
        # Add s²(1 - s)²(a + b s), which leaves both ends alone.
        bump, bump_slope = (s * (1 - s)) ** 2, 2 * s * (1 - s) * (1 - 2 * s)
        b = usable * (slope_miss - miss * bump_slope / bump) / bump
        a = usable * miss / bump - b * s
        terms = (values[:-1], first, c2 + a, c3 + b - 2 * a, a - 2 * b, b)
        self.terms = np.stack(terms, axis=1)  # by step, power and reading

    @staticmethod
    def joined(curves: Sequence["Curve"]) -> "Curve":
        """The curves one after another, as one. The values may jump where they meet."""
        whole = copy(curves[0])
        if len(curves) > 1:
            whole.days = np.concatenate(
                [*(curve.days[:-1] for curve in curves), curves[-1].days[-1:]]
            )
            whole.steps = np.concatenate([curve.steps for curve in curves])
            whole.terms = np.concatenate([curve.terms for curve in curves])
        return whole

    def values_at(self, days: Floats, step: Ints) -> tuple[Floats, Floats]:
        """Values and slopes on days that lie in those steps."""
        length = self.steps[step, None]
        weights = np.zeros((len(days), 2, len(_POWERS)))
        weights[:, 0] = np.vander((days - self.days[step]) / length[:, 0], 6, increasing=True)
        weights[:, 1, 1:] = _POWERS[1:] * weights[:, 0, :-1] / length
        both = weights @ self.terms[step]
        return both[:, 0], both[:, 1]

    def at(self, days: Floats) -> tuple[Floats, Floats, Floats]:
        """Values, slopes, and integrals from the curve's start."""
        step = np.clip(np.searchsorted(self.days, days, side="right") - 1, 0, len(self.steps) - 1)
        done = (days - self.days[step])[:, None]
        weights = done * (done / self.steps[step, None]) ** _POWERS / (_POWERS + 1)
        areas = self.steps[:, None] * (1 / (_POWERS + 1) @ self.terms)
        integrals = (areas.cumsum(axis=0) - areas)[step] + (weights[:, None] @ self.terms[step])[
            :, 0
        ]
        return *self.values_at(days, step), integrals

    def maxima(self, combination: Floats) -> tuple[Floats, Floats]:
        """The maxima of `values @ combination`, and the first days on which they are reached.

        A curve that rises and levels off peaks at its end, not wherever its errors are greatest.
        """
        terms = self.terms @ combination  # by step, power and column
        sampled = _GRID_POWERS @ terms
        by_step = sampled.max(axis=1)
        # Only a step whose samples come near the highest can hold the peak.
        (near,) = np.nonzero(
            (by_step >= by_step.max(axis=0) - 0.05 * np.ptp(sampled, axis=1).max(axis=0)).any(
                axis=1
            )
        )
        s, (c0, c1, c2, c3, c4, c5) = (
            _GRID[sampled[near].argmax(axis=1)],
            terms[near].swapaxes(0, 1),
        )
        low, high = np.maximum(s - 1 / 8, 0), np.minimum(s + 1 / 8, 1)
        for _ in range(3):
            first = c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))
            second = 2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))
            s = np.minimum(np.maximum(s - first / np.where(second < 0, second, -np.inf), low), high)
        heights = c0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5))))
        best = heights.argmax(axis=0), np.arange(heights.shape[1])
        peaks, days = heights[best], self.days[near[best[0]]] + s[best] * self.steps[near[best[0]]]
        level = (1 - LEVEL) * peaks
        lately = self.days[1:] > self.days[-1] - max(10, self.steps.sum() / 20)
        levelled = (sampled[0, 0] < level) & (sampled[lately].min(axis=(0, 1)) >= level)
        return peaks, np.where(levelled, self.days[-1], days)
