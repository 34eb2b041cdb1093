"""The draws of an ensemble: values for each uncertain key, from its distribution or a table."""

import hashlib
import math
import warnings
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.describe.days import day_number
from hhme.describe.distribution import Distribution, joint_quantiles
from hhme.report.data.ensemble_data import DRAW, SALTELLI, draws_table
from hhme.report.data.pairing import EPIDEMIC_TABLES
from hhme.report.data.result_data import Span
from hhme.report.ensemble import Ensemble
from hhme.report.storage import saving
from hhme.scenario.scenario import Scenario
from hhme.sweeps.batch import Kind

_HALF_A_CELL = 2.0**-31  # Sobol points have 30 bits, and one at 0 could draw an infinite value


def drawn(
    uncertain: Mapping[str, Distribution],
    count: int,
    sampling: str,
    seed: int,
    given: Mapping[str, Floats] | None = None,
) -> dict[str, Floats]:
    """`count` values for each key; or for Saltelli's design, that many groups of them.

    Neither the order of the keys nor a further key of a policy changes the draws of the epidemic's
    own keys, so that scenarios with different policies can be paired. A random walk may go on
    from the draws of other keys that are `given`.
    """
    keys = sorted(uncertain, key=lambda key: (key.split(".")[0] not in EPIDEMIC_TABLES, key))
    if sampling == SALTELLI:
        shares = dict(zip(keys, _saltelli(keys, count, seed).T, strict=True))
    elif sampling == "sobol":
        shares = {key: _sobol(dimension, count, seed) for dimension, key in enumerate(keys)}
    else:
        streams = {key: np.random.default_rng([seed, zlib.crc32(key.encode())]) for key in keys}
        shares = {key: stream.random(count) for key, stream in streams.items()}
    values = joint_quantiles(uncertain, shares, given)
    # The order of the columns tells which run of a group varies which key.
    return {key: values[key] for key in keys} if sampling == SALTELLI else values


def _sobol(dimension: int, count: int, seed: int) -> Floats:
    """One dimension of Sobol's sequence, with a scrambling that no other dimension affects."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimension + 1, rng=np.random.default_rng([seed, dimension]))
    points: Floats = sequence.random_base2(math.ceil(math.log2(count)))
    return points[:count, dimension] + _HALF_A_CELL


def _saltelli(keys: list[str], count: int, seed: int) -> Floats:
    from SALib.sample import sobol

    problem = {"num_vars": len(keys), "names": keys, "bounds": [[0, 1]] * len(keys)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        points: Floats = sobol.sample(problem, count, calc_second_order=False, seed=seed + 1)
    return points + _HALF_A_CELL


class Draws:
    """A batch with a point for each row of `columns`."""

    kind = Kind(
        "ensemble",
        "draw",
        saving.ENSEMBLE,
        (saving.DRAWS, saving.BANDS, saving.SENSITIVITY),
        draws_table,
        "scenario, number of draws, seed, table or input files",
    )
    in_lanes = True

    def __init__(
        self, scenario: Scenario, columns: Mapping[str, Floats], sampling: str, seed: int
    ) -> None:
        self._scenario, self._columns, self._sampling, self._seed = (
            scenario,
            columns,
            sampling,
            seed,
        )
        self.size = len(next(iter(columns.values())))

    @property
    def fingerprint(self) -> dict[str, Any]:
        digest = hashlib.sha256(repr([self._sampling, *self._columns]).encode())
        for values in self._columns.values():
            digest.update(values.astype("<f8").tobytes())
        return {"draws_sha256": digest.hexdigest()}

    def order(self) -> range:
        return range(self.size)

    def values(self, point: int) -> dict[str, Any]:
        return {key: as_written(values[point]) for key, values in self._columns.items()}

    def listed(self, warnings: Mapping[str, int]) -> tuple[str, ...]:
        in_order = sorted((draw, message) for message, draw in warnings.items())
        return tuple(f"{message} (first in draw {draw})" for draw, message in in_order)

    def result(self, **found: Any) -> Ensemble:
        done = np.flatnonzero(~np.isnan(found["quantities"].get(("states",), [])))
        return Ensemble(
            axes={DRAW: range(self.size)},
            draws=self._columns,
            sampling=self._sampling,
            seed=self._seed,
            policies=self._fixed_periods(done) if len(done) else (),
            **found,
        )

    def _fixed_periods(self, done: Any) -> tuple[Span, ...]:
        """Those that the draws with the least and the most of each key all share."""
        extremes = {
            done[extreme(values[done])]
            for values in self._columns.values()
            for extreme in (np.argmin, np.argmax)
        }
        found = []
        for spans in zip(*map(self._periods, sorted(extremes)), strict=True):
            if len({span[1:] for span in spans}) == 1:
                # A label may give a strength that is uncertain.
                label = spans[0].label if len(set(spans)) == 1 else spans[0].label.split(" (")[0]
                found.append(spans[0]._replace(label=label))
        return tuple(found)

    def _periods(self, point: int) -> list[Span]:
        with warnings.catch_warnings(action="ignore"):
            scenario = self._scenario.with_values(self.values(point))
        date = scenario.projection["start_date"]
        return [
            Span(policy.label, *(x if x is None else day_number(x, date) for x in policy.period()))
            for policy in scenario.policies
            if not any(control.trigger for control in policy.controls())
        ]


def as_written(value: float) -> float:
    """A whole number as an int, which also suits keys such as a number of stages."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)
