"""The households of one run, and the arrays in which the kernels simulate them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

import hhme
from hhme.plugin import Floats, Ints
from hhme.plugin.sampling import round_fairly
from hhme.plugin.validators import ModelDescription, dose
from hhme_ibm.events import finding, kernel_data, kernels
from hhme_ibm.events.kernel_data import Groups, Lines, Rules, States, Totals
from hhme_ibm.events.moves import Moves
from hhme_ibm.events.timeline import Gathering, Phase

_MOVES_AHEAD = 2  # each call of a user's function stops the kernel, so it should cover many states


class HouseholdCounts:
    """The number of households in each state, and the members of each temporary bubble.

    `listener` is given a log of the moves that are `logged`, as in `Totals`, and the head count.
    """

    def __init__(
        self,
        description: ModelDescription,
        counts: np.ndarray,
        numbers: Ints,
        rng: np.random.Generator,
        logged: np.ndarray | bool = False,
        listener: Callable[[Floats, float], None] = lambda log, people: None,
    ) -> None:
        self._description, self._rng, self._listener = description, rng, listener
        self._moves = moves = Moves(description)
        logged = np.zeros(len(moves.source), bool) | logged
        self._totals = Totals.empty(counts.shape[1:], moves.variants, logged)
        self._n, self._scaled = self._totals.counters, 0
        self._n[kernel_data.STATES] = len(counts)
        self._states = self._empty_states(len(counts))
        self._states.counts[:], self._states.households[:] = counts, numbers
        self._gathering: Gathering | None = None
        self._groups = self._no_groups(0, 0, 1.0, 0.0)
        self._tree = self._undealt = np.zeros(0)
        self._grow_states()
        self.moved = np.zeros(self._totals.moves.shape)
        """By class and move, per person of the whole population. Doses are not counted."""
        self.infected_at_home = 0.0
        """Per person of the whole population."""
        self.grain = np.zeros(2)
        """The largest share of people so far that one case has been, and one move of any kind."""
        self._recount()

    @property
    def people(self) -> Ints:
        """By class and compartment."""
        return self._totals.people[:, : len(self._description.disease.compartments)]

    @property
    def at_levels(self) -> Ints:
        """The households at each level of each status."""
        return self._totals.people[0, len(self._description.disease.compartments) :]

    @property
    def cases(self) -> int:
        return int(self._totals.cases.sum())

    @property
    def cases_by_variant(self) -> Ints:
        return self._totals.cases.copy()

    @property
    def gathered(self) -> bool:
        return self._gathering is not None

    @property
    def events(self) -> int:
        return int(self._n[kernel_data.EVENTS])

    @property
    def groups(self) -> int:
        return int(self._n[kernel_data.GROUPS])

    def census(self) -> tuple[np.ndarray, Ints]:
        """The states that have households, in bubbles or not, and how many each has."""
        known, members = self._n[kernel_data.STATES], self._groups.members[: self.groups]
        numbers = self._states.households[:known] + np.bincount(members[members >= 0], None, known)
        return self._states.counts[:known][numbers > 0], numbers[numbers > 0]

    def enter(self, phase: Phase) -> None:
        self._rules: Rules = phase.rules
        self._n[kernel_data.DERIVED] = 0
        if phase.gathering == self._gathering:
            return
        members = self._groups.members[: self.groups]
        np.add.at(self._states.households, members[members >= 0], 1)
        self._gathering, self._n[kernel_data.GROUPS] = phase.gathering, 0
        if (gathering := phase.gathering) is None:
            self._groups = self._groups._replace(members=np.zeros((0, 0), np.int32))
            return
        terms = gathering.max_people, gathering.guest_scale, gathering.density_exponent
        self._groups = self._no_groups(gathering.size, *terms)
        self._offer_seats(gathering.uptake)

    def resize(self, factor: float) -> None:
        """Keep a random share of the households, or copy them. Bubbles stay whole."""
        undealt, members = self._states.households, self._groups.members[: self.groups]
        uptake = self._n[kernel_data.SEATS] / max(undealt.sum(), 1)
        undealt[:] = round_fairly(undealt.astype(float) * factor, self._rng)
        if self._gathering is not None:
            members = members.repeat(round_fairly(np.full(len(members), factor), self._rng), axis=0)
            self._groups = self._groups._replace(members=members)
            self._n[kernel_data.GROUPS] = len(members)
            self._offer_seats(uptake)
        self._recount()

    def advance(
        self,
        day: float,
        until: float,
        imports: Lines,
        peak_imports: Floats,
        cases: tuple[Floats | float, Floats | float],
        copies: int,
        batches: Ints | int = 1,
    ) -> float:
        """Simulate towards `until` while the cases stay in a range, and give the day reached.

        The range and `batches` are by variant. `copies` is the batch for households without a case.
        """
        self._make_room()
        t, n = self._totals, self._n
        t.peak_imports[:], t.moves[:], t.batches[:] = peak_imports, 0, batches
        t.fewest[:], t.most[:] = cases
        n[kernel_data.BATCH] = batch = t.batches.max()
        n[kernel_data.CASES_BATCHED] = batch > 1
        n[kernel_data.LOGGED] = n[kernel_data.AT_HOME] = 0
        arrays = self._states, self._groups, t, imports, self._buckets
        day = kernels.advance(
            self._rules, *arrays, self._tree, self._undealt, self._rng, day, until, copies
        )
        people = float(self.people.sum())
        self.moved += t.moves / people
        self.infected_at_home += n[kernel_data.AT_HOME] / people
        self.grain = np.maximum(self.grain, [batch / people, n[kernel_data.BATCH] / people])
        if n[kernel_data.LOGGED]:
            self._listener(t.log[: n[kernel_data.LOGGED]], people)
        return day

    def dose(self, day: float, move: int, chance: Floats, copies: int) -> None:
        """One round of a campaign. Its log has the people who moved in parcels of `copies`."""
        source, members = self._moves.source[move], self._groups.members[: self.groups]
        before, occupied = self.people[:, source].copy(), np.flatnonzero(self._states.households)

        def dosed(states: Ints, numbers: Ints) -> tuple[Ints, Ints]:
            counts = self._states.counts[states]
            counts, numbers = dose(self._description, move, chance, counts, numbers, self._rng)
            return self._find(counts), numbers

        states, numbers = dosed(occupied, self._states.households[occupied])
        self._states.households[:] = 0
        np.add.at(self._states.households, states, numbers)
        if len(seated := members[members >= 0]):
            members[members >= 0] = dosed(seated, np.ones(len(seated), np.int64))[0]
        self._recount()
        if self._totals.logged[move]:
            for kind, moved in enumerate(before - self.people[:, source]):
                parcels = np.diff(np.append(np.arange(0, moved, copies), moved))
                log = np.column_stack(np.broadcast_arrays(float(day), kind, move, parcels))
                self._listener(log, float(self.people.sum()))

    def _find(self, counts: np.ndarray) -> Ints:
        """The index of each state, which is added if it is new."""
        counts, found, done = np.ascontiguousarray(counts), np.zeros(len(counts), np.int64), 0
        while True:
            rest = counts[done:], found[done:]
            done += finding.find_states(self._states, self._buckets, self._n, *rest)
            if done == len(counts):
                return found
            self._grow_states()

    def _no_groups(self, size: int, max_people: int, guest_scale: float, exponent: float) -> Groups:
        pressure, force = np.zeros((2, size, len(self._totals.heads)))
        members = np.zeros((0, size), np.int32)
        return Groups(members, max_people, guest_scale, exponent, pressure, force)

    def _offer_seats(self, uptake: float) -> None:
        undealt, size = int(self._states.households.sum()), self._groups.members.shape[1]
        groups = int(uptake * undealt / size + self._rng.random())
        self._n[kernel_data.SEATS] = size * min(groups, undealt // size)

    def _recount(self) -> None:
        counts, numbers = self.census()
        self.households = int(numbers.sum())
        self._totals.people[:] = np.einsum("s,saj->aj", numbers, counts)
        self._totals.heads[:] = np.tile(self.people.sum(axis=1), self._moves.variants)
        self.grain = np.maximum(self.grain, 1 / self.people.sum())
        of_variant = self._moves.case_of[:, None] == np.arange(self._moves.variants)
        self._totals.cases[:] = self._totals.people.sum(axis=0) @ of_variant

    def _make_room(self) -> None:
        if self._moves.functions and self._scaled < self._n[kernel_data.STATES]:
            self._tabulate_scales()
        if self._n[kernel_data.STATES] == len(self._states.cases):
            self._grow_states()
        members = self._groups.members
        if self.groups + (size := members.shape[1]) > len(members):
            more = np.full((self.groups + self.cases + 64 * size, size), -1, np.int32)
            self._groups = self._groups._replace(members=np.vstack([members, more]))
        states = len(self._states.cases)
        self._tree = _tree(self._tree, states + len(self._groups.members))
        self._undealt = _tree(self._undealt, states) if size else np.zeros(0)

    def _tabulate_scales(self) -> None:
        """Call the users' functions on new states, and on those that households may enter next."""
        members = self._groups.members[: self.groups]
        occupied = np.union1d(np.flatnonzero(self._states.households), members[members >= 0])
        for _ in range(_MOVES_AHEAD):
            finding.look_ahead(self._rules, self._states, self._buckets, self._n, occupied)
            onward = self._states.after[occupied]
            occupied = np.flatnonzero(np.bincount(onward[onward >= 0]))
        new = slice(self._scaled, self._n[kernel_data.STATES])
        counts, disease = self._states.counts[new].astype(np.int32), self._description.disease
        edges = np.cumsum([len(disease.compartments), *(len(s.levels) for s in disease.statuses)])
        levels = [counts[:, 0, first:stop].argmax(axis=1) for first, stop in pairwise(edges)]
        statuses = np.transpose(levels) if levels else None
        people = counts[:, :, : edges[0]]
        homes = hhme.Households(people, self._description.classes, disease, statuses)
        for column, (function, what) in enumerate(self._moves.functions):
            self._states.scales[new, column] = homes.evaluate(function, what)
        self._scaled = new.stop

    def _empty_states(self, rows: int) -> States:
        moves, shape = self._moves, self._totals.people.shape
        return States.empty(rows, shape, len(moves.source), len(moves.functions), moves.variants)

    def _grow_states(self) -> None:
        old = self._states
        self._states = self._empty_states(max(256, 2 ** len(old.cases).bit_length()))
        for before, now in zip(old, self._states, strict=True):
            now[: len(before)] = before
        self._buckets = np.full(2 * len(self._states.cases), -1, np.int64)
        finding.file_states(self._states.counts, self._buckets, int(self._n[kernel_data.STATES]))


def _tree(old: Floats, leaves: int) -> Floats:
    nodes = 2 * 2 ** (leaves - 1).bit_length()
    return old if len(old) == nodes else np.zeros(nodes)
