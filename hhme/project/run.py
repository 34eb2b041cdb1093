"""Integrating a schedule, with a restart at each change and at each switch of a trigger."""

from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.backends.structure_cache import StructureCache
from hhme.describe.roles import Roles
from hhme.enumerate.regrouping import Regrouping
from hhme.enumerate.space import Space
from hhme.equations.coefficients import Equations
from hhme.equations.readings import Readings
from hhme.errors import SolverError
from hhme.project.regroup import dissolve, merge
from hhme.project.schedule import INSTANT, Segment
from hhme.project.solution import Solution, Trace
from hhme.project.triggers import Triggers
from hhme.stepping.integrator import Leg, Problem
from hhme.stepping.node import Node
from hhme.stepping.tasks import Task

if TYPE_CHECKING:
    from hhme.backends.system import System

Progress = Callable[[float], None]
Point = tuple[float, Floats, Floats]


class Snapshot(NamedTuple):
    """A run so far. `shares` is this process's part, at the last node of the unfinished trace."""

    traces: Sequence[Trace]
    kept: Sequence[Floats]
    shares: Floats
    crossings: Sequence[Sequence[float]] = ()
    jumps: Sequence[tuple[float, Floats]] = ()


@dataclass
class Run:
    """Whole distributions are kept on the days `keep`."""

    cache: StructureCache
    home: Space
    readings: Readings
    segments: Sequence[Segment]
    triggers: Triggers
    tolerance: float
    keep: Sequence[float] = ()
    progress: Progress | None = None
    offer: Callable[[Space, Callable[[], Snapshot]], None] | None = None
    """Called between steps with the present space, and a way to take a snapshot."""
    latest: "System | None" = None
    """A system of this same projection, whose tables serve again where they can."""
    stretches: list[Segment] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    jumps: list[tuple[float, Floats]] = field(default_factory=list)
    kept: list[Floats] = field(default_factory=list)

    def integrate(self, shares: Floats) -> Task[Floats]:
        """From the households' shares on day 0 to those at the end."""
        return self._go_on(0, shares, None, [])

    def resume(self, snapshot: Snapshot) -> Task[Floats]:
        """The households' shares at the end, from a snapshot of this same run."""
        *self.traces, begun = snapshot.traces
        self.kept, self.jumps = list(snapshot.kept), list(snapshot.jumps)
        self.triggers.crossings = [list(days) for days in snapshot.crossings]
        self.stretches = [self._stretch(trace.days[0]) for trace in self.traces]
        first, points = self._number(begun.days[0]), list(zip(*begun, strict=True))
        return self._go_on(first, snapshot.shares, self.segments[first].regrouping, points)

    def solution(self) -> Solution:
        return Solution(self.readings, self.roles, self.stretches, self.traces, self.jumps)

    def space_on(self, day: float) -> Space:
        return self._space(self.segments[self._number(day)].regrouping)

    @cached_property
    def roles(self) -> Roles:
        """With every flow that acts at any time in the run."""
        acting = reduce(np.logical_or, (segment.equations.flows_on for segment in self.segments))
        given = self.readings.parameters
        return given.roles(given.by_distinct_flow(given.flow_rates * acting))

    def _go_on(
        self, first: int, shares: Floats, current: Regrouping | None, begun: list[Point]
    ) -> Task[Floats]:
        for segment in self.segments[first:]:
            if not begun:
                if segment.regrouping is not current:
                    shares, current = self._at_home(shares, current), None
                shares = self._jump(segment, shares, current)
                self._keep(segment.start, shares, current)
                if segment.regrouping is not None and current is None:
                    current = segment.regrouping
                    shares = merge(self.cache.backend, self.home, current, shares)
            day = float(begun[0][0]) if begun else segment.start
            while day < segment.end - INSTANT:
                day, shares = yield from self._advance(self._stretch(day), shares, begun)
                begun = []
        shares = self._at_home(shares, current)
        self._keep(self.segments[-1].end, shares, None)
        return shares

    def _jump(self, segment: Segment, shares: Floats, current: Regrouping | None) -> Floats:
        for term, _, chance in segment.jumps:
            system = self._system(segment.equations, current)
            moved = np.zeros(self.readings.subject_to_flows.shape)
            moved[:, term] = chance * system.read(shares)[self.readings.subject_to_flows[:, term]]
            self.jumps.append((segment.start, moved))
            shares = system.jump(shares, term, chance)
        return shares

    def _number(self, day: float) -> int:
        return bisect(self.segments, day + INSTANT, key=lambda segment: segment.start) - 1

    def _stretch(self, day: float) -> Segment:
        """From `day` to the next change that is known, with the triggered controls in force."""
        segment = self.segments[self._number(day)]
        if not self.triggers.controls:
            return segment
        switch = self.triggers.next_switch(day)
        end = switch if switch < segment.end - INSTANT else segment.end
        effects = [effect.between(day, end) for effect in self.triggers.effects(day)]
        equations = replace(
            segment.equations, effects=[*segment.equations.effects, *effects], start=day
        )
        return segment._replace(start=day, end=end, equations=equations)

    def _space(self, regrouping: Regrouping | None) -> Space:
        return self.home if regrouping is None else regrouping.space

    def _system(self, equations: Equations, regrouping: Regrouping | None) -> "System":
        structure, rates = (
            self.cache.structure(self._space(regrouping), self.readings),
            equations.rates,
        )
        if self.latest is not None and self.latest.structure is structure:
            self.latest = self.latest.changed(rates, self.roles, self.readings)
        else:
            self.latest, values = None, structure.evaluate(self.readings)
            self.latest = structure.backend.system(
                structure, self.readings, values, rates, self.roles
            )
        return self.latest

    def _advance(
        self, stretch: Segment, shares: Floats, points: list[Point]
    ) -> Task[tuple[float, Floats]]:
        """To the end of the stretch, or to the first crossing of a trigger's threshold."""
        start = float(points.pop()[0]) if points else stretch.start
        system = self._system(stretch.equations, stretch.regrouping).on(stretch.equations, start)
        crossing: tuple[float, list[int]] | None = None
        last = Node(start, np.zeros(0), np.zeros(0), shares)

        def event(before: Node, after: Node) -> float | None:
            nonlocal crossing
            so_far = cache(lambda whole: self._so_far(stretch, [*points, after[:3]], whole))
            crossing = self.triggers.first_crossing(so_far, before.day, after.day)
            return crossing and crossing[0]

        def snapshot() -> Snapshot:
            traces = [*self.traces, _trace(points)]
            return Snapshot(traces, self.kept, last.shares, self.triggers.crossings, self.jumps)

        def record(node: Node) -> None:
            nonlocal last
            points.append((last := node)[:3])
            if self.offer is not None and crossing is None and start < node.day < stretch.end:
                self.offer(self._space(stretch.regrouping), snapshot)
            if self.progress is not None:
                self.progress(float(np.interp(node.day, *self._work_done)))

        problem = Problem(system, stretch.equations, shares, start, stretch.end, self.tolerance)
        yield Leg(problem, event if self.triggers.controls else None, record)
        for number in crossing[1] if crossing else ():
            self.triggers.cross(last.day, number)
        if len(points) > 1:
            self.stretches.append(stretch)
            self.traces.append(_trace(points))
            self._check(self.traces[-1])
        return last.day, last.shares.copy()

    def _so_far(self, stretch: Segment, points: list[Point], whole: bool) -> Solution:
        if not whole:
            return Solution(self.readings, self.roles, [stretch], [_trace(points[-3:])])
        stretches, traces = [*self.stretches, stretch], [*self.traces, _trace(points)]
        return Solution(self.readings, self.roles, stretches, traces, self.jumps)

    def _check(self, trace: Trace) -> None:
        """No number leaves a run that lost people or went astray."""
        people, expected = (
            trace.readings[:, self.readings.people],
            self.readings.parameters.population.class_means,
        )
        slack = max(1e-5, 100 * self.tolerance) * expected.sum()
        conserved = np.abs(people.sum(axis=2) - expected).max() <= 1e-5 * expected.sum()
        if not (conserved and people.min() >= -slack and np.isfinite(trace.readings).all()):
            raise SolverError(
                f"between days {trace.days[0]:g} and {trace.days[-1]:g} people were not conserved, "
                "or their numbers were negative or not finite"
            )

    @cached_property
    def _work_done(self) -> tuple[Floats, Floats]:
        """The days on which segments end, and the share of the run's work that is done by then."""
        days = np.array([0.0, *(segment.end for segment in self.segments)])
        states = [float(self._space(segment.regrouping).n_states) for segment in self.segments]
        work = np.append(0, np.cumsum(states * np.diff(days)))
        return days, work / work[-1]

    def _at_home(self, shares: Floats, current: Regrouping | None) -> Floats:
        if current is None:
            return shares
        return dissolve(self.cache.backend, self.home, current, shares)

    def _keep(self, day: float, shares: Floats, current: Regrouping | None) -> None:
        while len(self.kept) < len(self.keep) and self.keep[len(self.kept)] <= day + INSTANT:
            self.kept.append(self.cache.backend.whole(self.home, self._at_home(shares, current)))


def _trace(points: Sequence[Point]) -> Trace:
    return Trace(*map(np.array, zip(*points, strict=True)))
