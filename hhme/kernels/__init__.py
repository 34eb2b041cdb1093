"""Compiled loops over the states. They multiply and add, and know nothing of epidemics.

These terms hold throughout the numerical code:

block
    The states of one kind of household, or of one kind of group of households.
part
    One household of a block. Only a group has more than one.
axis
    The ways to spread one class of one part over the compartments. A block is their product.
piece
    The states of a block that one process holds: all of them, unless the block is very large.
batch
    Consecutive pieces, which share their tables and are handled by one thread at a time.
factor
    The product of some of a piece's axes. Piece p is a matrix whose rows are the states of its
    outer factor, 2p, and whose columns are those of its inner factor, 2p + 1.
slot
    The place of an axis in its factor.
listed state
    A state of a factor. Tables list these, one factor after another, and not the states of blocks.
edge
    An event that leads from one listed state to another.
channel
    One force of infection as it acts on one slot.
term
    An edge's share in the slope of one state: it takes from its source, and gives to its target.
marginal
    The sums of a piece's rows, or those of its columns.
tile
    The few rows of a piece that are worked on together, so that they stay in the first cache.
lane
    One entry of the processor's vector registers.
strip
    Five vectors, which is the most that are worked on at once.

In arguments, `t` is a batch's `Tables`, `o` its `OutputTables`, `p` a `Piece` and `x` some shares.
"""
