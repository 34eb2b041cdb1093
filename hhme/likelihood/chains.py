"""The Markov chains of observed households, taken from the model's own generator.

A household is split into groups of people whom the data do not tell apart. A person's rates depend
only on the head counts by class and compartment, so the generator is folded on those few states,
and each event of a group takes its share of the rate from there.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from hhme.arrays import Bools, Floats, Ints
from hhme.assemble.factors import Factors
from hhme.assemble.folding import fold_flows, fold_infections
from hhme.assemble.functions import evaluate_functions
from hhme.assemble.pattern import Edges, Pattern, build_pattern
from hhme.describe.graph import reachable
from hhme.describe.population import Population
from hhme.enumerate.space import Block, Piece, Space
from hhme.equations.coefficients import Rates
from hhme.equations.parameters import Parameters, Transitions
from hhme.equations.readings import Readings
from hhme.errors import InputError, TooLargeError
from hhme.resources.memory import require_memory

MOST_STATES = 1_000_000  # of one household
_BYTES_PER_STATE = 2_000  # while the events are listed


class Group(NamedTuple):
    """People of one class in one household, and the compartments in which they may start."""

    cls: int
    heads: int
    starts: tuple[int, ...]


class Events(NamedTuple):
    """All chains' events, in order of the state left. States are numbered within their chain."""

    first_state: Ints  # by chain, and one more, like the next
    first_event: Ints
    source: Ints
    target: Ints
    rate: Ints  # its place in `Chains.rates`
    share: Floats  # the part of that rate that falls to its group


class _Moves(NamedTuple):
    source: Ints
    target: Ints
    term: Ints  # as in `Edges`, like the next
    heads: Ints


class Chains:
    """A chain for each kind of household, which is a sequence of groups.

    `place` gives the file and line of a kind. `flows` says which of the distinct flows can act.
    """

    def __init__(
        self,
        parameters: Parameters,
        kinds: Sequence[Sequence[Group]],
        place: Callable[[int], str],
        flows: Bools | None = None,
    ) -> None:
        transitions = parameters.transitions._replace(separable=False)
        if flows is not None:
            transitions = _acting(transitions, flows)
        one = np.eye(len(parameters.classes), dtype=np.int64)
        parts = [np.array([g.heads * one[g.cls] for g in kind]) for kind in kinds]
        heads, composition = np.unique([p.sum(axis=0) for p in parts], axis=0, return_inverse=True)
        self.space = Space(
            Population(parameters.classes, heads, np.ones(len(heads))), parameters.disease
        )
        """The states by class alone, with a block for each composition."""
        self.composition = composition.ravel()
        """By chain: its block in `space`."""
        _check(self.space, kinds, parts, place)
        self._pattern = _whole_pattern(self.space, transitions)
        # A status belongs to the household, not to a group, so it is added afterwards.
        grouped = Space(self.space.population, replace(parameters.disease, statuses=()))
        grouped = grouped.regrouped(Block(tuple(map(tuple, p.tolist()))) for p in parts)
        alone = ~np.array(transitions.together, bool)
        pattern = _whole_pattern(grouped, _acting(transitions, alone)._replace(status_flows=()))

        factors, self._levels = pattern.factors, math.prod(self.space.levels)
        reach = np.zeros((len(kinds), *factors.counts.shape[1:]), bool)
        for chain, kind in enumerate(kinds):
            for slot, group in enumerate(kind):
                acting = zip(transitions.flows, transitions.possible[group.cls], strict=True)
                moves = [*transitions.infections, *(flow for flow, acts in acting if acts)]
                reach[chain, slot, list(reachable(group.starts, moves))] = True
        kept = (factors.owner % 2 == 1) & ~(factors.counts * ~reach[factors.owner // 2]).any((1, 2))
        listed = np.flatnonzero(kept).repeat(self._levels)
        self.chain: Ints = factors.owner[listed] // 2
        """By state: its chain."""
        self.counts: Ints = factors.counts[listed]
        """People by state, group and compartment."""
        self.status = np.arange(len(listed)) % self._levels
        """By state: the levels of the household's statuses, combined. They all start at 0."""
        self.by_class = np.zeros((len(listed), len(one), self.counts.shape[2]), np.int16)
        """People by state, class and compartment."""
        for slot, cls in enumerate(factors.cls[1::2].T):
            self.by_class[np.arange(len(listed)), cls[self.chain]] += self.counts[:, slot]
        levels = np.transpose(np.unravel_index(self.status, self.space.levels or (1,)))
        self.lumped = self.space.index(self.by_class[:, None], levels[:, None])
        """By state: the state of its composition's block that it is part of."""

        number = (kept.cumsum() - 1) * self._levels
        flow_moves = [
            self._moves(pattern.flows, kept, number),
            *self._moves_together(transitions, grouped, factors, number),
            *self._status_changes(transitions),
        ]
        self.events = self._events(flow_moves, [self._moves(pattern.infections, kept, number)])
        own = self._pattern
        self._force = own.force[own.factors.owner[own.infections.state], own.channel]

    def _moves(self, edges: Edges, kept: Bools, number: Ints) -> _Moves:
        """One person changes compartment, under any status. `number` is by listed state."""
        live = np.flatnonzero(kept[edges.state]).repeat(self._levels)
        state, status = edges.state[live].astype(np.int64), np.arange(len(live)) % self._levels
        target = number[state + edges.target[live] - edges.source[live]] + status
        return _Moves(number[state] + status, target, edges.term[live], edges.heads[live])

    def _moves_together(
        self, transitions: Transitions, grouped: Space, factors: Factors, number: Ints
    ) -> Iterator[_Moves]:
        """All of a household who can take a flow take it at once."""
        for flow in np.flatnonzero(transitions.together).tolist():
            (source, target), cls = transitions.flows[flow], factors.cls[1::2][self.chain]
            moving = self.counts[:, :, source] * np.array(transitions.possible)[cls, flow]
            state = np.flatnonzero(moving.any(axis=1))
            after, moving, cls = self.counts[state], moving[state], cls[state]
            after[:, :, source] -= moving
            after[:, :, target] += moving
            classes = np.arange(self.by_class.shape[1], dtype=np.int16)
            index = grouped.index(after[:, :, None] * (cls[:, :, None] == classes)[..., None])
            arrival = number[factors.start[1::2][self.chain[state]] + index] + self.status[state]
            term = np.where(moving, cls, len(classes)).min(axis=1) * len(transitions.flows) + flow
            yield _Moves(state, arrival, term, np.ones_like(state))

    def _status_changes(self, transitions: Transitions) -> Iterator[_Moves]:
        levels, first = self.space.levels, np.size(transitions.possible)
        for term, (status, source, target) in enumerate(transitions.status_flows, first):
            step = math.prod(levels[status + 1 :])
            state = np.flatnonzero(self.status // step % levels[status] == source)
            ones = np.ones_like(state)
            yield _Moves(state, state + (target - source) * step, term * ones, ones)

    def _events(self, flows: list[_Moves], infections: list[_Moves]) -> Events:
        """Each move takes its rate from the edge with its term that leaves its `lumped` state."""
        pattern, offset = self._pattern, 0
        found: list[tuple[Any, ...]] = []
        lumped = self.space.offsets[self.composition[self.chain]] + self.lumped
        for moves, edges in ((flows, pattern.flows), (infections, pattern.infections)):
            source, target, term, heads = map(np.concatenate, zip(*moves, strict=True))
            width = int(edges.term.max(initial=0)) + 1
            left = pattern.offset[pattern.factors.owner[edges.state] // 2] + edges.source
            keys = left * width + edges.term
            order = np.argsort(keys)
            match = order[keys.searchsorted(lumped[source] * width + term, sorter=order)]
            found.append((source, target, offset + match, heads / edges.heads[match].astype(float)))
            offset += len(keys)
        source, target, rate, share = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(source, kind="stable")
        first_state = np.searchsorted(self.chain, np.arange(len(self.composition) + 1))
        base = first_state[self.chain[source]]
        return Events(
            first_state,
            np.searchsorted(source[order], first_state),
            (source - base)[order].astype(np.uint32),
            (target - base)[order].astype(np.uint32),
            rate[order].astype(np.uint32),
            share[order],
        )

    def states(self, chain: int) -> slice:
        return slice(*self.events.first_state[chain : chain + 2].tolist())

    @cached_property
    def split(self) -> Floats:
        """By state: its chance given its `lumped` state, if the people of a class are alike."""
        return np.exp(log_arrangements(self.counts) - log_arrangements(self.by_class))

    def rates(self, parameters: Parameters, rates: Rates) -> Callable[[float, Floats], Floats]:
        """From `beta_int` and the outside forces, to the rates that `Events` refer to."""
        pattern = self._pattern
        values = evaluate_functions(pattern, Readings(parameters))
        folded = fold_flows(pattern, values, rates) | fold_infections(pattern, values, rates)

        def at(beta: float, force: Floats) -> Floats:
            outside = force[self._force] * folded["infection_weight"]
            return np.concatenate((folded["flow_rate"], beta * folded["infection_home"] + outside))

        return at


def log_arrangements(counts: Ints) -> Floats:
    """By state: the log of the ways to put each axis's people into their compartments."""
    return gammaln(counts.sum(axis=2) + 1.0).sum(axis=1) - gammaln(counts + 1.0).sum(axis=(1, 2))


def _acting(transitions: Transitions, flows: Bools) -> Transitions:
    possible = np.array(transitions.possible, bool) & flows
    return transitions._replace(possible=tuple(map(tuple, possible.tolist())))


def _whole_pattern(space: Space, transitions: Transitions) -> Pattern:
    return build_pattern(space, transitions, [Piece(b, 0, n) for b, n in enumerate(space.sizes)])


def _check(
    space: Space, kinds: Sequence[Sequence[Group]], parts: list[Ints], place: Callable[[int], str]
) -> None:
    sizes = []
    for chain, (kind, heads) in enumerate(zip(kinds, parts, strict=True)):
        for group in kind:
            if not set(group.starts) & set(space.order[group.cls]):
                name = space.disease.compartments[group.starts[0]]
                cls = space.population.classes[group.cls]
                raise InputError(f"{place(chain)}: the model has no way for {cls} to be in {name}")
        states = math.prod(n for part in heads.tolist() for n in space.shape_of(part))
        states *= math.prod(space.levels)
        if states > MOST_STATES:
            shown = f"{states:,}" if states < 10**15 else f"over 1e{len(str(states)) - 1}"
            raise TooLargeError(
                f"{place(chain)}: this household of {heads.sum()} has {shown} states, too many to "
                f"solve; the limit is {MOST_STATES:,}. Leave it out with max_size or select, or "
                "use fewer classes, compartments or stages"
            )
        sizes.append(states)
    what = f"{place(int(np.argmax(sizes)))}: the study, whose largest household is here,"
    require_memory(sum(sizes), sum(sizes) * _BYTES_PER_STATE, what)
