"""A piece as a matrix, which kernels work through a tile of a few rows at a time."""

from typing import NamedTuple

from hhme.kernels.decorators import inlined
from hhme.kernels.lanes import LANES, Address, Vectors, load, number, spread, store, store_lane
from hhme.kernels.layout import STRIP, Tables

_TILE = 1200  # doubles; a tile of shares and one of slopes should stay in the first cache


class Piece(NamedTuple):
    number: int
    rows: int
    width: int
    pitch: int  # the doubles in a row
    offset: int  # of its first double in a whole vector
    tile: int  # rows
    sets: int


@inlined
def length(tables: Tables, factor: int) -> int:
    return int(number(tables.start, factor + 1) - number(tables.start, factor))


@inlined
def piece_shape(tables: Tables, piece: int) -> tuple[int, int]:
    return length(tables, 2 * piece), length(tables, 2 * piece + 1)


@inlined
def piece_of(tables: Tables, piece: int, sets: int) -> Piece:
    rows, width = piece_shape(tables, piece)
    # A tile is whole strips, which lie along a column.
    tile = STRIP // sets * max(_TILE // (STRIP * width), 1)
    offset = sets * number(tables.offset, piece)
    # The sum makes `sets` a plain integer, whichever constant was given.
    return Piece(piece, rows, width, width * sets, offset, tile, sets + 0)


@inlined
def store_first(out: Address, at: int, values: Vectors, lanes: int) -> None:
    """It writes nothing past those lanes, where another thread may be at work."""
    if lanes == LANES:
        store(out, at, values)
    else:
        for lane in range(lanes):
            store_lane(out, at + lane, values, lane)


@inlined
def copy(source: Address, out: Address, doubles: int) -> None:
    """It touches nothing past the end of either."""
    for n in range(0, doubles & -LANES, LANES):
        store(out, n, load(source, n))
    for n in range(doubles & -LANES, doubles):
        store_lane(out, n, spread(number(source, n)), 0)
