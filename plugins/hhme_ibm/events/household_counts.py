"""The households of one run, and the arrays in which the kernels simulate them."""

import numpy as np

import hhme
from hhme.plugin import Floats, Ints
from hhme.plugin.sampling import round_fairly
from hhme.plugin.validators import ModelDescription
from hhme_ibm.events import finding, kernel_data, kernels
from hhme_ibm.events.kernel_data import Groups, Imports, Rules, States, Totals
from hhme_ibm.events.timeline import Gathering, Phase

_MOVES_AHEAD = 2  # each call of a user's function stops the kernel, so it should cover many states


class HouseholdCounts:
    """The number of households in each state, and the members of each temporary bubble."""

    def __init__(
        self,
        description: ModelDescription,
        counts: np.ndarray,
        numbers: Ints,
        rng: np.random.Generator,
    ) -> None:
        self._description, self._rng = description, rng
        disease, classes = description.disease, len(description.classes)
        self._functions = [
            *((f.scale, f"the scale of {f.label}") for f in disease.flows if f.scale is not None),
            *((each.scale, "an outside scale") for each in disease.outside_scales),
        ]
        self._totals = Totals.empty(counts.shape[1:])
        self._n, self._scaled = self._totals.counters, 0
        self._n[kernel_data.STATES] = len(counts)
        self._states = self._empty_states(len(counts))
        self._states.counts[:], self._states.households[:] = counts, numbers
        self._gathering: Gathering | None = None
        self._groups = Groups(np.zeros((0, 0), np.int32), 0, 1.0, 0.0, np.zeros((0, classes)))
        self._tree = self._undealt = np.zeros(0)
        self._grow_states()
        self.infections = np.zeros(classes)
        """By class, per person of the whole population."""
        self.grain = np.zeros(2)
        """The largest share of people so far that one case has been, and one move of any kind."""
        self._recount()

    @property
    def people(self) -> Ints:
        """By class and compartment."""
        return self._totals.people

    @property
    def cases(self) -> int:
        return int(self._n[kernel_data.CASES])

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
        self._groups = Groups(
            np.zeros((0, gathering.size), np.int32),
            gathering.max_people,
            gathering.guest_scale,
            gathering.density_exponent,
            np.zeros((gathering.size, len(self.people))),
        )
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
        imports: Imports,
        peak_imports: Floats,
        cases: tuple[float, float],
        copies: int,
    ) -> float:
        """Simulate towards `until` while the cases stay in a range, and give the day reached."""
        self._make_room()
        self._n[kernel_data.BATCH] = 1
        self._totals.peak_imports[:], self._totals.infections[:] = peak_imports, 0
        arrays = self._states, self._groups, self._totals, imports, self._buckets
        day = kernels.advance(
            self._rules, *arrays, self._tree, self._undealt, self._rng, day, until, *cases, copies
        )
        people = self._totals.heads.sum()
        self.infections += self._totals.infections / people
        self.grain = np.maximum(self.grain, [0, self._n[kernel_data.BATCH] / people])
        return day

    def _offer_seats(self, uptake: float) -> None:
        undealt, size = int(self._states.households.sum()), self._groups.members.shape[1]
        groups = int(uptake * undealt / size + self._rng.random())
        self._n[kernel_data.SEATS] = size * min(groups, undealt // size)

    def _recount(self) -> None:
        counts, numbers = self.census()
        self.households = int(numbers.sum())
        self.people[:] = np.einsum("s,saj->aj", numbers, counts)
        self._totals.heads[:] = self.people.sum(axis=1)
        self.grain = np.maximum(self.grain, 1 / self.people.sum())
        self._n[kernel_data.CASES] = self.people[:, self._description.is_case.any(axis=0)].sum()

    def _make_room(self) -> None:
        if self._functions and self._scaled < self._n[kernel_data.STATES]:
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
        counts = self._states.counts[new].astype(np.int32)
        homes = hhme.Households(counts, self._description.classes, self._description.disease)
        for column, (function, what) in enumerate(self._functions):
            self._states.scales[new, column] = homes.evaluate(function, what)
        self._scaled = new.stop

    def _empty_states(self, rows: int) -> States:
        moves = len(self._description.source)
        return States.empty(rows, self.people.shape, moves, len(self._functions))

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
