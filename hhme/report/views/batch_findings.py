"""What the pages of sweeps and ensembles both say: how far their runs can be relied on."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.report.data.sweep_data import SweepData
from hhme.report.views import spoken
from hhme.report.views.overview import Table
from hhme.report.views.result_findings import MOST_OUTCOMES
from hhme.report.views.wording import Display, Names

Path = tuple[str, ...]
INFECTIONS = ("cumulative_infections",)
_MOST_ERRORS = 5


def display_of(batch: SweepData, extra: Names | None = None) -> Display:
    classes = dict.fromkeys(path[1] for path in batch.quantities if path[0] == "final_by_class")
    return Display(batch.source, extra, list(classes))


def succeeded(batch: SweepData) -> Bools:
    return ~np.isnan(batch.quantities.get(INFECTIONS, np.full(np.prod(batch.shape), np.nan)))


def counted(batch: SweepData, path: Path) -> tuple[Floats, float | None]:
    """A figure in every run, and the `people` with which `spoken.events` says it: 1 if the
    figures are numbers of people already, and None if they are per person."""
    people = batch.quantities.get(("people", *path))
    if people is None or np.isnan(people[~np.isnan(batch.quantities[path])]).any():
        return batch.quantities[path], None
    return people, 1.0


def span(low: float, high: float, people: float | None) -> str:
    """Such as "12 to 80 per 100 people"."""
    if people is None and low >= 1e-4 and high >= 0.01:
        return f"{spoken.number(100 * low)} to {spoken.per_people(high)}"
    return joined(spoken.events(low, people), spoken.events(high, people))


def joined(first: str, second: str) -> str:
    """The ends of a range, with their unit once if it is the same."""
    unit = second[second.index(" per ") :] if " per " in second else ""
    first, last = first.removesuffix(unit), second.removesuffix(unit).rpartition(" ")[2]
    if last in ("fewer", "more") and (not unit or " per " not in first):
        first = first.removesuffix(f" {last}")
    return f"{first} to {second}"


def outcome_totals(batch: SweepData) -> list[Path]:
    """The first few, which are those that the findings tell of."""
    return [p for p in batch.quantities if p[0] == "outcomes" and p[2] == "total"][:MOST_OUTCOMES]


def cases(batch: SweepData, words: Display) -> list[str]:
    """The infectious compartments."""
    return [name for name in words.infectious() if ("peak", name) in batch.quantities]


def unfinished(batch: SweepData, words: Display) -> Bools:
    """The runs that end with infection rising, or with cases above 2% of their peak."""
    found = batch.quantities.get(("rising_at_end",), np.zeros(np.prod(batch.shape))) == 1
    for name in cases(batch, words):
        found |= batch.quantities["final", name] > 0.02 * batch.quantities["peak", name]
    return np.asarray(found)


def peak_days(batch: SweepData, words: Display) -> tuple[str, Floats]:
    """The name of the last infectious compartment, and its days in the runs that show a peak."""
    for name in cases(batch, words)[-1:]:
        days, peak, final = (batch.quantities[part, name] for part in ("peak_day", "peak", "final"))
        return words.compartment(name), days[(days > 0) & (peak > 1.001 * final)]
    return "", np.zeros(0)


def limits(batch: SweepData, words: Display, noun: str) -> Iterator[str]:
    done, total = int(succeeded(batch).sum()), int(np.prod(batch.shape))
    if done < total:
        yield f"Left out, for giving no result: {total - done:,} of the {total:,} {noun}s."
    if going := int(unfinished(batch, words).sum()):
        which = f"all {done:,}" if going == done > 1 else f"{going:,} of {done:,}"
        yield f"In {which} {noun}s the epidemic outlasts the run, so the figures are not final."
    elif ("rising_at_end",) not in batch.quantities:
        yield "Whether infection was rising at the end was not recorded."


def failures(batch: SweepData, noun: str) -> list[Table]:
    common = Counter(batch.errors.values()).most_common(_MOST_ERRORS)
    rows = [(spoken.counted(count, noun), error) for error, count in common]
    return [Table(f"The commonest reasons why {noun}s failed", (), rows, prose=True)] * bool(rows)
