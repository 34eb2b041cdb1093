"""The total rate of events, by their term."""

from hhme.arrays import Floats, Ints
from hhme.kernels.decorators import kernel
from hhme.kernels.layout import Scratch, Tables
from hhme.kernels.piece import piece_shape


@kernel
def add_home_fluxes(t: Tables, term: Ints, work: Scratch, x: Floats, out: Floats) -> None:
    """Add at each infection edge's `term` the part of its flux that `beta` multiplies."""
    for piece in range(len(t.offset) - 1):
        rows, width = piece_shape(t, piece)
        outer, inner, shares = 2 * piece, 2 * piece + 1, x[t.offset[piece] :]
        for e in range(t.infection_start[outer], t.infection_start[inner]):
            row, cross = (
                shares[t.infection_source[e] * width :],
                t.cross[t.infection_channel[e], t.start[inner] :],
            )
            home, weight, flux = t.infection_home[e], t.infection_weight[e], 0.0
            for j in range(width):
                flux += (home + weight * cross[j]) * row[j]
            out[term[e]] += flux
        first, stop, sums = (
            t.infection_start[inner],
            t.infection_start[inner + 1],
            work.column_sums[0],
        )
        # The first pass weighs all rows alike, and each later one by their force on one channel.
        for channel in range(-1, t.n_channels[inner] if rows > 1 else 0):
            for j in range(width):
                sums[j] = 0.0
            for i in range(rows):
                force = 1.0 if channel < 0 else t.cross[channel, t.start[outer] + i]
                if force != 0.0:
                    row = shares[i * width :]
                    for j in range(width):
                        sums[j] += force * row[j]
            for e in range(first, stop):
                if channel < 0:
                    out[term[e]] += t.infection_home[e] * sums[t.infection_source[e]]
                elif t.infection_channel[e] == channel:
                    out[term[e]] += t.infection_weight[e] * sums[t.infection_source[e]]
