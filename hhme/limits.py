"""Bounds on input, well above real use. Past them, input is refused at once."""

from hhme.errors import InputError

FILE_BYTES = 256 * 2**20
CELLS = 30_000_000
CLASSES = 128
COMPARTMENTS = 128
COMPOSITIONS = 1_000_000
HOUSEHOLD_SIZE = 1_000
DAYS = 100_000
OUTPUT_TIMES = 1_000_000
SWEEP_POINTS = 1_000_000

# Not a bound on input: up to here, checking a scenario can afford to calibrate it.
CALIBRATED_STATES = 200_000
# Nor is this: a larger model gets no lane, and dozens of them under way would fill memory.
BATCHED_STATES = 40_000


def at_most(value: float, limit: int, what: str) -> None:
    if value > limit:
        raise InputError(f"{what} is {value:,.0f}; the limit is {limit:,}")
