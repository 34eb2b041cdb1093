"""Several results side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic

from hhme.report.data.result_data import ResultT


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonData(Generic[ResultT]):
    """The fields of a `Comparison`, and the figures that follow from them."""

    results: Mapping[str, ResultT]
    cautions: tuple[str, ...]

    @property
    def baseline(self) -> str:
        return next(iter(self.results))

    def averted(self, of: str | None = None) -> dict[str, float]:
        """The baseline's infections since day 0 less each run's, per person or member of `of`."""
        totals = {name: float(r.cumulative_infections(of)[-1]) for name, r in self.results.items()}
        return {name: totals[self.baseline] - total for name, total in totals.items()}

    def summary(self) -> dict[str, Any]:
        """The figures of each run, as plain data."""
        first, averted = self.results[self.baseline], self.averted()
        by_class = {of: self.averted(of) for of in common_classes(self)}
        total = float(first.cumulative_infections()[-1])
        runs = {
            name: {
                "cumulative_infections": float(result.cumulative_infections()[-1]),
                "infections_averted": averted[name],
                "averted_share": averted[name] / total if total > 0 else None,
                "averted_by_class": {of: runs[name] for of, runs in by_class.items()},
                **result.summary(),
            }
            for name, result in self.results.items()
        }
        return {"baseline": self.baseline, "runs": runs, "cautions": list(self.cautions)}


def common_classes(comparison: ComparisonData) -> tuple[str, ...]:
    first, *others = comparison.results.values()
    return first.classes if all(set(r.classes) == set(first.classes) for r in others) else ()
