"""Binary trees of sums: node n has the children 2n and 2n + 1, and the leaves come last."""

import numpy as np

from hhme.plugin import Floats
from hhme_ibm.events.decorators import inlined


@inlined
def set_leaf(tree: Floats, leaf: int, weight: float) -> None:
    node = np.uint64(len(tree) // 2 + leaf)
    tree[node] = weight
    while node > 1:
        weight += tree[node ^ np.uint64(1)]
        node >>= np.uint64(1)
        tree[node] = weight


@inlined
def sum_up(tree: Floats) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inlined
def draw_leaf(tree: Floats, uniform: float) -> int:
    node, leaves, rest = np.uint64(1), np.uint64(len(tree) // 2), uniform * tree[1]
    while node < leaves:
        node += node
        right = (rest >= tree[node]) & (tree[node + np.uint64(1)] > 0)
        rest -= tree[node] * right
        node += np.uint64(right)
    return np.int64(node - leaves)  # type: ignore[return-value]
