"""What sweeps and ensembles have in common: numbered points, each with its own values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from hhme.report.data.sweep_data import SweepData
from hhme.report.formatting import Columns, with_article


class Kind(NamedTuple):
    """How a batch is named and saved."""

    name: str
    noun: str
    """What one of its points is called."""
    dataset_file: str
    table_files: tuple[str, ...]
    """The first has a row for each point."""
    table: Callable[[Any], Columns]
    differing: str
    """What may make one such batch differ from another."""

    @property
    def table_file(self) -> str:
        return self.table_files[0]

    @property
    def indefinite(self) -> str:
        return with_article(self.name)


class Batch(Protocol):
    kind: Kind
    size: int

    @property
    def in_lanes(self) -> bool:
        """Whether points are solved side by side. It never depends on which of them are left."""

    @property
    def fingerprint(self) -> dict[str, Any]:
        """Whatever decides the points' values, beyond the scenario."""

    def order(self) -> Sequence[int]:
        """All points, so that neighbours share the most work."""

    def values(self, point: int) -> dict[str, Any]:
        """By dotted key."""

    def listed(self, warnings: Mapping[str, int]) -> tuple[str, ...]:
        """The result's warnings, given the first point that raised each."""

    def result(self, **found: Any) -> SweepData:
        """The result, given the fields of `SweepData` other than its axes."""
