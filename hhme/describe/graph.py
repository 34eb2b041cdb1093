"""Paths between compartments, or between classes."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from hhme.arrays import Bools

Node = TypeVar("Node", bound=Hashable)


def reachable(seeds: Iterable[Node], edges: Sequence[tuple[Node, Node]]) -> set[Node]:
    found = set(seeds)
    while new := {target for source, target in edges if source in found} - found:
        found |= new
    return found


def forward_order(nodes: Sequence[Node], edges: Sequence[tuple[Node, Node]]) -> list[Node]:
    """`nodes` such that every edge points forward, unless it closes a cycle. The first stays."""
    order, waiting = [nodes[0]], list(nodes[1:])
    while waiting:
        blocked = {target for source, target in edges if source in waiting}
        order.append(next((node for node in waiting if node not in blocked), waiting[0]))
        waiting.remove(order[-1])
    return order


def paths(links: Bools) -> Bools:
    """[a, b]: whether a chain of `links` leads from b to a. It leads from each to itself."""
    found = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        found = found @ found
    return found
