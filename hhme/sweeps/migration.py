"""Deciding which points to keep from a sweep that hhme 0.1.0 began.

That release left some swept files out of its fingerprint, and some of its numbers have since been
corrected. A point is kept only if every file that it read is known to be unchanged, and points of
its kind, run again, give the numbers that were recorded.
"""

import datetime
import hashlib
import json
import math
import tomllib
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from hhme.errors import HhmeWarning, InputError
from hhme.extend.registry import registry
from hhme.report.data.result_data import Source
from hhme.report.formatting import leaves
from hhme.report.storage.saving import SCENARIO
from hhme.report.version import package_version
from hhme.scenario.checking import inspect_tables
from hhme.scenario.document import Document, plain
from hhme.scenario.preset_arguments import lists_every_default, parameters
from hhme.scenario.resolve import stored_name, with_defaults
from hhme.sweeps.journal import file_digests
from hhme.sweeps.parameter_grid import Grid
from hhme.sweeps.point import Outcome, RunPoints

_RELEASE = "0.1.0"


class AnotherSweepError(Exception):
    """The folder's scenario, grid or files are not those of this sweep."""


def is_first_version(heading: Mapping[str, Any]) -> bool:
    """Whether a journal with this first line was written by hhme 0.1.0.

    Run from its source, that release recorded the version that was installed, or "unknown".
    """
    recorded = (_RELEASE, package_version(), "unknown")
    return heading.get("hhme_version") in recorded and "journal_version" not in heading


def points_with_same_inputs(
    folder: Path, heading: Mapping[str, Any], source: Source, done: Iterable[Outcome]
) -> list[Outcome]:
    """Those of `done` that are known to have had the settings and files of `source`."""
    stored = _stored_source(folder, heading)
    old, new = tomllib.loads(stored.text), tomllib.loads(source.text)

    def same(before: Any, now: Any) -> bool:
        """False if it depends on a file that was not saved. A difference raises."""
        if isinstance(now, str) and now in source.inputs and isinstance(before, str):
            if before not in stored.inputs and stored_name(before) == stored_name(now):
                return False
            before, now = stored.inputs.get(before), source.inputs[now]
        elif isinstance(now, dict) and isinstance(before, dict) and len(before) == len(now):
            if before.keys() == now.keys():
                return same([before[key] for key in now], list(now.values()))
            return same(list(map(list, before.items())), list(map(list, now.items())))
        elif isinstance(now, list) and isinstance(before, list) and len(before) == len(now):
            return False not in [same(*pair) for pair in zip(before, now, strict=True)]
        if before != now and repr(before) != repr(now):  # NaN does not equal itself
            raise AnotherSweepError
        return True

    tables_known = same(*(list(map(list, _explicit(each).items())) for each in (old, new)))
    same(old["sweep"], new["sweep"])
    # Swept tables that were too long for one line were moved to the end of the saved [sweep],
    # so the numbers of the points cannot be told from it.
    if not tables_known or ("\n[[sweep." in stored.text and len(old["sweep"]) > 1):
        return []
    if list(old["sweep"]) != list(new["sweep"]):
        raise AnotherSweepError
    grid = Grid(new["sweep"])
    known = {key: list(map(same, old["sweep"][key], values)) for key, values in grid.axes.items()}
    return [
        outcome
        for outcome in done
        if all(known[key][place] for key, place in grid.positions(outcome.point).items())
    ]


def _stored_source(folder: Path, heading: Mapping[str, Any]) -> Source:
    """The saved scenario and files, if they are what the journal's fingerprint was made from."""
    try:
        text = (folder / SCENARIO).read_bytes().decode()
        names = [path.name for path in folder.glob("input*-*") if f'"{path.name}"' in text]
        stored = Source("", text, {name: (folder / name).read_bytes() for name in names})
        document = {
            k: v for k, v in tomllib.loads(text).items() if k not in ("name", "description")
        }
        identity = [document, list(document), list(document["sweep"]), file_digests(stored)]
    except (OSError, ValueError, KeyError):
        raise AnotherSweepError from None
    fingerprint = hashlib.sha256(json.dumps(identity, sort_keys=True, default=str).encode())
    if fingerprint.hexdigest() != heading.get("scenario_sha256"):
        raise AnotherSweepError
    return stored


def _explicit(document: Document) -> Document:
    """The tables with all of today's defaults, so that both releases' texts can be compared."""
    unswept = {name: table for name, table in document.items() if name != "sweep"}
    tables, faults = inspect_tables(unswept)
    if faults:
        raise AnotherSweepError
    filled = with_defaults(unswept, tables)
    if preset := filled["disease"].get("preset"):
        filled["disease"] = plain(parameters(registry.find("preset", preset))) | filled["disease"]
    return filled


def confirmed_points(
    folder: Path, source: Source, done: Iterable[Outcome], run: RunPoints
) -> list[Outcome]:
    """Run the extremes of each kind of point again, and keep the kinds that agree."""
    document = tomllib.loads(source.text)
    grid = Grid(document["sweep"])
    kinds: dict[str, list[Outcome]] = defaultdict(list)
    for outcome in sorted(done, key=lambda outcome: outcome.point):
        places = grid.positions(outcome.point).items()
        kinds[repr([_kind(key, grid.axes[key][place]) for key, place in places])].append(outcome)
    trials = {point for members in kinds.values() for point in _extremes(members, grid)}
    with closing(run([point for point in grid.order() if point in trials], set())) as outcomes:
        fresh = {outcome.point: outcome for outcome in outcomes}
    if failed := [fresh[point] for point in sorted(fresh) if fresh[point].summary is None]:
        raise InputError(
            f"{folder} holds a sweep begun by hhme {_RELEASE}, and is left as it is, because a "
            f"point that succeeded then fails now: {failed[0].error}. Resume it with the scenario "
            "file that began it, or start again with --overwrite."
        )

    kept = []
    for members in kinds.values():
        if all(_agree(old, fresh[old.point]) for old in members if old.point in fresh):
            kept += [fresh.get(outcome.point, outcome) for outcome in members]
        elif "disease.preset" in grid.axes and lists_every_default(document["disease"]):
            raise InputError(
                f"{folder} holds a sweep over presets that this scenario does not reproduce, "
                f"because hhme {_RELEASE} saved one preset's defaults for all of them. Resume it "
                "with the scenario file that began it."
            )
    _warn_of_gaps(kept, fresh)
    return kept


def _kind(key: str, value: Any) -> Any:
    """A swept value without the detail that leaves the form of the model as it is."""
    if isinstance(value, list):
        return [_kind(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _kind(key, item) for name, item in value.items()}
    if key.startswith(("population", "mixing")) or value in (0, 1):
        return value
    if isinstance(value, int | float):
        return ("number", value > 0)
    return (type(value),) if isinstance(value, datetime.date) else value


def _extremes(members: list[Outcome], grid: Grid) -> set[int]:
    """The points with the fewest and most infections, and the least and most of each swept key."""
    figures = []
    for outcome in members:
        values = (grid.axes[key][place] for key, place in grid.positions(outcome.point).items())
        ordered = [value for value in values if isinstance(value, int | float | datetime.date)]
        figures.append([(outcome.summary or {})["cumulative_infections"], *ordered])
    return {
        members[column.index(extreme(column))].point
        for column in zip(*figures, strict=True)
        for extreme in (min, max)
    }


def _agree(old: Outcome, new: Outcome) -> bool:
    if len(new.warnings) > len(old.warnings):
        return False
    before, now = (
        {path: math.nan if x is None else x for path, x in leaves(summary) if path != ("states",)}
        for summary in (old.summary or {}, new.summary or {})
    )
    return before.keys() <= now.keys() and all(
        math.isclose(x, now[path], rel_tol=1e-4, abs_tol=1e-9)
        or (math.isnan(x) and math.isnan(now[path]))
        for path, x in before.items()
    )


def _warn_of_gaps(kept: list[Outcome], fresh: Mapping[int, Outcome]) -> None:
    old = [outcome.summary or {} for outcome in kept if outcome.point not in fresh]
    recorded = {name for summary in old for name in summary}
    reported = dict.fromkeys(name for outcome in fresh.values() for name in outcome.summary or ())
    if old and (absent := [name for name in reported if name not in recorded]):
        warnings.warn(
            f"{len(old):,} points are kept from hhme {_RELEASE}, which did not record "
            f"{', '.join(absent)}. To have those too, start again with --overwrite.",
            HhmeWarning,
            stacklevel=2,
        )
