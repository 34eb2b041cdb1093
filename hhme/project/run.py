"""Integrating a schedule, with a restart at each change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.backends.structure_cache import StructureCache
from hhme.describe.roles import Roles
from hhme.enumerate.regrouping import Regrouping
from hhme.enumerate.space import Space
from hhme.equations.readings import Readings
from hhme.errors import SolverError
from hhme.project.curve import Curve
from hhme.project.regroup import dissolve, merge
from hhme.project.schedule import INSTANT, Segment
from hhme.stepping.integrator import Problem, integrate

if TYPE_CHECKING:
    from hhme.backends.system import System

Progress = Callable[[float], None]


class Trace(NamedTuple):
    """The readings and their slopes at the nodes of one segment."""

    days: Floats
    readings: Floats
    slopes: Floats


class Snapshot(NamedTuple):
    """A run so far. `shares` is this process's part, at the last node of the unfinished trace."""

    traces: Sequence[Trace]
    kept: Sequence[Floats]
    shares: Floats


@dataclass
class Run:
    """Whole distributions are kept on the days `keep`."""

    cache: StructureCache
    home: Space
    readings: Readings
    segments: Sequence[Segment]
    tolerance: float
    keep: Sequence[float] = ()
    progress: Progress | None = None
    offer: Callable[[Space, Callable[[], Snapshot]], None] | None = None
    """Called between steps with the present space, and a way to take a snapshot."""
    latest: "System | None" = None
    """A system of this same projection, whose tables serve again where they can."""
    traces: list[Trace] = field(default_factory=list)
    kept: list[Floats] = field(default_factory=list)

    def integrate(self, shares: Floats) -> Floats:
        """From the households' shares on day 0 to those at the end."""
        self._keep(0.0, shares, None)
        return self._go_on(shares, None, None)

    def resume(self, snapshot: Snapshot) -> Floats:
        """The households' shares at the end, from a snapshot of this same run."""
        *self.traces, begun = snapshot.traces
        self.kept = list(snapshot.kept)
        return self._go_on(snapshot.shares, self.segments[len(self.traces)].regrouping, begun)

    @property
    def curves(self) -> list[Curve]:
        return [Curve(*trace) for trace in self.traces]

    def _go_on(self, shares: Floats, current: Regrouping | None, begun: Trace | None) -> Floats:
        for segment in self.segments[len(self.traces) :]:
            if segment.regrouping is not current:
                shares = self._at_home(shares, current)
                current = segment.regrouping
                if current is not None:
                    shares = merge(self.cache.backend, self.home, current, shares)
            shares, begun = self._advance(len(self.traces), shares, begun), None
            self._keep(segment.end, shares, current)
        return self._at_home(shares, current)

    def space_of(self, segment: Segment) -> Space:
        return self.home if segment.regrouping is None else segment.regrouping.space

    @cached_property
    def roles(self) -> Roles:
        """With every flow that acts at any time in the run."""
        acting = np.any([segment.equations.flows_on for segment in self.segments], axis=0)
        given = self.readings.parameters
        return given.roles(given.by_distinct_flow(given.flow_rates * acting))

    def system_of(self, segment: Segment) -> "System":
        structure = self.cache.structure(self.space_of(segment), self.readings)
        rates = segment.equations.rates
        if self.latest is not None and self.latest.structure is structure:
            self.latest = self.latest.changed(rates, self.roles, self.readings)
        else:
            self.latest, values = None, structure.evaluate(self.readings)
            self.latest = structure.backend.system(
                structure, self.readings, values, rates, self.roles
            )
        return self.latest

    def _advance(self, number: int, shares: Floats, begun: Trace | None) -> Floats:
        segment = self.segments[number]
        system = self.system_of(segment)
        points = [] if begun is None else list(zip(*begun, strict=True))
        start = float(points.pop()[0]) if points else segment.start

        def trace() -> Trace:
            return Trace(*map(np.array, zip(*points, strict=True)))

        def snapshot() -> Snapshot:
            return Snapshot([*self.traces, trace()], self.kept, node.shares)

        problem = Problem(system, segment.equations, shares, start, segment.end, self.tolerance)
        for node in integrate(problem):
            points.append((node.day, node.readings, node.slopes))
            if self.offer is not None and start < node.day < segment.end:
                self.offer(self.space_of(segment), snapshot)
            if self.progress is not None:
                self.progress(self._share_done(number, node.day))
        self.traces.append(trace())
        self._check(segment, self.traces[-1].readings)
        return node.shares.copy()

    def _check(self, segment: Segment, readings: Floats) -> None:
        """No number leaves a run that lost people or went astray."""
        people, expected = readings[:, self.readings.people], self.home.population.class_means
        slack = max(1e-5, 100 * self.tolerance) * expected.sum()
        conserved = np.abs(people.sum(axis=2) - expected).max() <= 1e-5 * expected.sum()
        if not (conserved and people.min() >= -slack and np.isfinite(readings).all()):
            raise SolverError(
                f"between days {segment.start:g} and {segment.end:g} people were not conserved, "
                "or their numbers were negative or not finite"
            )

    def _share_done(self, number: int, day: float) -> float:
        segment, (before, after) = self.segments[number], self._work_done[number : number + 2]
        part = (day - segment.start) / (segment.end - segment.start)
        return float(min(before + part * (after - before), 1.0))

    @cached_property
    def _work_done(self) -> Floats:
        """The share of the run's work that lies before each segment, and 1."""
        work = np.cumsum(
            [0, *(self.space_of(s).n_states * (s.end - s.start) for s in self.segments)]
        )
        return work / work[-1]

    def _at_home(self, shares: Floats, current: Regrouping | None) -> Floats:
        if current is None:
            return shares
        return dissolve(self.cache.backend, self.home, current, shares)

    def _keep(self, day: float, shares: Floats, current: Regrouping | None) -> None:
        while len(self.kept) < len(self.keep) and self.keep[len(self.kept)] <= day + INSTANT:
            self.kept.append(self.cache.backend.whole(self.home, self._at_home(shares, current)))
