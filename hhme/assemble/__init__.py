"""The structure of the generator, and folding coefficients into it.

`hhme.kernels` defines the terms: block, piece, batch, factor, slot, listed state and edge.
"""
