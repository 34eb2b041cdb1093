"""The axes of a state space, as the arrays that ranking needs."""

from typing import NamedTuple

from hhme.arrays import Ints


class Axes(NamedTuple):
    """All blocks as tensor products, with an axis for each class that is present in each part."""

    start: Ints  # by block, and one more: its first axis
    block: Ints
    part: Ints
    kind: Ints  # its class, or its group where cases are tracked by group
    heads: Ints
    size: Ints
    levels: Ints  # the statuses of its part, if it is the part's first axis; or else 1
    order: Ints  # by kind: the columns in which its people can stand, in rank order
    width: Ints  # by kind: how many those are
    below: Ints  # [r, t]: the ways to put fewer than t people into r compartments
