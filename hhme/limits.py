"""Bounds on input, well above real use. Past them, input is refused at once."""

from hhme.errors import InputError

FILE_BYTES = 256 * 2**20
CLASSES = 128
COMPARTMENTS = 128
HOUSEHOLD_SIZE = 1_000
DAYS = 100_000
OUTPUT_TIMES = 1_000_000
SWEEP_POINTS = 1_000_000


def at_most(value: float, limit: int, what: str) -> None:
    if value > limit:
        raise InputError(f"{what} is {value:,.0f}; the limit is {limit:,}")
