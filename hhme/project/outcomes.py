"""Outcomes, as the events of a run after their delays. The method is in `convolution`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.outcome import INFECTIONS, Delay, Outcome
from hhme.project.convolution import TERMS, Piecewise, convolve, density_of_sum
from hhme.project.curve import GAUSS_POINTS, LEVEL
from hhme.project.schedule import INSTANT
from hhme.project.solution import Sample, Solution, Solutions, Trace

_TO_RATE = np.linalg.inv(np.vander(2 * GAUSS_POINTS - 1, increasing=True))
_TO_TOTAL = np.polynomial.polynomial.polyint(_TO_RATE, lbnd=-1) / 2
_ZOOM = np.linspace(0, 1, 23)
_PEAK_WITHIN = 0.01  # days


class Events:
    """Events since day 0, such as infections.

    Parameters
    ----------
    edges : array
        The days on which steps begin and end.
    rates : array
        Events per day, by the `GAUSS_POINTS` of one step after another, and by column. Columns are
        independent: they may be classes, or the classes of many runs that share their steps.
    jumps : list of (float, array)
        Events that happen at once on one of the edges: its day, and the number by column.
    """

    def __init__(
        self, edges: Floats, rates: Floats, jumps: Sequence[tuple[float, Floats]] = ()
    ) -> None:
        self.edges, self.rates, self.jumps = edges, rates, jumps
        steps, count = np.diff(edges), rates.shape[1]
        by_step = rates.reshape(len(steps), len(GAUSS_POINTS), count)
        terms = np.zeros((len(steps), 2 * count, TERMS))
        terms[:, :count, :6] = np.tensordot(by_step, _TO_RATE, (1, 1))
        terms[:, count:, :7] = np.tensordot(by_step * steps[:, None, None], _TO_TOTAL, (1, 1))
        terms[1:, count:, 0] += terms[:-1, count:].sum(axis=2).cumsum(axis=0)
        for day, number in jumps:
            terms[edges[:-1] >= day - INSTANT, count:, 0] += number
        self._curves = Piecewise(edges, terms)

    def pooled(self, weights: Floats) -> "Events":
        """The weighted sum of the columns, as one."""
        jumps = [(day, number @ weights[:, None]) for day, number in self.jumps]
        return Events(self.edges, self.rates @ weights[:, None], jumps)

    def after(self, delays: Sequence[Delay], days: Floats) -> tuple[Floats, Floats]:
        """The rates and the totals, by day and column, if each event waits for all the `delays`.

        What happens at once and waits only for fixed times is in the totals, but has no rate.
        """
        days, count = days - sum(d.mean for d in delays if not d.shape), self.rates.shape[1]
        if (density := density_of_sum(delays)) is None:
            both = self._curves.at(days)
        else:
            both = convolve(self._curves, density, days)
            for day, number in self.jumps:
                later = days > day + INSTANT
                both[later, :count] += density.at(days[later] - day) * number
        return both[:, :count], both[:, count:]


class Pathway(NamedTuple):
    """An outcome traced back through earlier ones to infections or to a compartment."""

    origin: str
    probability: Floats
    """By class."""
    delays: tuple[Delay, ...]
    stay: Delay | None

    def rates_and_totals(self, events: Events, days: Floats) -> tuple[Floats, Floats]:
        """By day and class, from the events of the origin by class."""
        rates, totals = events.after(self.delays, days)
        return np.maximum(rates * self.probability, 0), np.maximum(totals * self.probability, 0)

    def occupancy(self, events: Events, days: Floats, totals: Floats | None = None) -> Floats:
        """Those who have come less those who have left. `totals` saves finding the former again."""
        assert self.stay is not None
        totals = self.rates_and_totals(events, days)[1] if totals is None else totals
        left = events.after((*self.delays, self.stay), days)[1] * self.probability
        return np.maximum(totals - left, 0)

    def peak(self, events: Events, class_shares: Floats) -> tuple[float, float]:
        """The highest occupancy as a share of everyone, and its day, as in `Curve.maxima`."""
        assert self.stay is not None
        pooled, end = events.pooled(self.probability * class_shares), events.edges[-1]
        everyone = self._replace(probability=np.ones(1))
        # Occupancy can turn only as fast as the events did, a delay or a delay and a stay earlier.
        delay = sum(each.mean for each in self.delays)
        fixed = sum(each.mean for each in self.delays if not each.shape)
        sudden = np.array([0.0, *(day for day, _ in events.jumps)])
        lately = end - max(10, end / 20)
        days = [
            events.edges + delay,
            sudden + fixed,
            sudden + delay + self.stay.mean,
            [lately, end],
        ]
        if not self.stay.shape or self.stay.shape > 4:
            days.append(events.edges + delay + self.stay.mean)
        grid = np.unique(np.clip(np.concatenate([[0.0], *days]), 0, end))
        heights = everyone.occupancy(pooled, grid)[:, 0]
        around = np.concatenate([[-1], heights, [-1]])
        tops = np.flatnonzero((heights > around[:-2]) & (heights >= around[2:]))
        tops = tops[heights[tops] >= 0.9 * heights.max()]
        low, high = grid[np.maximum(tops - 1, 0)], grid[np.minimum(tops + 1, len(grid) - 1)]
        tried = [(grid, heights)]
        while len(tried) == 1 or (high - low).max() > 2 * _PEAK_WITHIN:
            closer = low[:, None] + (high - low)[:, None] * _ZOOM
            found = everyone.occupancy(pooled, closer.ravel())[:, 0]
            tried.append((closer.ravel(), found))
            best, rows = found.reshape(closer.shape).argmax(axis=1), np.arange(len(tops))
            low = closer[rows, np.maximum(best - 1, 0)]
            high = closer[rows, np.minimum(best + 1, len(_ZOOM) - 1)]
        when, values = np.concatenate(tried, axis=1)
        level = (1 - LEVEL) * (peak := float(values.max()))
        if heights[0] < level <= heights[grid >= lately].min():
            return peak, float(end)
        return peak, float(when[values >= (1 - 1e-12) * peak].min())


def pathways(outcomes: Sequence[Outcome], classes: Sequence[str]) -> dict[str, Pathway]:
    """By name, for outcomes that `checked_outcomes` has passed."""
    found: dict[str, Pathway] = {}
    for outcome in outcomes:
        before = found.get(outcome.source, Pathway(outcome.source, np.ones(1), (), None))
        chance = before.probability * checks.by_class(outcome.probability, classes, "probability")
        delays = (*before.delays, outcome.delay)
        found[outcome.name] = Pathway(before.origin, chance, delays, outcome.stay)
    return found


def events_of(within: Sample, origin: str) -> list[Events]:
    """For each run of the sample `within_steps`: infections, or arrivals in a compartment, per
    person of each class."""
    solutions = within.solutions
    rates = np.split(_rates(within, origin), solutions.first_steps[1:-1] * len(GAUSS_POINTS))
    return [
        Events(run.days, own.copy(), _jumps(run, origin))
        for run, own in zip(solutions.runs, rates, strict=True)
    ]


def _rates(within: Sample, origin: str) -> Floats:
    return (within.infections if origin == INFECTIONS else within.arrivals(origin)).T


def _jumps(solution: Solution, origin: str) -> list[tuple[float, Floats]]:
    if origin == INFECTIONS or not solution.jumps:
        return []
    entering = solution.entering(origin)
    jumps = [(day, moved @ entering * solution.per_person) for day, moved in solution.jumps]
    return [jump for jump in jumps if jump[1].any()]


class Watch:
    """An outcome's rate or occupancy in a run that is under way, as a share of everyone.

    A trigger asks after every step, so the rates of finished stretches are kept.
    """

    def __init__(self, pathway: Pathway, occupancy: bool) -> None:
        self.pathway, self.occupancy = pathway, occupancy
        self._known: list[tuple[Trace, Floats]] = []

    def __call__(self, solution: Solution, days: Floats) -> Floats:
        origin, known, traces = self.pathway.origin, self._known, solution.traces
        while known and (len(known) > len(traces) or known[-1][0] is not traces[len(known) - 1]):
            known.pop()
        for stretch, trace in zip(
            solution.stretches[len(known) :], traces[len(known) :], strict=True
        ):
            alone = Solution(solution.readings, solution.roles, [stretch], [trace])
            known.append((trace, _rates(Solutions([alone]).within_steps(), origin)))
        population = solution.parameters.population
        weights = (self.pathway.probability * population.class_means / population.mean_size)[
            :, None
        ]
        events = Events(
            solution.days,
            np.concatenate([rates for _, rates in known]) @ weights,
            [(day, number @ weights) for day, number in _jumps(solution, origin)],
        )
        everyone = self.pathway._replace(probability=np.ones(1))
        if self.occupancy:
            return everyone.occupancy(events, days)[:, 0]
        return everyone.rates_and_totals(events, days)[0][:, 0]


def outcome_series(
    within: Sample, outcomes: Sequence[Sequence[Outcome]], days: Floats
) -> list[dict[str, Any]]:
    """For each run of the sample `within_steps`, given its outcomes: fields of `Result`."""
    population = within.solutions.parameters.population
    traced = [pathways(own, population.classes) for own in outcomes]
    origins = {pathway.origin for own in traced for pathway in own.values()}
    events = {origin: events_of(within, origin) for origin in origins}
    shares = population.class_means / population.mean_size
    return [
        _after_delays(own, {origin: each[run] for origin, each in events.items()}, shares, days)
        for run, own in enumerate(traced)
    ]


def _after_delays(
    traced: dict[str, Pathway], events: dict[str, Events], shares: Floats, days: Floats
) -> dict[str, Any]:
    rates, totals, occupancies, peaks, peak_days = {}, {}, {}, {}, {}
    for name, pathway in traced.items():
        own = events[pathway.origin]
        rates[name], totals[name] = pathway.rates_and_totals(own, days)
        if pathway.stay is not None:
            occupancies[name] = pathway.occupancy(own, days, totals[name])
            peaks[name], peak_days[name] = pathway.peak(own, shares)
    return {
        "outcome_rates": rates,
        "outcome_totals": totals,
        "occupancies": occupancies,
        "peak_occupancy": peaks,
        "peak_occupancy_day": peak_days,
    }
