"""Explicit Runge-Kutta steps on the fused kernels."""

import numpy as np

from hhme.arrays import Floats
from hhme.kernels import stages
from hhme.kernels.layout import aligned_zeros
from hhme.kernels.stages import LAST, NEW, OLD, Step, Tally
from hhme.stepping.integrator import Problem
from hhme.stepping.node import Node
from hhme.stepping.step_size import next_step, step_error

STABLE_REACH = 5.5  # step × exit rate; the method is stable up to 5.7


class ExplicitMethod:
    e_folds = 0.25

    def __init__(self, problem: Problem, fastest_rate: float) -> None:
        system, equations, shares, day = problem[:4]
        self._problem, self._system, self._fastest = problem, system, fastest_rate
        self._longest = STABLE_REACH / fastest_rate
        self._next = min(0.2, self._longest / 5)
        self._varies, self._n_readings = equations.forcing_varies, system.readings.size
        self._alone = (
            len(system.tables) == 1 and system.backend.processes == 1 and not equations.rates_vary
        )
        pitch = system.size // 8 * 8 + 16
        vectors = aligned_zeros(8 * pitch).reshape(8, pitch)
        self._held = held = list(vectors[:, : system.size])
        # The last slope takes the place of the second, which nothing needs by then.
        places = np.array([0, 1, 2, 3, 4, 5, 1, 6, 7])
        held[places[OLD]][:] = shares
        forcing = equations.forcing(np.full(LAST + 1, day))
        shed = np.zeros((NEW + 1, forcing.imports.shape[1]))
        shed[OLD] = system.shedding(shares)
        system.apply(shares, forcing.beta[0], forcing.at(0).outside_force(shed[OLD]), held[0])
        shed[0] = system.shedding(held[0])
        self.first = Node(day, system.read(shares), system.read(held[0]), held[places[OLD]])
        self._step = Step(vectors, places, shed, *forcing)
        self._most_imports = float(forcing.imports.max())

    def propose(self, longest: float) -> float:
        return min(self._next, self._longest, longest)

    def attempt(self, day: float, step: float) -> Node | None:
        if self._varies:
            forcing = self._problem.equations.forcing(day + step * stages.TIMES)
            self._step = Step(*self._step[:3], *forcing)
            self._most_imports = float(forcing.imports.max())
        tally = self._at_once(step) if self._alone else self._by_stage(day, step)
        size = step_error(tally.sizes, tally.readings, self._most_imports, self._fastest)
        size = self._system.backend.greatest(
            size / self._problem.tolerance if size >= 0 else np.inf
        )
        self._next = next_step(step, size)
        if size > 1:
            return None
        shares = self._held[self._step.places[NEW]]
        return Node(day + step, tally.readings[0], tally.readings[2], shares)

    def accept(self) -> None:
        stages.advance(self._step.places, self._step.shed)

    def _tally(self, shed: Floats) -> Tally:
        """An empty one, with the leading axes of `shed`."""
        lead = shed.shape[:-2]
        force = np.zeros((*lead, shed.shape[-1]))
        return Tally(force, shed, np.zeros((*lead, 3, self._n_readings)), np.zeros((*lead, 2, 2)))

    def _run(self, batch: int, tally: Tally, days: float, first: int, last: int) -> None:
        system, step = self._system, self._step
        tables, outputs = system.tables[batch], system.outputs[batch]
        stages.run_stages(tables, outputs, system.structure.scratch, step, tally, days, first, last)

    def _at_once(self, days: float) -> Tally:
        tally = self._tally(self._step.shed)
        self._run(0, tally, days, 1, LAST)
        return tally

    def _by_stage(self, day: float, days: float) -> Tally:
        """Batches and ranks meet after each stage, and rates that vary are folded in anew."""
        shed, structure = self._step.shed, self._system.structure
        every = self._tally(np.zeros((len(structure.patterns), *shed.shape)))
        own, total = [Tally(*parts) for parts in zip(*every, strict=True)], structure.backend.total
        for number in range(1, LAST + 1):
            self._system = self._system.on(
                self._problem.equations, day + days * stages.TIMES[number]
            )
            structure.for_each_batch(lambda b, n=number: self._run(b, own[b], days, n, n))  # type: ignore[misc]
            shed[number] = total(every.shed[:, number].sum(axis=0))
        tally = Tally(*(total(part.sum(axis=0)) for part in every))
        shed[NEW] = tally.shed[NEW]
        return tally
