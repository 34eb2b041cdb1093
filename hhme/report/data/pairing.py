"""Whether ensembles can be compared draw by draw, and what limits the comparison."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hhme.errors import InputError
from hhme.report.data.ensemble_data import EnsembleData

EPIDEMIC_TABLES = (
    "population",
    "mixing",
    "disease",
    "transmission",
    "start",
    "imports",
    "outcomes",
)
"""The tables of a scenario that say what would happen under any policy."""

_LAST_DIGITS = 1e-12  # quantiles differ by rounding between machines
_ADVICE = (
    "Only the same draws can be paired. Run both with the same [uncertain], --draws and --seed, or "
    "give the baseline's folder as --table."
)


def check_paired(ensembles: Mapping[str, EnsembleData]) -> None:
    """Raise unless all have the draws and days of the first. A policy's own keys may be extra."""
    (baseline, first), *others = ensembles.items()
    for name, other in ensembles.items():
        if len(other.errors) == len(other):
            raise InputError(f"every draw of {name!r} failed, so there is nothing to compare")
    for name, other in others:
        both = f"{baseline!r} and {name!r}"
        if len(first) != len(other):
            raise InputError(f"{both} have {len(first):,} and {len(other):,} draws. {_ADVICE}")
        for key in sorted(first.draws.keys() ^ other.draws.keys()):
            if key.split(".")[0] in EPIDEMIC_TABLES:
                raise InputError(f"only one of {both} draws {key}. {_ADVICE}")
        for key in (key for key in first.draws if key in other.draws):
            same = np.isclose(first.draws[key], other.draws[key], _LAST_DIGITS, 0)
            if not same.all():
                raise InputError(f"{both} differ in {key}, from draw {same.argmin()}. {_ADVICE}")
        dates = {first.start_date, other.start_date} - {None}
        if len(dates) > 1 or abs(first.days[-1] - other.days[-1]) > 1e-6:
            raise InputError(f"{both} run over different periods: rerun one of them.")


def unlike(ensembles: Mapping[str, EnsembleData]) -> Iterator[str]:
    """A sentence for each ensemble that differs from the first in more than its policies."""
    (baseline, first), *others = ensembles.items()
    ours = _epidemic(first)
    for name, other in others:
        theirs = _epidemic(other)
        if found := [f"[{table}]" for table in EPIDEMIC_TABLES if ours[table] != theirs[table]]:
            yield (
                f"{name!r} differs from {baseline!r} in more than its policies: "
                f"{', '.join(found)}. What is averted is not the policies' work alone."
            )


def _epidemic(ensemble: EnsembleData) -> dict[str, Any]:
    """The tables, with files' contents for their names, and nothing for the drawn values."""

    def with_files(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: with_files(item) for key, item in value.items()}
        if isinstance(value, list):
            return dict(enumerate(map(with_files, value)))
        return ensemble.source.inputs.get(value, value) if isinstance(value, str) else value

    document = with_files(tomllib.loads(ensemble.source.text))
    for key in ensemble.draws:
        with suppress(KeyError, TypeError):
            *above, last = (int(part) if part.isdecimal() else part for part in key.split("."))
            holder = document
            for part in above:
                holder = holder[part]
            del holder[last]
    return {table: document.get(table) for table in EPIDEMIC_TABLES}
