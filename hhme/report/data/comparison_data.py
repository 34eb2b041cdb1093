"""Several results side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic

from hhme.errors import unknown_name
from hhme.report.data.result_data import Classes, ResultT

SAME = 1e-4
"""A smaller relative difference may be the error of the two solutions."""


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonData(Generic[ResultT]):
    """The fields of a `Comparison`, and the figures that follow from them."""

    results: Mapping[str, ResultT]
    cautions: tuple[str, ...]
    titles: Mapping[str, str] = field(default_factory=dict)
    """What pages and plots call the runs, where that is not their name."""

    @property
    def baseline(self) -> str:
        """The name of the run with which the others are compared."""
        return next(iter(self.results))

    @property
    def people(self) -> float | None:
        """The head count, if all the runs have the same."""
        counts = {result.people for result in self.results.values()}
        return counts.pop() if len(counts) == 1 else None

    def averted(self, of: Classes = None, *, outcome: str | None = None) -> dict[str, float]:
        """The baseline's total since day 0 less each run's, per person.

        Parameters
        ----------
        of : str or list of str, optional
            A class, or several to pool. By default it is everyone.
        outcome : str, optional
            An outcome that all the runs have. By default the totals are of infections.
        """
        if outcome is not None and outcome not in (known := common_outcomes(self)):
            raise unknown_name("outcome of all the runs", outcome, known)
        totals = {
            name: float(
                r.pooled(r.outcome_totals[outcome] if outcome else r.infection_totals, of)[-1]
            )
            for name, r in self.results.items()
        }
        return {name: totals[self.baseline] - total for name, total in totals.items()}

    def summary(self) -> dict[str, Any]:
        """The figures of each run, as plain data."""
        first, averted = self.results[self.baseline], self.averted()
        by_class = {of: self.averted(of) for of in common_classes(self)}
        total = float(first.cumulative_infections()[-1])
        runs: dict[str, dict[str, Any]] = {
            name: {
                "cumulative_infections": float(result.cumulative_infections()[-1]),
                "infections_averted": averted[name],
                "averted_share": averted[name] / total if total > 0 else None,
                "averted_by_class": {of: runs[name] for of, runs in by_class.items()},
                **result.summary(),
            }
            for name, result in self.results.items()
        }
        for name, run in runs.items():
            self._add_outcomes_and_people(name, run)
        return {"baseline": self.baseline, "runs": runs, "cautions": list(self.cautions)}

    def _add_outcomes_and_people(self, name: str, run: dict[str, Any]) -> None:
        first, result = self.results[self.baseline], self.results[name]
        if self.people is not None:
            run["people"]["infections_averted"] = self.people * run["infections_averted"]
        for outcome, stays in common_outcomes(self).items():
            averted = {"total": self.averted(outcome=outcome)[name]}
            if stays:
                averted["peak_occupancy"] = (
                    first.peak_occupancy[outcome] - result.peak_occupancy[outcome]
                )
            if self.people is not None:
                counts = {key: self.people * share for key, share in averted.items()}
                run["people"].setdefault("outcomes_averted", {})[outcome] = counts
            total = float(first.series(f"{outcome}.total")[-1])
            run.setdefault("outcomes_averted", {})[outcome] = {
                **averted,
                "share": averted["total"] / total if total > 0 else None,
                "total_by_class": {
                    of: self.averted(of, outcome=outcome)[name] for of in common_classes(self)
                },
            }


def common_outcomes(comparison: ComparisonData) -> dict[str, bool]:
    """Those that all the runs have, and whether each has a stay in all of them."""
    results = list(comparison.results.values())
    return {
        name: all(name in result.occupancies for result in results)
        for name in results[0].outcome_totals
        if all(name in result.outcome_totals for result in results)
    }


def common_classes(comparison: ComparisonData) -> tuple[str, ...]:
    first, *others = comparison.results.values()
    return first.classes if all(set(r.classes) == set(first.classes) for r in others) else ()
