"""Who meets whom: a schedule, realised for the homes of one run."""

from collections.abc import Iterator, Sequence

import numpy as np

from hhme.plugin import Ints, compiled, sampling
from hhme_ibm.hill.community import Indices
from hhme_ibm.hill.visits import Visit

NOBODY = -1


def daily_company(
    diary: Sequence[Visit | None], homes: int, rng: np.random.Generator
) -> Iterator[Indices]:
    """For each day, a row for each home: the homes that it means to meet, padded with NOBODY."""
    taking_part: dict[Visit, Ints] = {}
    company: dict[Visit, Indices] = {}
    for day, visit in enumerate(diary):
        if visit is None:
            yield np.empty((homes, 0), np.int32)
            continue
        if visit not in taking_part:
            taking_part[visit] = np.flatnonzero(rng.random(homes) < visit.uptake)
        if visit not in company or visit.pattern == "daily":
            arrange = _overlapping if visit.pattern == "overlapping" else _exclusive
            company[visit] = arrange(homes, taking_part[visit], visit.households, rng)
        yield company[visit]
        if visit not in diary[day + 1 :]:
            del company[visit], taking_part[visit]


def _exclusive(homes: int, members: Ints, size: int, rng: np.random.Generator) -> Indices:
    return _company_in(sampling.deal_groups(members, size, rng), homes)


@compiled(nogil=True)
def _company_in(bubbles: Ints, homes: int) -> Indices:
    count, size = bubbles.shape
    company = np.full((homes, size - 1), NOBODY, np.int32)
    for bubble in range(count):
        for seat in range(size):
            for column in range(size - 1):
                company[bubbles[bubble, seat], column] = bubbles[bubble, column + (column >= seat)]
    return company


def _overlapping(homes: int, members: Ints, size: int, rng: np.random.Generator) -> Indices:
    """Each random ring gives every home two others to meet, and a pairing gives it one."""
    company = np.full((homes, size - 1), NOBODY, np.int32)
    if len(members) < 2:
        return company
    for column in range(0, size - 2, 2):
        ring = rng.permutation(members)
        company[ring, column] = np.roll(ring, 1)
        company[ring, column + 1] = np.roll(ring, -1)
    if size % 2 == 0:
        company[:, -1:] = _exclusive(homes, members, 2, rng)
    # Homes that are drawn together twice still meet once.
    for column in range(1, size - 1):
        company[(company[:, :column] == company[:, [column]]).any(axis=1), column] = NOBODY
    return company
