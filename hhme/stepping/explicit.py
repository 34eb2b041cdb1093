"""Explicit Runge-Kutta steps on the fused kernels."""

from functools import partial

import numpy as np

from hhme.arrays import Floats
from hhme.kernels import stages
from hhme.kernels.stages import END, NEW, OLD, SLOPE, START, VECTORS, Step, Tally
from hhme.kernels.step_errors import step_error
from hhme.kernels.tableau import LAST, TIMES
from hhme.stepping.integrator import Problem
from hhme.stepping.node import Node
from hhme.stepping.step_size import next_step

STABLE_REACH = 5.5  # step × exit rate; the method is stable up to 5.7


class ExplicitControl:
    """The first point of a problem, and the size of its steps, wherever their stages are computed.

    The first `H` and its slope are put in `shares` and `slope`.
    """

    e_folds = 0.25

    def __init__(
        self, problem: Problem, fastest_rate: float, shares: Floats, slope: Floats
    ) -> None:
        system, equations, shares[:], day = problem[:4]
        self._equations, self._tolerance, self._fastest = equations, problem.tolerance, fastest_rate
        self._longest, self._agree = STABLE_REACH / fastest_rate, system.backend.greatest
        self._next = min(0.2, self._longest / 5)
        self.forcing = equations.forcing(np.full(LAST + 1, day))
        self.varies = equations.forcing_varies
        self._most_imports = float(self.forcing.imports.max())
        self.shed = np.zeros((NEW + 1, self.forcing.imports.shape[1]))
        self.shed[OLD] = system.shedding(shares)
        force = self.forcing.at(0).outside_force(self.shed[OLD])
        self.shed[0] = system.shedding(system.apply(shares, self.forcing.beta[0], force, slope))
        self.first = Node(day, system.read(shares), system.read(slope), shares)

    def propose(self, longest: float) -> float:
        return min(self._next, self._longest, longest)

    def renew_forcing(self, day: float, step: float) -> None:
        """Make `forcing` that of a step's stages. It is needed only where it `varies`."""
        self.forcing = self._equations.forcing(day + step * TIMES)
        self._most_imports = float(self.forcing.imports.max())

    def judge(
        self, day: float, step: float, sizes: Floats, readings: Floats, new: Floats
    ) -> Node | None:
        """The end of a step, given its tally, or None if its error is too large."""
        size = step_error(sizes, readings, self._most_imports, self._fastest)
        size = self._agree(size / self._tolerance if size >= 0 else np.inf)
        self._next = next_step(step, size)
        return None if size > 1 else Node(day + step, readings[0], readings[2], new)


class ExplicitMethod(ExplicitControl):
    def __init__(self, problem: Problem, fastest_rate: float) -> None:
        self._system = system = problem.system
        batches, self._days = len(system.tables), np.zeros(1)
        # With nobody to meet between stages, one call takes them all.
        self._alone = batches == system.backend.processes == 1 and not problem.equations.rates_vary
        vectors = system.structure.scratch.vectors(VECTORS, system.size)
        self._held = list(vectors[:, : system.size])
        super().__init__(problem, fastest_rate, self._held[START], self._held[SLOPE])
        self._step = Step(vectors, np.arange(VECTORS), self.shed, *self.forcing)
        shapes = self.shed.shape[1:], self.shed.shape, (3, system.readings.size), (2, 2)
        self._every = Tally(*(np.zeros((batches, *shape)) for shape in shapes))
        self._tallies = [Tally(*parts) for parts in zip(*self._every, strict=True)]
        if self._alone:
            self._tallies[0] = self._tallies[0]._replace(shed=self.shed)

    def attempt(self, day: float, step: float) -> Node | None:
        if self.varies:
            self.renew_forcing(day, step)
            self._step = Step(*self._step[:3], *self.forcing)
        self._days[0] = step
        tally = self._run(0, 1, LAST) if self._alone else self._by_stage(day, step)
        new = self._held[self._step.places[END]]
        return self.judge(day, step, tally.sizes, tally.readings.copy(), new)

    def accept(self) -> None:
        stages.advance(self._step.places, self._step.shed)

    def _run(self, batch: int, first: int, last: int) -> Tally:
        system, tally = self._system, self._tallies[batch]
        tables, outputs = system.tables[batch], system.outputs[batch]
        work = system.structure.scratch
        arrays = stages.arrays_of(tables, outputs, work, self._step, tally)
        stages.stages_of_one(arrays, self._days, first, last)
        return tally

    def _by_stage(self, day: float, days: float) -> Tally:
        """Batches and ranks meet after each stage, and rates that vary are folded in anew."""
        shed, structure, every = self._step.shed, self._system.structure, self._every
        total = structure.backend.total
        for number in range(1, LAST + 1):
            self._system = self._system.on(self._equations, day + days * TIMES[number])
            structure.for_each_batch(partial(self._run, first=number, last=number))
            shed[number] = total(every.shed[:, number].sum(axis=0))
        tally = Tally(*(total(part.sum(axis=0)) for part in every))
        shed[NEW] = tally.shed[NEW]
        return tally
