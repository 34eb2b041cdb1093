"""The readings between steps: piecewise quintics through their values and slopes."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import ROUNDING, Bools, Floats, Ints
from hhme.project.schedule import INSTANT
from hhme.resources.compiling import compiled

if TYPE_CHECKING:
    from hhme.project.solution import Trace

LEVEL = 5e-5  # a relative change that the errors of long steps can make
# Six Gauss points in a step pin down a quintic, and so its integral up to any day of the step.
GAUSS_POINTS = (np.polynomial.legendre.leggauss(6)[0] + 1) / 2
_ANTIDERIVATIVES = np.linalg.inv(np.vander(GAUSS_POINTS, increasing=True)) / np.c_[1:7]
_GAUSS_WEIGHTS = _ANTIDERIVATIVES.sum(axis=0)
_SAMPLES_IN_A_STEP = 8

# Without fast arithmetic, no number depends on its place in an array.
_loop = compiled(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


class Curve:
    """The steps of some traces, laid end to end. The traces may belong to different runs.

    Each step's quintic matches its own ends and the far end of a neighbouring step. That is as
    accurate as the steps, and needs nothing from the method that made them. No step looks beyond
    its trace or across one of that trace's `kinks`, so one that lies between two has a cubic.
    """

    def __init__(self, traces: Sequence["Trace"], kinks: Sequence[Floats]) -> None:
        days, values, slopes = (
            np.ascontiguousarray(np.concatenate(parts)) for parts in zip(*traces, strict=True)
        )
        counts = np.array([len(trace.days) - 1 for trace in traces])
        self.first_steps = np.concatenate(([0], counts.cumsum()))
        """By trace, and then the number of all steps."""
        self.trace = np.arange(len(traces)).repeat(counts)
        """By step."""
        nodes, smooth = np.arange(len(self.trace)) + self.trace, np.ones(len(days), bool)
        first = 0
        for trace, own in zip(traces, kinks, strict=True):
            if len(own):
                smooth[first : first + len(trace.days)] = ~np.isin(trace.days, own)
            smooth[first] = smooth[first + len(trace.days) - 1] = False
            first += len(trace.days)
        self.starts, self.ends = days[nodes], days[nodes + 1]
        self.lengths = self.ends - self.starts
        self.terms = np.empty((len(nodes), 6, values.shape[1]))
        """By step, power and reading."""
        _fit(days, values, slopes, smooth, nodes, self.terms)

    def steps_of(self, days: Floats, first: int, stop: int) -> Ints:
        """The step in which each day lies, among those from `first` to before `stop`."""
        return first + self.starts[first + 1 : stop].searchsorted(days + INSTANT)

    def gauss_points(self) -> tuple[Floats, Ints]:
        """The days of six points in each step, one step after another, and their steps."""
        days = self.starts[:, None] + self.lengths[:, None] * GAUSS_POINTS
        return days.ravel(), np.arange(len(days)).repeat(len(GAUSS_POINTS))

    def values_at(self, days: Floats, steps: Ints) -> tuple[Floats, Floats]:
        """Values and slopes by reading and day, on days that lie in those steps."""
        values, slopes = np.empty((2, self.terms.shape[2], len(days)))
        _evaluate(self.terms, self.starts, self.lengths, days, steps, values, slopes)
        return values, slopes

    def integrator(self, days: Floats, steps: Ints, since: Ints) -> Callable[[Floats], Floats]:
        """A function from values at `gauss_points` to their integrals, both on the last axis.

        Each runs from the start of its step in `since` to its day, which lies in its step in
        `steps`. It is quickest for days in order.
        """
        parts = (days - self.starts[steps]) / self.lengths[steps]

        def integrate(values: Floats) -> Floats:
            rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
            totals = np.empty((len(rows), len(days)))
            _integrate(rows, self.lengths, since, steps, parts, np.empty(len(rows) + 6), totals)
            return totals.reshape(*values.shape[:-1], len(days))

        return integrate

    def maxima(self, combination: Floats) -> tuple[Floats, Floats]:
        """By trace and column: the maximum of `values @ combination`, and its first day.

        A curve that rises and levels off peaks at its end, not wherever its errors are greatest.
        One that never rises peaks at its start.
        """
        peaks, days = np.empty((2, len(self.first_steps) - 1, combination.shape[1]))
        _find_maxima(
            self.terms @ combination, self.starts, self.ends, self.first_steps, peaks, days
        )
        return peaks, days


@_loop
def _fit(
    days: Floats, values: Floats, slopes: Floats, smooth: Bools, nodes: Ints, terms: Floats
) -> None:
    for step in range(len(nodes)):
        node = nodes[step]
        length = days[node + 1] - days[node]
        # The neighbour most like the step in length; a far shorter one would magnify noise.
        before = (days[node] - days[node - 1]) / length if smooth[node] else 0.0
        after = (days[node + 2] - days[node + 1]) / length if smooth[node + 1] else 0.0
        # Steps are often equal or ten times longer, and rounding must not decide then.
        back = min(before, 1 / before) > min(after, 1 / after) + 1e-6
        third, s = (node - 1, -before) if back else (node + 2, 1 + after)
        bump, bump_slope = s * s * (1 - s) * (1 - s), 2 * s * (1 - s) * (1 - 2 * s)
        for reading in range(values.shape[1]):
            start = values[node, reading]
            rise = values[node + 1, reading] - start
            first, last = length * slopes[node, reading], length * slopes[node + 1, reading]
            c2, c3 = 3 * rise - 2 * first - last, first + last - 2 * rise
            a = b = 0.0
            if s < -0.099 or s > 1.099:
                # Add s²(1 - s)²(a + b s), which leaves both ends alone.
                miss = values[third, reading] - start - s * (first + s * (c2 + s * c3))
                slope_miss = length * slopes[third, reading] - first - s * (2 * c2 + 3 * s * c3)
                b = (slope_miss - miss * bump_slope / bump) / bump
                a = miss / bump - b * s
            own = terms[step, :, reading]
            own[0], own[1], own[2] = start, first, c2 + a
            own[3], own[4], own[5] = c3 + b - 2 * a, a - 2 * b, b


@_loop
def _evaluate(
    terms: Floats,
    starts: Floats,
    lengths: Floats,
    days: Floats,
    steps: Ints,
    values: Floats,
    slopes: Floats,
) -> None:
    for row in range(len(days)):
        step = steps[row]
        s, per_day = (days[row] - starts[step]) / lengths[step], 1 / lengths[step]
        for reading in range(terms.shape[2]):
            value, slope = terms[step, 5, reading], 0.0
            for power in range(4, -1, -1):
                value, slope = value * s + terms[step, power, reading], slope * s + value
            values[reading, row], slopes[reading, row] = value, slope * per_day


@_loop
def _integrate(
    values: Floats,
    lengths: Floats,
    since: Ints,
    steps: Ints,
    parts: Floats,
    scratch: Floats,
    totals: Floats,
) -> None:
    weights, sums = scratch[:6], scratch[6:]  # `sums` has the whole steps up to `done`
    done = 0
    for row in range(len(steps)):
        step = steps[row]
        if row == 0 or since[row] != since[row - 1] or step < done:
            done = since[row]
            for column in range(len(sums)):
                sums[column] = 0.0
        for point in range(6):
            weight = 0.0
            for power in range(5, -1, -1):
                weight = (weight + _ANTIDERIVATIVES[power, point]) * parts[row]
            weights[point] = weight
        for column in range(len(sums)):
            for whole in range(done, step):
                area = 0.0
                for point in range(6):
                    area += _GAUSS_WEIGHTS[point] * values[column, 6 * whole + point]
                sums[column] += lengths[whole] * area
            area = 0.0
            for point in range(6):
                area += weights[point] * values[column, 6 * step + point]
            totals[column, row] = sums[column] + lengths[step] * area
        done = step


@_loop
def _find_maxima(
    terms: Floats, starts: Floats, ends: Floats, first_steps: Ints, peaks: Floats, days: Floats
) -> None:
    spacing = 1 / _SAMPLES_IN_A_STEP
    for trace in range(len(peaks)):
        first, stop = first_steps[trace], first_steps[trace + 1]
        end = ends[stop - 1]
        lately = end - max(10.0, (end - starts[first]) / 20)
        for column in range(terms.shape[2]):
            peak, day, lowest_lately = -np.inf, end, np.inf
            for step in range(first, stop):
                c = terms[step, :, column]
                c0, c1, c2, c3, c4, c5 = c[0], c[1], c[2], c[3], c[4], c[5]
                s, highest, lowest = 0.0, c0, c0
                for sample in range(1, _SAMPLES_IN_A_STEP + 1):
                    x = sample * spacing
                    height = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * c5))))
                    if height > highest:
                        s, highest = x, height
                    lowest = min(lowest, height)
                if ends[step] > lately:
                    lowest_lately = min(lowest_lately, lowest)
                # Only a step whose samples come near the highest can hold the peak.
                if highest + 0.05 * (highest - lowest) < peak:
                    continue
                low, high = max(s - spacing, 0.0), min(s + spacing, 1.0)
                for _ in range(3):
                    slope = c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))
                    bend = 2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))
                    if bend < 0:
                        s = min(max(s - slope / bend, low), high)
                height = c0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5))))
                if height > peak:
                    peak, day = height, starts[step] + s * (ends[step] - starts[step])
            if peak <= (1 + ROUNDING) * terms[first, 0, column]:
                day = starts[first]
            levelled = terms[first, 0, column] < (1 - LEVEL) * peak <= lowest_lately
            peaks[trace, column], days[trace, column] = peak, end if levelled else day
