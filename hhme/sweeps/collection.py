"""Gathering outcomes into a result that does not depend on the order in which they came."""

from collections import defaultdict

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.result_data import Source
from hhme.report.formatting import leaves
from hhme.report.sweep_result import SweepResult
from hhme.sweeps.parameter_grid import Grid
from hhme.sweeps.point import Outcome

Path = tuple[str, ...]


class Collection:
    """The outcomes of a sweep so far."""

    def __init__(self, grid: Grid, source: Source) -> None:
        self._grid, self.source = grid, source
        self.succeeded = np.zeros(grid.size, bool)
        self.failures: dict[int, Outcome] = {}
        self._columns: dict[Path, Floats] = defaultdict(lambda: np.full(grid.size, np.nan))
        self._first_point_with: dict[tuple[Path, ...], int] = {}
        self._start_dates = np.full(grid.size, "NaT", dtype="datetime64[D]")
        self._warnings: set[str] = set()
        self.history: list[Outcome] | None = None
        """If this is set to a list, each outcome that is added is also appended to it."""

    def add(self, outcome: Outcome) -> None:
        if self.history is not None:
            self.history.append(outcome)
        point = outcome.point
        self._warnings.update(outcome.warnings)
        if outcome.summary is None:
            self.failures[point] = outcome
            return
        values = dict(leaves(outcome.summary))
        for path, value in values.items():
            self._columns[path][point] = value
        paths = tuple(values)
        self._first_point_with[paths] = min(point, self._first_point_with.get(paths, point))
        if outcome.start_date:
            self._start_dates[point] = outcome.start_date
        self.succeeded[point] = True

    def result(self) -> SweepResult:
        by_name: dict[str, dict[Path, None]] = defaultdict(dict)
        for paths in sorted(self._first_point_with, key=self._first_point_with.__getitem__):
            for path in paths:
                by_name[path[0]][path] = None
        return SweepResult(
            axes=self._grid.axes,
            quantities={path: self._columns[path] for paths in by_name.values() for path in paths},
            errors={point: self.failures[point].error for point in sorted(self.failures)},
            warnings=tuple(sorted(self._warnings)),
            start_dates=self._start_dates,
            source=self.source,
        )
