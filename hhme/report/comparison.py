"""Several results side by side."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.errors import HhmeWarning, InputError, unknown_name
from hhme.report import overview, store
from hhme.report.delimited import Columns
from hhme.report.folder import PathLike
from hhme.report.result import Result
from hhme.report.text import calendar_days, day_text, leaves, percent, printable, unused

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Run = Result | PathLike
_NO_POLICY_CHANGES = ("Start", "Imports", "Denominator at home")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Results by name. The first is the baseline; `cautions` say what limits the comparison."""

    results: Mapping[str, Result]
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

    def to_frame(self) -> "pd.DataFrame":
        """A row for each run: infections, those averted, and the flattened summary."""
        import pandas as pd

        return pd.DataFrame(columns(self))

    def plot(
        self,
        quantity: str = "incidence",
        *,
        of: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw each run's "incidence", "cumulative_infections", or share in a compartment."""
        from hhme.report.comparison_page import plot

        return plot(self, quantity, of, ax)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the table, figures and a report."""
        from hhme.report.comparison_page import save

        save(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        others = list(self.averted().items())[1:]
        averted = ", ".join(f"{name!r} {percent(share)}" for name, share in others)
        return printable(f"<Comparison with {self.baseline!r}; infections averted: {averted}>")

    def _repr_html_(self) -> str:
        return overview.notebook_html(tables(self), self.cautions)


def compare(
    *runs: Run | Sequence[Run] | Mapping[str, Run], baseline: str | None = None
) -> Comparison:
    """Set results, or the folders that hold them, side by side. A mapping gives them names.

    The baseline is the first unless named. Runs over different periods are refused, and runs that
    differ in more than their policies get a warning.
    """
    results: dict[str, Result] = {}
    for name, run in _flattened(runs):
        if not isinstance(run, Result | str | os.PathLike):
            raise InputError(f"compare takes results or the folders that hold them, not {run!r}")
        result = run if isinstance(run, Result) else store.load(run)
        if not isinstance(result, Result):
            raise InputError(f"{run} holds a sweep, and only single runs can be compared")
        default = result.name if isinstance(run, Result) else str(Path(run))
        results[unused(name or default, results)] = result
    if len(results) < 2:
        raise InputError("compare needs at least two results")
    if baseline is not None:
        name = baseline if baseline in results else str(Path(baseline))
        if name not in results:
            raise unknown_name("baseline", baseline, results)
        results = {name: results[name], **results}
    _check_periods(results)
    unlike = list(_unlike(results))
    for caution in unlike:
        warnings.warn(caution, HhmeWarning, stacklevel=2)
    return Comparison(results, (*unlike, *_reminders(results)))


def _flattened(runs: Sequence[Any]) -> Iterator[tuple[str | None, Any]]:
    for given in runs:
        if isinstance(given, Mapping):
            yield from ((str(name), run) for name, run in given.items())
        else:
            yield from ((None, r) for r in (given if isinstance(given, list | tuple) else [given]))


def _check_periods(results: Mapping[str, Result]) -> None:
    dated = [item for item in results.items() if item[1].start_date is not None]
    reference, first = (dated or list(results.items()))[0]
    for name, result in results.items():
        other_start = result.start_date not in (None, first.start_date)
        if other_start or abs(result.days[-1] - first.days[-1]) > 1e-6:
            raise InputError(
                f"{reference!r} runs {overview.period(first)}, but {name!r} runs "
                f"{overview.period(result)}. Infections averted need one period: rerun one of them."
            )


def _unlike(results: Mapping[str, Result]) -> Iterator[str]:
    (baseline, first), *others = results.items()
    for name, result in others:
        if differences := list(_differences(first, result)):
            yield (
                f"{name!r} differs from {baseline!r} in more than its policies: "
                f"{', '.join(differences)}. The infections averted are not the policies' alone."
            )


def _differences(a: Result, b: Result) -> Iterator[str]:
    def close(x: Any, y: Any) -> bool:
        return np.shape(x) == np.shape(y) and np.allclose(x, y, rtol=1e-6, atol=0)

    def people(result: Result) -> list[float]:
        means = dict(zip(result.classes, result.population.class_means, strict=True))
        return [means[name] / result.population.mean_size for name in a.classes]

    if set(a.classes) != set(b.classes):
        yield "classes"
    else:
        # Policies that stand before day 0 may regroup the households, but keep the people.
        standing = [[p for p in r.policies if p.start is None and p.end is None] for r in (a, b)]
        regrouped = not close(a.population.mean_size, b.population.mean_size)
        if not close(people(a), people(b)) or (regrouped and standing[0] == standing[1]):
            yield "population"
        mixing = b.mixing.ordered(a.classes)
        if not close([a.mixing.home, a.mixing.outside], [mixing.home, mixing.outside]):
            yield "contacts"
    for rate in ("beta_int", "density_exponent", "beta_ext"):
        if not close(getattr(a, rate), getattr(b, rate)):
            yield rate
    for name, text in a.assumptions.items():
        other = b.assumptions.get(name, "")
        if name in _NO_POLICY_CHANGES:
            same = text == other
        else:  # policies add to a disease's lists, and take nothing away
            mine, theirs = set(text.split("; ")), set(other.split("; "))
            either_adds = a.policies and b.policies and a.policies != b.policies
            adds = (b.policies and mine <= theirs) or (a.policies and mine >= theirs)
            same = bool(name == "Solver" or mine == theirs or either_adds or adds or not other)
        if not same:
            yield name.lower()


def _reminders(results: Mapping[str, Result]) -> Iterator[str]:
    if spreading := [repr(n) for n, result in results.items() if overview.still_spreading(result)]:
        yield (
            f"Infection is still spreading at the end of {', '.join(spreading)}, so some "
            "infections may be delayed rather than averted."
        )
    if any(result.population.synthetic for result in results.values()):
        yield overview.SYNTHETIC


def common_classes(comparison: Comparison) -> tuple[str, ...]:
    first, *others = comparison.results.values()
    return first.classes if all(set(r.classes) == set(first.classes) for r in others) else ()


def common_compartments(comparison: Comparison) -> list[str]:
    first, *others = comparison.results.values()
    passing = overview.passing_compartments(first)
    return [name for name in passing if all(name in other.compartments for other in others)]


def columns(comparison: Comparison) -> Columns:
    rows = [dict(leaves(run)) for run in comparison.summary()["runs"].values()]
    table = {"run": np.array(list(comparison.results), dtype=object)}
    starts = [result.start_date for result in comparison.results.values()]
    for path in dict.fromkeys(path for row in rows for path in row):
        values = np.array([row.get(path) for row in rows], dtype=float)
        table[unused(".".join(path), table)] = values
        if path[0] == "peak_day" and any(starts):
            table[f"peak_date.{path[1]}"] = calendar_days(starts, values)
    return table


def tables(comparison: Comparison) -> list[overview.Table]:
    runs, results = comparison.summary()["runs"], comparison.results
    shown = ("cumulative_infections", "infections_averted", "averted_share", "households_infected")
    totals = overview.Table(
        f"Infections {overview.period(results[comparison.baseline])}",
        (
            "Run",
            "Infected, of everyone",
            "Averted, of everyone",
            "Averted, of baseline's",
            "Households infected",
        ),
        [
            [name, *("n/a" if run[key] is None else percent(run[key]) for key in shown)]
            for name, run in runs.items()
        ],
    )
    by_class = overview.Table(
        "Infections averted, as a share of each class",
        ("Run", *common_classes(comparison)),
        [[name, *map(percent, run["averted_by_class"].values())] for name, run in runs.items()][1:],
    )
    peaks = overview.Table(
        "Peaks, as a share of everyone",
        ("Run", "Compartment", "Peak", "On"),
        [
            (name, c, percent(result.peak[c]), day_text(result.peak_day[c], result.start_date))
            for c in common_compartments(comparison)
            for name, result in results.items()
        ],
    )
    return [totals, *[by_class] * (len(by_class.header) > 2), *[peaks] * bool(peaks.rows)]
