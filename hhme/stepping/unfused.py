"""The explicit Runge-Kutta pair on whole evaluations, for systems whose stages cannot be fused."""

import numpy as np

from hhme.kernels.tableau import ERROR, LAST, TIMES, WEIGHTS
from hhme.stepping.explicit import ExplicitControl
from hhme.stepping.integrator import Problem
from hhme.stepping.node import Node


class UnfusedMethod(ExplicitControl):
    def __init__(self, problem: Problem, fastest_rate: float) -> None:
        self._system = problem.system
        self._slopes = np.zeros((LAST + 1, problem.system.size))
        self._old, self._new, self._error = np.empty((3, problem.system.size))
        super().__init__(problem, fastest_rate, self._old, self._slopes[0])

    def attempt(self, day: float, step: float) -> Node | None:
        system, slopes, new, error = self._system, self._slopes, self._new, self._error
        if self.varies:
            self.renew_forcing(day, step)
        for number in range(1, LAST + 1):
            np.dot(step * WEIGHTS[number, :number], slopes[:number], out=new)
            new += self._old
            system = system.on(self._equations, day + step * TIMES[number])
            system.slope(new, self.forcing.at(number), slopes[number])
        np.dot(step * ERROR, slopes, out=error)
        readings = np.array([system.read(vector) for vector in (new, error, slopes[LAST])])
        return self.judge(
            day, step, np.array([system.norms(new), system.norms(error)]), readings, new
        )

    def accept(self) -> None:
        self._old, self._new = self._new, self._old
        self._slopes[0] = self._slopes[LAST]
