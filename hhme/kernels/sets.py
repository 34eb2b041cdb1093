"""One parameter set or many, in the same code.

Kernels take `sets`, which is 1 or `LANES`, and are compiled apart for each. With many, every array
of doubles has that many numbers in place of each one, so a vector is one state of all the sets.
With one, a vector is neighbouring states. Either way, nothing passes from one set to another.
"""

from hhme.kernels.decorators import inlined
from hhme.kernels.lanes import (
    LANES,
    Address,
    Vectors,
    load,
    number,
    spread,
    store,
    store_lane,
    totals,
)


@inlined
def entry(values: Address, n: int, sets: int = LANES) -> Vectors:
    """Each set's `values[n]`. That of a lone set is in every lane."""
    return spread(number(values, n)) if sets == 1 else load(values, LANES * n)


@inlined
def set_entry(values: Address, n: int, new: Vectors, sets: int = LANES) -> None:
    if sets == 1:
        store_lane(values, n, new, 0)
    else:
        store(values, LANES * n, new)


@inlined
def add_to_entry(values: Address, n: int, more: Vectors, sets: int) -> None:
    set_entry(values, n, entry(values, n, sets) + more, sets)


@inlined
def add_total(values: Address, n: int, by_state: Vectors, sets: int) -> None:
    """Add to each set's `values[n]` the sum over the states in a vector."""
    add_to_entry(values, n, totals(by_state) if sets == 1 else by_state, sets)
