"""The public `Comparison`, and `compare`, which makes one."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhme.errors import HhmeWarning, InputError, unknown_name
from hhme.report.data import pairing
from hhme.report.data.comparison_data import ComparisonData
from hhme.report.data.differences import differences
from hhme.report.data.ending import ending_of, unfinished_outcomes
from hhme.report.data.result_data import SYNTHETIC, Classes
from hhme.report.ensemble import Ensemble
from hhme.report.formatting import percent, printable, unused
from hhme.report.loading import load
from hhme.report.paired_comparison import PairedComparison
from hhme.report.reporting import Reported
from hhme.report.result import Result
from hhme.report.storage.output_folder import PathLike
from hhme.report.storage.saving import save_comparison
from hhme.report.views import overview
from hhme.report.views.comparison_tables import columns, tables
from hhme.report.views.wording import Display

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page

Run = Result | Ensemble | PathLike


class Comparison(ComparisonData[Result], Reported):
    """Results side by side, as `compare` gives them.

    Attributes
    ----------
    results
        The results by name. The first is the baseline.
    cautions
        Sentences on what limits the comparison.
    titles
        What pages and plots call the runs, where that is not their name.
    """

    def to_frame(self) -> "pd.DataFrame":
        """A row for each run: infections, those averted, and the flattened summary."""
        import pandas as pd

        return pd.DataFrame(columns(self))

    def plot(
        self,
        quantity: str = "incidence",
        *,
        of: Classes = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw one curve for each run, and return the figure.

        Parameters
        ----------
        quantity
            "incidence", "cumulative_infections", or any other series of the runs.
        of
            A class, or several to pool. By default it is everyone.
        ax
            Matplotlib axes to draw on. By default it makes a new figure.
        """
        from hhme.report.views.comparison_page import display_of, plot

        return plot(self, display_of(self), quantity, of, ax)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the table, figures and a report.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.
        overwrite
            Whether to replace hhme's earlier output there. Other files are never replaced.
        """
        save_comparison(self, folder, overwrite)

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.comparison_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        others = list(self.averted().items())[1:]
        averted = ", ".join(f"{name!r} {percent(share)}" for name, share in others)
        return printable(f"<Comparison with {self.baseline!r}; infections averted: {averted}>")

    def _repr_html_(self) -> str:
        return overview.notebook_html(tables(self), self.cautions)


def compare(
    *runs: Run | Sequence[Run] | Mapping[str, Run], baseline: str | None = None
) -> Comparison | PairedComparison:
    """Set runs side by side, with what each averts against a baseline.

    Runs over different periods are refused, and runs that differ in more than their policies get a
    warning. Ensembles give a `PairedComparison`, and are refused unless they have the same draws.

    Parameters
    ----------
    *runs
        Results or ensembles, the folders that hold them, or lists of those. A mapping gives them
        names.
    baseline
        The name of the run to compare with. By default it is the first.

    Examples
    --------
    >>> import hhme
    >>> alone = hhme.Model(hhme.Population(["people"], [[1]], [1]), hhme.sir(), beta_int=0)
    >>> model, masks = alone.calibrate(r_star=2), hhme.Control(start=0, between=0.75)
    >>> runs = {
    ...     "nothing": model.project(900, prevalence=1e-5),
    ...     "masks": model.project(900, prevalence=1e-5, policies=[masks]),
    ... }
    >>> round(hhme.compare(runs).averted()["masks"], 3)
    0.214
    """
    results: dict[str, Any] = {}
    unnamed: dict[str, str] = {}
    for name, run in _flattened(runs):
        if not isinstance(run, Result | Ensemble | str | os.PathLike):
            raise InputError(f"compare takes results or the folders that hold them, not {run!r}")
        result = run if isinstance(run, Result | Ensemble) else load(run)
        if not isinstance(result, Result | Ensemble):
            raise InputError(f"{run} holds a sweep; only single runs or ensembles can be compared")
        own_name = result.name if isinstance(result, Result) else result.source.name
        default = own_name if isinstance(run, Result | Ensemble) else str(Path(run))
        results[key := unused(name or default, results)] = result
        if not name:
            unnamed[key] = own_name
    if len(results) < 2:
        raise InputError("compare needs at least two results")
    if baseline is not None:
        name = baseline if baseline in results else str(Path(baseline))
        if name not in results:
            raise unknown_name("baseline", baseline, results)
        results = {name: results[name], **results}
    if any(isinstance(result, Ensemble) for result in results.values()):
        return _paired(results, _titles(results, unnamed))
    _check_periods(results)
    unlike = list(_unlike(results))
    for caution in unlike:
        warnings.warn(caution, HhmeWarning, stacklevel=2)
    return Comparison(results, (*unlike, *_reminders(results)), _titles(results, unnamed))


def _titles(results: Mapping[str, Any], unnamed: Mapping[str, str]) -> dict[str, str]:
    """For runs that were given no name: their own if those differ, or else their folders'."""
    titles = {}
    folders = {key: key if key == own else Path(key).name for key, own in unnamed.items()}
    defaults = next((x for x in (unnamed, folders) if len({*x.values()} - {""}) == len(x)), {})
    for key in unnamed:
        run = results[key]
        words = Display.of(run) if isinstance(run, Result) else Display(run.source)
        titles[key] = words.title(defaults.get(key, key))
    if len(set(titles.values())) < len(titles):
        return dict(defaults)
    return titles


def _paired(ensembles: Mapping[str, Any], titles: Mapping[str, str]) -> PairedComparison:
    for name, ensemble in ensembles.items():
        if not isinstance(ensemble, Ensemble):
            raise InputError(f"{name!r} is a single run, so it cannot be paired with an ensemble")
    pairing.check_paired(ensembles)
    serious = list(pairing.unlike(ensembles))
    reminders: list[str] = []
    for name, ensemble in ensembles.items():
        notes = [f"{name!r}: {caution}" for caution in ensemble.cautions]
        failures = bool(ensemble.errors)
        serious, reminders = serious + notes[:failures], reminders + notes[failures:]
    for caution in serious:
        warnings.warn(caution, HhmeWarning, stacklevel=3)
    return PairedComparison(ensembles, (*serious, *reminders), titles)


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
        found, unchecked = differences(first, result)
        if found:
            yield (
                f"{name!r} differs from {baseline!r} in more than its policies: "
                f"{', '.join(found)}. The infections averted are not the policies' alone."
            )
        if unchecked:
            yield (
                f"{name!r} may differ from {baseline!r} in more than its policies: the stored "
                f"results say too little of their {', '.join(unchecked)}. Run them again to check."
            )


def _reminders(results: Mapping[str, Result]) -> Iterator[str]:
    for ending, words in (("rising", "spreading, and rising,"), ("spreading", "spreading")):
        if names := [repr(name) for name, run in results.items() if ending_of(run) == ending]:
            yield (
                f"Infection is still {words} at the end of {', '.join(names)}, so some "
                "infections may be delayed rather than averted."
            )
    for name, run in results.items():
        if ending_of(run) == "over" and (outcomes := unfinished_outcomes(run)):
            yield f"At the end of {name!r} the totals of {', '.join(outcomes)} are not final."
    if any(result.population.synthetic for result in results.values()):
        yield SYNTHETIC
