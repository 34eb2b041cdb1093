"""A piece as a matrix: its shape, and moving it to and from working memory."""

import numpy as np

from hhme.arrays import Floats
from hhme.kernels.decorators import inlined
from hhme.kernels.lanes import LANES, keep, load, spread, store, total
from hhme.kernels.layout import Scratch, Tables


@inlined
def length(tables: Tables, factor: int) -> int:
    return int(np.int64(tables.start[factor + 1]) - np.int64(tables.start[factor]))


@inlined
def piece_shape(tables: Tables, piece: int) -> tuple[int, int]:
    return length(tables, 2 * piece), length(tables, 2 * piece + 1)


@inlined
def padded(width: int) -> int:
    return (width + LANES - 1) & -LANES


@inlined
def transfer(rows: int, width: int, pitch: int, source: Floats, out: Floats, work: Scratch) -> None:
    """Copy a matrix whose rows lie `pitch` apart, closing the gaps, and leave its row and column
    sums in `work`. Touches nothing past the end of `source` or `out`."""
    columns, back = work.column_sums, width - LANES
    for j in range(0, width, LANES):
        store(columns, j, 0.0)
    if back < 0:
        for i in range(rows):
            work.row_sums[i] = 0.0
            for j in range(width):
                out[i * width + j] = value = source[i * pitch + j]
                columns[j] += value
                work.row_sums[i] += value
        return
    # A row's last four entries overlap the lanes before them.
    fresh, last_columns = 1.0 - keep(spread(1.0), padded(width) - width), spread(0.0)
    for i in range(rows):
        last = load(source, i * pitch + back)
        sums = fresh * last
        last_columns += last
        store(out, i * width + back, last)
        for j in range(0, back, LANES):
            four = load(source, i * pitch + j)
            store(out, i * width + j, four)
            store(columns, j, load(columns, j) + four)
            sums += four
        work.row_sums[i] = total(sums)
    store(columns, back, last_columns)


@inlined
def read_piece(t: Tables, piece: int, values: Floats, work: Scratch) -> None:
    """From a whole vector into `work.shares`."""
    rows, width = piece_shape(t, piece)
    transfer(rows, width, width, values[t.offset[piece] :], work.shares, work)


@inlined
def write_piece(t: Tables, piece: int, work: Scratch, out: Floats) -> None:
    """From `work.change` into a whole vector."""
    rows, width = piece_shape(t, piece)
    transfer(rows, width, padded(width), work.change, out[t.offset[piece] :], work)
