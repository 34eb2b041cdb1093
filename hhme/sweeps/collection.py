"""Gathering outcomes into a result that does not depend on the order in which they came."""

from collections import defaultdict
from typing import IO

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.curves import CurveFile, Curves
from hhme.report.data.result_data import Source
from hhme.report.data.sweep_data import SweepData
from hhme.report.formatting import leaves
from hhme.sweeps.batch import Batch
from hhme.sweeps.point import Outcome

Path = tuple[str, ...]


class Collection:
    """The outcomes of a batch so far. Their curves go to `curve_file`, if they are kept."""

    def __init__(self, batch: Batch, source: Source, curve_file: CurveFile | None) -> None:
        self.batch, self.source, self.curve_file = batch, source, curve_file
        self._places = np.zeros((batch.size if curve_file else 0, 3), np.int64)
        self._result: SweepData | None = None
        self.succeeded = np.zeros(batch.size, bool)
        self.failures: dict[int, Outcome] = {}
        self._columns: dict[Path, Floats] = defaultdict(lambda: np.full(batch.size, np.nan))
        self._first_point_with: dict[tuple[Path, ...], int] = {}
        self._start_dates = np.full(batch.size, "NaT", dtype="datetime64[D]")
        self._first_point_warning: dict[str, int] = {}
        self.history: IO[bytes] | None = None
        """If this is set to a file, each outcome that is added is also written there as a line."""

    def add(self, outcome: Outcome) -> Outcome:
        """Add an outcome, and give it back with the place of its curves for the curves."""
        self._result = None
        if outcome.curves and self.curve_file is not None:
            outcome = outcome._replace(place=self.curve_file.append(outcome.curves), curves=b"")
        if self.history is not None:
            self.history.write(outcome.encode() + b"\n")
        point = outcome.point
        for message in outcome.warnings:
            earlier = self._first_point_warning.get(message, point)
            self._first_point_warning[message] = min(point, earlier)
        if outcome.summary is None:
            self.failures[point] = outcome
            return outcome
        if outcome.place:
            self._places[point] = outcome.place
        values = dict(leaves(outcome.summary))
        for path, value in values.items():
            self._columns[path][point] = value
        paths = tuple(values)
        self._first_point_with[paths] = min(point, self._first_point_with.get(paths, point))
        if outcome.start_date:
            self._start_dates[point] = outcome.start_date
        self.succeeded[point] = True
        return outcome

    def result(self) -> SweepData:
        if self._result is not None:
            return self._result
        by_name: dict[str, dict[Path, None]] = defaultdict(dict)
        for paths in sorted(self._first_point_with, key=self._first_point_with.__getitem__):
            for path in paths:
                by_name[path[0]][path] = None
        self._result = self.batch.result(
            quantities={path: self._columns[path] for paths in by_name.values() for path in paths},
            errors={point: self.failures[point].error for point in sorted(self.failures)},
            warnings=self.batch.listed(self._first_point_warning),
            start_dates=self._start_dates,
            source=self.source,
            curves=self.curve_file and Curves(self.curve_file, self._places),
        )
        return self._result
