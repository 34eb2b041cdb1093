"""Integrating a schedule, with a restart at each change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hhme.arrays import Floats
from hhme.backends.stepping import Forcing
from hhme.backends.workshop import Workshop
from hhme.enumerate.regrouping import Regrouping
from hhme.enumerate.space import Space
from hhme.errors import SolverError
from hhme.project.curve import Curve
from hhme.project.regroup import dissolve, merge
from hhme.project.schedule import INSTANT, Segment

Progress = Callable[[float], None]


@dataclass
class Run:
    """`coupling` includes `beta_ext`. Whole distributions are kept on the days `keep`."""

    workshop: Workshop
    home: Space
    segments: Sequence[Segment]
    beta_int: float
    coupling: Floats
    tolerance: float
    keep: Sequence[float] = ()
    progress: Progress | None = None
    curves: list[Curve] = field(default_factory=list)
    kept: list[Floats] = field(default_factory=list)

    def integrate(self, shares: Floats) -> Floats:
        """From the households' shares on day 0 to those at the end."""
        current: Regrouping | None = None
        self._keep(0.0, shares, current)
        for number, segment in enumerate(self.segments):
            if segment.regrouping is not current:
                shares = self._at_home(shares, current)
                current = segment.regrouping
                if current is not None:
                    shares = merge(self.workshop.backend, self.home, current, shares)
            shares = self._advance(number, shares)
            self._keep(segment.end, shares, current)
        return self._at_home(shares, current)

    def space_of(self, segment: Segment) -> Space:
        return self.home if segment.regrouping is None else segment.regrouping.space

    def _advance(self, number: int, shares: Floats) -> Floats:
        segment = self.segments[number]
        system = self.workshop.system(self.space_of(segment), segment.dynamics)
        forcing = Forcing(
            self.beta_int * segment.within, self.coupling * segment.between, segment.imports
        )
        days, readings, slopes = [], [], []
        for node in system.steps(shares, forcing, segment.start, segment.end, self.tolerance):
            days.append(node.day)
            readings.append(node.readings)
            slopes.append(node.slopes)
            if self.progress is not None:
                self.progress(self._share_done(number, node.day))
        self._check(segment, np.array(readings))
        self.curves.append(Curve(np.array(days), np.array(readings), np.array(slopes)))
        return node.shares.copy()

    def _check(self, segment: Segment, readings: Floats) -> None:
        """No number leaves a run that lost people or went astray."""
        dynamics, expected = segment.dynamics, self.home.population.class_means
        by_class = readings[:, : -len(dynamics.observables) - 1].reshape(
            len(readings), len(expected), -1
        )
        people = by_class[:, :, : len(dynamics.disease.compartments)]
        slack = max(1e-5, 100 * self.tolerance) * expected.sum()
        conserved = np.abs(people.sum(axis=2) - expected).max() <= 1e-5 * expected.sum()
        if not (conserved and people.min() >= -slack and np.isfinite(readings).all()):
            raise SolverError(
                f"between days {segment.start:g} and {segment.end:g} people were not conserved, "
                "or their numbers were negative or not finite"
            )

    def _share_done(self, number: int, day: float) -> float:
        work = [self.space_of(s).n_states * (s.end - s.start) for s in self.segments]
        segment = self.segments[number]
        part = (day - segment.start) / (segment.end - segment.start)
        return (sum(work[:number]) + part * work[number]) / sum(work)

    def _at_home(self, shares: Floats, current: Regrouping | None) -> Floats:
        if current is None:
            return shares
        return dissolve(self.workshop.backend, self.home, current, shares)

    def _keep(self, day: float, shares: Floats, current: Regrouping | None) -> None:
        while len(self.kept) < len(self.keep) and self.keep[len(self.kept)] <= day + INSTANT:
            self.kept.append(self.workshop.backend.whole(self.home, self._at_home(shares, current)))
