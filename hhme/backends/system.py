"""The generator on one space: a structure with coefficients folded into it."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hhme.arrays import Bools, Floats, Ints, same_values
from hhme.assemble import folding
from hhme.assemble.functions import StateValues
from hhme.backends.structure import Structure
from hhme.describe.roles import Roles
from hhme.equations.coefficients import Equations, Forcing, Rates
from hhme.equations.readings import Readings
from hhme.kernels import apply, measure, substitute
from hhme.kernels.layout import OutputTables
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.linear.cycles import CyclicResolvent

# For each part of the tables, the coefficients that are folded into it.
_FOLDS = {
    folding.fold_flows: ("flows", "status_flows"),
    folding.fold_infections: (
        *("relative_susceptibility", "contacts", "infectivity"),
        *("away", "denominator", "density_exponent", "status_factors"),
    ),
    folding.fold_shedding: ("infectivity", "scales_on", "status_factors"),
}


class System:
    """Vectors hold this process's pieces; whatever else a method returns is for all of them.

    A system never changes, so threads may share it. `changed` gives one with other coefficients.
    """

    def __init__(
        self,
        structure: Structure,
        readings: Readings,
        values: Sequence[StateValues],
        rates: Rates,
        roles: Roles,
    ) -> None:
        self.structure, self.backend, self.size = structure, structure.backend, structure.size
        self.readings, self.values, self.rates, self.roles = readings, values, rates, roles
        self.tables = []
        for pattern, own in zip(structure.patterns, values, strict=True):
            folded = folding.fold_roles(pattern, roles)
            for fold in _FOLDS:
                folded |= fold(pattern, own, rates)
            self.tables.append(folding.tables_of(pattern, folded))
        self.outputs, self._ever_infected = self._output_tables(), self._count_infected()
        self.solvers: dict[str, Any] = {}
        """Linear solvers for these very coefficients, which are made when first needed."""

    def changed(
        self, rates: Rates, roles: Roles | None = None, readings: Readings | None = None
    ) -> Self:
        """The same structure and users' functions. Only what differs is folded in again."""
        roles, readings = roles or self.roles, readings or self.readings
        differing = _differing(rates, self.rates)
        new_roles = _differing(roles, self.roles)
        if not (differing or new_roles) and readings is self.readings:
            return self
        other = copy(self)
        other.rates, other.roles, other.readings, other.tables = rates, roles, readings, []
        folds = [fold for fold, inputs in _FOLDS.items() if differing.intersection(inputs)]
        for pattern, own, old in zip(
            self.structure.patterns, self.values, self.tables, strict=True
        ):
            folded = folding.fold_roles(pattern, roles) if new_roles else {}
            for fold in folds:
                folded |= fold(pattern, own, rates)
            other.tables.append(old._replace(**folded))
        if folding.fold_shedding in folds:
            other.outputs = other._output_tables()
        if "ever_infected" in new_roles:
            other._ever_infected = other._count_infected()
        other.solvers = {}
        return other

    def on(self, equations: Equations, day: float) -> Self:
        """The system with the rates of that day, if they vary."""
        return self.changed(equations.rates_on(day)) if equations.rates_vary else self

    def _output_tables(self) -> list[OutputTables]:
        batches = zip(self.structure.patterns, self.values, self.tables, strict=True)
        return [folding.output_tables(p, v, self.rates, self.readings, t) for p, v, t in batches]

    def _count_infected(self) -> list[Ints]:
        """By batch and listed state: its people who count in an outbreak's size."""
        totals = (each.factors.total(self.roles.ever_infected) for each in self.structure.patterns)
        return [total.sum(axis=1).astype(np.uint16) for total in totals]

    @property
    def has_cycles(self) -> bool:
        """Whether an event can lower a state's index."""
        return self.rates.has_cycles(self.structure.transitions, self.structure.space.order)

    def _sum(self, length: int, add: Callable[[int, Floats], None]) -> Floats:
        by_batch = np.zeros((len(self.tables), length))
        self.structure.for_each_batch(lambda b: add(b, by_batch[b]))
        return self.backend.total(by_batch.sum(axis=0))

    def shedding(self, x: Floats) -> Floats:
        """By variant and class: infectivity towards other households, per household."""
        structure = self.structure

        def add(b: int, out: Floats) -> None:
            # With cases by group, only the last few blocks are counted.
            if self.outputs[b].people.size:
                measure.shedding(self.tables[b], structure.scratch, x, out)

        return self._sum(self.readings.parameters.n_forces, add)

    def read(self, x: Floats) -> Floats:
        """The means that `Readings` lists."""

        def add(b: int, out: Floats) -> None:
            measure.read(self.tables[b], self.outputs[b], self.structure.scratch, x, out[None])

        return self._sum(self.readings.size, add)

    def norms(self, x: Floats) -> Floats:
        """The 1-norms over states with an active case, and over all."""
        return self._sum(
            2, lambda b, out: measure.norms(self.tables[b], self.structure.scratch, x, out)
        )

    def outbreak_sizes(self, x: Floats) -> Floats:
        """Mass by household size and by people ever infected."""
        structure = self.structure
        sizes = structure.space.heads.sum(axis=(1, 2))
        table = np.zeros((sizes.max() + 1, sizes.max() + 1))
        # Blocks of class means are no households, and are counted under the size 0.
        sizes[structure.space.n_households :] = 0
        batches = zip(structure.patterns, self.tables, self._ever_infected, strict=True)
        for (factors, *_), tables, infected in batches:
            measure.count_outbreaks(tables, infected, sizes[factors.block[::2]], x, table)
        table[0] = 0
        return self.backend.total(table)

    def flagged(self, flag: int) -> Bools:
        """Which states have one of the `state_flags`."""
        out = np.empty(self.size, bool)
        self.structure.for_each_batch(lambda b: substitute.flag_states(self.tables[b], flag, out))
        return out

    def exit_rates(self, beta: float) -> Floats:
        """Minus the diagonal of `Q_int`."""
        out, structure = np.empty(self.size), self.structure
        structure.for_each_batch(
            lambda b: substitute.exit_rates(self.tables[b], structure.scratch, beta, out)
        )
        return out

    def apply(self, x: Floats, beta: float, force: Floats, out: Floats) -> Floats:
        """`x (Q_int + Q_ext)`, for that outside force on each class."""
        self.structure.for_each_batch(
            lambda b: apply.apply(self.tables[b], self.structure.scratch, x, beta, force, out)
        )
        if beta and self.structure.class_means:
            self.structure.class_means.add_slope(self, x, beta, out)
        return out

    def slope(self, shares: Floats, forcing: Forcing, out: Floats) -> Floats:
        """dH/dt."""
        force = forcing.outside_force(self.shedding(shares))
        return self.apply(shares, float(forcing.beta), force, out)

    def jump(self, x: Floats, term: int, chance: Floats) -> Floats:
        """`x` after each person in the source of a flow has moved with their class's `chance`.

        The binomial's terms are built up one move at a time, and then weighed by those who stay.
        """
        chosen = np.arange(self.rates.flows.shape[1]) == term
        moving = self.changed(self.rates.only(np.outer(chance, chosen)))
        exits, no_force = moving.exit_rates(0.0), np.zeros(self.readings.parameters.n_forces)
        total, moved = x.copy(), x
        for count in range(1, int(self.structure.space.heads.sum(axis=(1, 2)).max()) + 1):
            arrivals = moving.apply(moved, 0.0, no_force, np.empty(self.size)) + exits * moved
            total += (moved := np.maximum(arrivals, 0) / count)
        hazard = np.where(chance < 1, -np.log1p(-np.minimum(chance, 1 - 1e-16)), 1e4)
        return total * np.exp(
            -self.changed(self.rates.only(np.outer(hazard, chosen))).exit_rates(0.0)
        )

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> Floats:
        """Overwrite `x` with `x (shift - Q_int)^-1` on the states with the flag `live`.

        Any other state keeps its entry plus all that flows into it.
        """
        if self.has_cycles and self.size:
            self._with_cycles().resolve(shift, beta, live, x)
        else:
            self.substitute(shift, beta, live, x)
        if beta and self.structure.class_means:
            self.structure.class_means.add_resolved(self, shift, beta, live, x)
        return x

    def substitute(self, shift: float, beta: float, live: int, x: Floats) -> None:
        structure = self.structure
        structure.for_each_batch(
            lambda b: substitute.substitute(self.tables[b], structure.scratch, shift, beta, live, x)
        )

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        """Of `Q_int` on the states with an active case that can be reached from `seeds`."""
        if self.has_cycles:
            with self.backend.together():
                decay = self._with_cycles().slowest_decay(beta, seeds) if self.size else np.inf
            return -self.backend.greatest(-decay)
        reached = (self.resolve(1.0, beta, ACTIVE, seeds.copy()) > 0) & self.flagged(ACTIVE)
        return -self.backend.greatest(-self.exit_rates(beta).min(where=reached, initial=np.inf))

    def sweeps_settle(self, shift: float, beta: float, seeds: Floats) -> bool:
        """Whether sweeps soon solve from `seeds`, which proves `slowest_decay` above `-shift`."""
        return not self.backend.greatest(not self._with_cycles().settles(shift, beta, seeds))

    def _with_cycles(self) -> "CyclicResolvent":
        from hhme.linear.cycles import CyclicResolvent

        if "cycles" not in self.solvers:
            self.solvers["cycles"] = CyclicResolvent(self)
        solver: CyclicResolvent = self.solvers["cycles"]
        return solver


def _differing(new: Rates | Roles, old: Rates | Roles) -> set[str]:
    pairs = () if new is old else zip(new._fields, new, old, strict=True)
    return {name for name, a, b in pairs if a is not b and not same_values(a, b)}
