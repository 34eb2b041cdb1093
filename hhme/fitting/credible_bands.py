"""The data beside the fitted model, and the figures that follow from it, with their intervals."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError
from hhme.fitting.jobs import Jobs
from hhme.fitting.laplace import Laplace
from hhme.fitting.posterior import Posterior, background_of
from hhme.fitting.proposal import Proposal
from hhme.likelihood.data_set import ObservedExpected
from hhme.report.data.fit_data import Band, FittedTable
from hhme.report.formatting import leaves
from hhme.scenario.parameter_sets import SolvedSet

_SETS_IN_A_JOB = 64
_REPLICATES = 8
_ENDS = (0.025, 0.975)
_FIGURES = ("beta_int", "beta_ext", "growth_rate", "r_star", "r_t", "cumulative_infections")
_FIGURES_OF_OUTCOMES = ("total", "peak_occupancy")


class Description:
    """What one set of values gives: the data's tables, derived figures, and series over time."""

    def __init__(self, answer: SolvedSet) -> None:
        scenario, model, solved = answer
        background = background_of(answer)
        self.log_likelihoods = [data.log_likelihood(model, background) for data in scenario.data]
        self.tables: list[tuple[int, ObservedExpected]] = [
            (entry, table)
            for entry, data in enumerate(scenario.data)
            for table in data.compare(model, background)
        ]
        self.figures: dict[str, float] = {}
        with suppress(InputError):  # a disease with no end to an infection has no SITP
            self.figures |= {f"sitp.{size}": chance for size, chance in model.sitp.items()}
        self.days, self.series = np.zeros(0), {}
        if solved is None:
            if model.beta_ext is not None:
                self.figures |= {"growth_rate": model.growth_rate, "r_star": model.r_star}
            return
        result = solved.result()
        for path, number in leaves(result.summary()):
            outcome = path[0] == "outcomes" and len(path) == 3 and path[2] in _FIGURES_OF_OUTCOMES
            if outcome or path[0] in (*_FIGURES, "share_infected_at_home"):
                self.figures[".".join(path)] = number
        self.days = result.days
        self.series = {x: result.series(x) for x in ("r_t", "incidence", "cumulative_infections")}

    def like(self, mode: "Description", random: np.random.Generator) -> dict[str, Any]:
        """As the answer of a job, with the rows, figures and days of the `mode`."""
        tables = []
        for (_, own), (_, theirs) in zip(self.tables, mode.tables, strict=True):
            # A table may leave out rows that are neither observed nor expected.
            block = np.vstack([own.expected, own.replicates(random, _REPLICATES)])
            if len(own.expected) != len(theirs.expected):
                columns = dict(zip(_rows(own), block.T, strict=True))
                block = np.transpose([columns.get(x, np.zeros(len(block))) for x in _rows(theirs)])
            tables.append(block)
        return {
            "log_likelihood": sum(self.log_likelihoods),
            "tables": tables,
            "figures": [self.figures.get(name, np.nan) for name in mode.figures],
            "series": [np.interp(mode.days, self.days, x) for x in self.series.values()],
        }


def _rows(table: ObservedExpected) -> list[tuple[Any, ...]]:
    return list(zip(*(column.tolist() for column in table.labels.values()), strict=True))


def approximate_draws(
    posterior: Posterior, laplace: Laplace, count: int, seed: int
) -> tuple[Floats, Floats]:
    """Draws about the mode, and what to add to their log-likelihoods to give their log-weights."""
    space, proposal = laplace.warping, Proposal.straight(laplace.centre, laplace.basis)
    points = proposal.draw(np.random.default_rng([seed, 3]), count)
    values = space.values(points)
    prior = posterior.log_prior(values) + space.log_jacobian(points)
    return values, prior - proposal.log_density(points)


def describe_draws(
    posterior: Posterior,
    jobs: Jobs,
    mode: Description,
    values: Floats,
    seed: int,
    progress: Callable[[float], None],
) -> list[dict[str, Any] | None]:
    """`Description.like` for each row of `values`, or None where the model refuses it."""

    def describe(rows: list[Any], own_seed: list[int]) -> list[dict[str, Any] | None]:
        random = np.random.default_rng(own_seed)
        found = posterior.read(np.array(rows), Description)
        return [each.like(mode, random) if each else None for each in found]

    firsts = range(0, len(values), _SETS_IN_A_JOB)
    work = [(values[first : first + _SETS_IN_A_JOB], [seed, 4, first]) for first in firsts]
    return [each for answer in jobs.map("bands", describe, work, progress) for each in answer]


def weighted(
    described: list[dict[str, Any] | None], corrections: Floats | None
) -> tuple[list[dict[str, Any]], Floats]:
    """The usable draws and their weights: equal ones, or with `corrections` those of importance."""
    logs = np.array([-np.inf if x is None else x["log_likelihood"] for x in described])
    usable = np.isfinite(logs if corrections is None else logs + corrections)
    logs = np.zeros(usable.sum()) if corrections is None else (logs + corrections)[usable]
    draws = [each for each, kept in zip(described, usable, strict=True) if each and kept]
    return draws, np.exp(logs - logs.max(initial=-np.inf))


def with_intervals(
    mode: Description, draws: list[dict[str, Any]], weights: Floats
) -> dict[str, Any]:
    """Fields of `FitResult`. Without draws, the ends of intervals are NaN."""

    def ends(rows: list[Any], width: int, each: int = 1) -> Floats:
        if not draws:
            return np.full((2, width), np.nan)
        table = np.reshape(rows, (len(draws) * each, width))
        found = np.quantile(
            np.nan_to_num(table), _ENDS, 0, method="inverted_cdf", weights=np.repeat(weights, each)
        )
        return np.where(np.isnan(table).any(axis=0), np.nan, found)

    tables = []
    for i, (entry, table) in enumerate(mode.tables):
        rows = len(table.expected)
        blocks = [draw["tables"][i] for draw in draws]
        if draws:
            predicted = ends([block[1:] for block in blocks], rows, _REPLICATES)
        else:
            predicted = np.quantile(table.replicates(np.random.default_rng(0), 2000), _ENDS, 0)
        low, high = ends([block[0] for block in blocks], rows)
        columns = {"observed": table.observed, "expected": table.expected}
        columns |= {"expected_low": low, "expected_high": high}
        columns |= {"predicted_low": predicted[0], "predicted_high": predicted[1]}
        columns |= {"residual": table.residuals}
        columns |= {} if table.out_of is None else {"out_of": table.out_of}
        numbers = {name: np.asarray(column, np.float64) for name, column in columns.items()}
        tables.append(FittedTable(entry, table.title, dict(table.labels), numbers))
    lows, highs = ends([draw["figures"] for draw in draws], len(mode.figures)).tolist()
    derived = {
        name: {"mode": float(value)} | ({"low": low, "high": high} if draws else {})
        for (name, value), low, high in zip(mode.figures.items(), lows, highs, strict=True)
    }
    series = {
        name: Band(values, *ends([draw["series"][i] for draw in draws], len(values)))
        for i, (name, values) in enumerate(mode.series.items())
    }
    return {"tables": tuple(tables), "derived": derived, "days": mode.days, "series": series}
