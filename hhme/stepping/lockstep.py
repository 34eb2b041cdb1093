"""Explicit steps for several problems on one structure, each in a lane of the same vectors."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.arrays import Floats
from hhme.kernels import stages
from hhme.kernels.lanes import LANES
from hhme.kernels.layout import Scratch, zeros_by_set
from hhme.kernels.stages import END, END_SLOPE, NEW, OLD, SLOPE, START, VECTORS, Step, Tally
from hhme.kernels.tableau import LAST, TIMES
from hhme.stepping.explicit import ExplicitControl
from hhme.stepping.integrator import Integration, Leg

if TYPE_CHECKING:
    from hhme.backends.system import System

_IN_TABLES = ("flow_rate", "leave", "infection_weight", "infection_home", "cross", "shed")
_IN_OUTPUTS = ("weighted", "observed")


@dataclass
class _Lane:
    leg: Leg
    control: ExplicitControl
    integration: Integration


class Lockstep:
    """Every lane attempts one step at a time, but has its own day and its own length of step.

    So each problem takes the steps that it would take alone, and its answer does not depend, even
    in the last bit, on what the other lanes hold.
    """

    def __init__(self, system: "System") -> None:
        tables, outputs = system.tables[0], system.outputs[0]
        forces, lengths = system.readings.parameters.n_forces, np.diff(tables.start).astype(int)
        work = Scratch.sized_for(lengths, tables.force.shape[1], LANES)
        self._tables = tables._replace(**_for_sets(tables, _IN_TABLES))
        self._outputs = outputs._replace(**_for_sets(outputs, _IN_OUTPUTS))
        self._loaded: list[dict[str, Floats]] = [{} for _ in range(LANES)]
        vectors = work.vectors(VECTORS, LANES * system.size).reshape(VECTORS, -1, LANES)
        shed = zeros_by_set(NEW + 1, forces)
        forcing = (zeros_by_set(LAST + 1, *shape) for shape in ((), (forces, forces), (forces,)))
        self._step = Step(vectors, np.arange(VECTORS), shed, *forcing)
        self._held, self._days = vectors[:, : system.size], zeros_by_set()
        self._tally = Tally(
            zeros_by_set(forces), shed, zeros_by_set(3, system.readings.size), zeros_by_set(2, 2)
        )
        self._arrays = stages.arrays_of(
            _for_kernels(self._tables, _IN_TABLES),
            _for_kernels(self._outputs, _IN_OUTPUTS),
            work,
            _for_kernels(self._step, set(Step._fields) - {"places"}),
            _for_kernels(self._tally, Tally._fields),
        )
        self._lanes: dict[int, _Lane] = {}

    @staticmethod
    def kind_of(system: "System") -> tuple[object, ...]:
        """Systems of one kind can share the lanes."""
        space = system.structure.space
        shapes = (getattr(system.outputs[0], name).shape for name in _IN_OUTPUTS)
        return system.structure.transitions, space.shape, system.roles.cases.tobytes(), *shapes

    @property
    def busy(self) -> int:
        return len(self._lanes)

    def add(self, leg: Leg, fastest_rate: float) -> int:
        """Start a leg in a free lane, and give that lane's number."""
        n = min(set(range(LANES)) - set(self._lanes))
        shares, slope = np.empty((2, len(leg.problem.shares)))
        control = ExplicitControl(leg.problem, fastest_rate, shares, slope)
        leg.record(control.first)
        self._lanes[n] = _Lane(leg, control, Integration(leg.problem, control, leg.event))
        places = self._step.places
        self._held[places[START], :, n], self._held[places[SLOPE], :, n] = shares, slope
        self._step.shed[..., n] = control.shed
        self._load_system(n, leg.problem.system)
        self._load_forcing(n, control)
        return n

    def step(self) -> list[tuple[int, Exception | None]]:
        """Make one attempt in each lane, and give those that have ended or failed, now free."""
        ended: list[tuple[int, Exception | None]] = []
        step, tally, lanes, days = self._step, self._tally, self._lanes, self._days

        def leave(n: int, error: Exception | None) -> None:
            ended.append((n, error))
            del lanes[n]

        for n, lane in list(lanes.items()):
            try:
                days[n] = length = lane.integration.next_step()
                if lane.control.varies:
                    lane.control.renew_forcing(lane.integration.node.day, length)
                    self._load_forcing(n, lane.control)
            except Exception as error:
                leave(n, error)
        for first, last in self._runs_of_stages(leave):
            stages.stages_of_many(self._arrays, days, first, last)
        readings, sizes = (x.transpose(2, 0, 1).copy() for x in (tally.readings, tally.sizes))
        new, lengths, staying = self._held[step.places[END]].T, days.tolist(), []
        for n, lane in list(lanes.items()):
            integration = lane.integration
            try:
                reached = lane.control.judge(
                    integration.node.day, lengths[n], sizes[n], readings[n], new[n]
                )
                if integration.conclude(lengths[n], reached):
                    lane.leg.record(integration.node)
                else:
                    staying.append(n)
            except Exception as error:
                leave(n, error)
            else:
                if integration.done:
                    leave(n, None)
        self._advance(staying)
        for n, failure in ended:
            days[n] = 0.0
            if failure is not None:
                step.vectors[..., n] = step.shed[..., n] = 0.0
        return ended

    def _runs_of_stages(self, leave: Callable[[int, Exception], None]) -> Iterator[tuple[int, int]]:
        """All stages at once, or one at a time while a lane's rates must be folded in anew."""
        varying = {
            n: lane for n, lane in self._lanes.items() if lane.leg.problem.equations.rates_vary
        }
        if not varying:
            yield 1, LAST
            return
        for number, time in enumerate(TIMES[1:].tolist(), 1):
            for n, lane in list(varying.items()):
                (system, equations, *_), day = lane.leg.problem, lane.integration.node.day
                try:
                    self._load_system(n, system.on(equations, day + time * self._days[n]))
                except Exception as error:
                    del varying[n]
                    leave(n, error)
            yield number, number

    def _advance(self, staying: list[int]) -> None:
        """The lanes `staying` did not take their step, so their start is copied to its end."""
        vectors, places, shed = self._step[:3]
        for n in staying:
            for start, end in ((START, END), (SLOPE, END_SLOPE)):
                vectors[places[end], :, n] = vectors[places[start], :, n]
            shed[NEW, :, n], shed[LAST, :, n] = shed[OLD, :, n], shed[0, :, n]
        stages.advance(places, shed.reshape(len(shed), -1))

    def _load_system(self, n: int, system: "System") -> None:
        for wide, own, names in (
            (self._tables, system.tables[0], _IN_TABLES),
            (self._outputs, system.outputs[0], _IN_OUTPUTS),
        ):
            for name in names:
                if (table := getattr(own, name)) is not self._loaded[n].get(name):
                    getattr(wide, name)[..., n] = self._loaded[n][name] = table

    def _load_forcing(self, n: int, control: ExplicitControl) -> None:
        for wide, own in zip(self._step[3:], control.forcing, strict=True):
            wide[..., n] = own


def _for_kernels(arrays: Any, names: Iterable[str]) -> Any:
    """The same memory, with the axis of the lanes merged into the one before it."""
    merged = {name: getattr(arrays, name) for name in names}
    for name, x in merged.items():
        merged[name] = x.reshape(*x.shape[:-2], x.shape[-2] * LANES)
    return arrays._replace(**merged)


def _for_sets(tables: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: zeros_by_set(*getattr(tables, name).shape) for name in names}
