"""Finding the state that a move leads to, in a hash table of those met so far."""

import numpy as np

from hhme.plugin import Ints
from hhme_ibm.events.decorators import called, entry
from hhme_ibm.events.kernel_data import (
    STATES,
    Rules,
    States,
)


@called
def _file(counts: np.ndarray, buckets: np.ndarray, row: int) -> int:
    """The index of the state with the counts in `row`. If they are new, `row` is added."""
    code = np.uint64(0)
    for a in range(counts.shape[1]):
        for j in range(counts.shape[2]):
            code = (code + np.uint64(counts[row, a, j] + 1)) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(29)
    place = np.int64(code >> np.uint64(1)) % len(buckets)
    while buckets[place] >= 0:
        known, same = buckets[place], True
        for a in range(counts.shape[1]):
            for j in range(counts.shape[2]):
                same &= counts[known, a, j] == counts[row, a, j]
        if same:
            return known
        place = (place + 1) % len(buckets)
    buckets[place] = row
    return row


@entry
def file_states(counts: np.ndarray, buckets: np.ndarray, rows: int) -> None:
    for row in range(rows):
        _file(counts, buckets, row)


@entry
def find_states(s: States, buckets: Ints, n: Ints, counts: np.ndarray, found: Ints) -> int:
    """Put the index of each of `counts` in `found`, as far as there is room, and say how many."""
    for i in range(len(counts)):
        row = n[STATES]
        if row == len(s.cases):
            return i
        for a in range(counts.shape[1]):
            for j in range(counts.shape[2]):
                s.counts[row, a, j] = counts[i, a, j]
        found[i] = _file(s.counts, buckets, row)
        n[STATES] += found[i] == row
    return len(counts)


@called
def follow(r: Rules, s: States, buckets: Ints, n: Ints, state: int, a: int, move: int) -> None:
    """Find where a move leads, adding that state if it is new."""
    row = n[STATES]
    for b in range(s.counts.shape[1]):
        for j in range(s.counts.shape[2]):
            s.counts[row, b, j] = s.counts[state, b, j]
    s.counts[row, a, r.source[move]] -= 1
    s.counts[row, a, r.target[move]] += 1
    s.after[state, a, move] = _file(s.counts, buckets, row)
    n[STATES] += s.after[state, a, move] == row


@entry
def look_ahead(r: Rules, s: States, buckets: Ints, n: Ints, states: Ints) -> None:
    """Add the states that are one move from `states`, as far as there is room."""
    for state in states:
        for a in range(len(r.rate)):
            for move in range(len(r.source)):
                possible = s.counts[state, a, r.source[move]] and r.rate[a, move]
                if possible and s.after[state, a, move] < 0 and n[STATES] < len(s.cases):
                    follow(r, s, buckets, n, state, a, move)
