"""`hhme.ensemble`: running a scenario at many draws of its uncertain values."""

import os
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hhme import limits
from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, unknown_name
from hhme.report.data.ensemble_data import SALTELLI
from hhme.report.data.pairing import EPIDEMIC_TABLES
from hhme.report.ensemble import Ensemble
from hhme.report.storage.output_folder import read_manifest
from hhme.scenario.dotted import displaces
from hhme.scenario.scenario import Scenario
from hhme.scenario.uncertain_table import check_takes_number
from hhme.sweeps.draws import Draws, as_written, drawn
from hhme.sweeps.draws_file import read_draws
from hhme.sweeps.driver import loaded, run_batch

DEFAULT_DRAWS = 1024
_SAMPLINGS = ("sobol", "random")


def ensemble(
    scenario: Scenario | str | os.PathLike[str],
    draws: int | None = None,
    *,
    seed: int = 0,
    table: Any = None,
    sampling: str | None = None,
    sensitivity: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
    backend: str = "default",
) -> Ensemble:
    """Calibrate and run a scenario at many draws from its [uncertain] table, keeping the curves.

    A draw that fails is recorded, counted in a warning, and left out of the bands. Under MPI, call
    it on every rank.

    Parameters
    ----------
    scenario
        A `Scenario`, a scenario file, a saved folder or the name of an example. The folder of a
        fit brings its own draws as the `table`.
    draws
        How many: by default 1,024, or all the rows of `table`.
    seed
        A whole number. The same one gives the same draws.
    table
        Draws of your own, with a column of numbers for each dotted key: a mapping, a data frame, a
        CSV file, an `Ensemble`, a sampled fit, or the folder of either. Uncertain keys that it
        lacks are drawn at random.
    sampling
        "sobol", the default, for a scrambled quasi-random sequence, or "random".
    sensitivity
        Whether to lay the draws out for `Ensemble.sobol_indices`. That takes `draws` times the
        number of uncertain keys plus two runs.
    out, overwrite, workers, progress, backend
        As for `sweep`.
    """
    scenario, batch = planned_draws(scenario, draws, seed, table, sampling, sensitivity)
    result = run_batch(scenario, batch, True, out, overwrite, workers, progress, backend)
    assert isinstance(result, Ensemble)
    return result


def planned_draws(
    source: object, draws: object, seed: object, table: Any, sampling: str | None, sensitivity: bool
) -> tuple[Scenario, Draws]:
    """The checked scenario, and its draws."""
    if table is None and isinstance(source, str | os.PathLike) and os.path.isdir(source):
        manifest = read_manifest(Path(source))
        table = source if manifest and manifest.kind == "fit" else None
    scenario = loaded(source, "ensemble").reloaded()
    if not scenario.has_run:
        raise InputError(f"{scenario.name}: there is no [run] table, so nothing can be projected")
    if scenario.sweep:
        message = (
            f"{scenario.name}: an ensemble uses the scenario's own values, and not its [sweep]"
        )
        warnings.warn(message, HhmeWarning, stacklevel=3)
        scenario = scenario.with_values({"sweep": None})
    seed = checks.whole_number(seed, "seed", 0, 2**63 - 2)
    if hasattr(draws, "items") or isinstance(draws, str | os.PathLike):
        raise InputError("draws is a number. Give draws of your own as `table`")
    count = None if draws is None else checks.whole_number(draws, "draws", 1, limits.SWEEP_POINTS)
    if sampling is not None and sampling not in _SAMPLINGS:
        raise unknown_name("sampling", sampling, _SAMPLINGS)
    if sum((table is not None, sampling is not None, bool(sensitivity))) > 1:
        raise InputError("a table, a sampling and sensitivity each decide the draws: give only one")
    if table is not None:
        sampling, columns = "table", _own_draws(scenario, table, count, seed)
    elif uncertain := scenario.uncertain:
        sampling, count = SALTELLI if sensitivity else sampling or "sobol", count or DEFAULT_DRAWS
        runs = count * (len(uncertain) + 2 if sensitivity else 1)
        limits.at_most(runs, limits.SWEEP_POINTS, "the number of runs")
        columns = drawn(uncertain, count, sampling, seed)
    else:
        raise InputError(
            f"{scenario.name}: nothing is uncertain. Add an [uncertain] table with a line such as "
            '"transmission.doubling_time" = { distribution = "uniform", low = 3, high = 5 }'
        )
    for key in columns:
        if key.startswith(("run.days", "run.times")):
            raise InputError(f"{key} cannot be drawn, because all draws must have the same days")
    return scenario, Draws(scenario, columns, sampling, seed)


def _own_draws(scenario: Scenario, table: Any, count: int | None, seed: int) -> dict[str, Floats]:
    columns, name, saved = read_draws(table)
    document = tomllib.loads(scenario.resolved()[0])
    # How a fit's data were observed plays no part in a projection, nor does a policy that is gone.
    for key in list(columns):
        part = key.split(".")[0]
        if part == "data" or (saved and part not in EPIDEMIC_TABLES and not document.get(part)):
            del columns[key]
            if part != "data":
                message = f"{name}: {key} is not used, as {scenario.name} has no {part}"
                warnings.warn(message, HhmeWarning, stacklevel=4)
    if not columns:
        raise InputError(
            f"{name}: none of its keys plays a part in a projection of {scenario.name}"
        )
    rows = len(next(iter(columns.values())))
    if count is not None and count > rows:
        raise InputError(f"{name} has {rows:,} draws, and {count:,} were asked for")
    limits.at_most(count or rows, limits.SWEEP_POINTS, "the number of draws")
    for key, values in columns.items():
        try:
            check_takes_number(document, key, as_written(values[0]))
            for other in (other for other in columns if other != key and displaces(key, other)):
                raise InputError(f"this and {other} set the same thing; keep one of them")
        except InputError as error:
            raise InputError(f"{name}, column {key!r}: {error}") from None
    rest = {
        key: distribution
        for key, distribution in scenario.uncertain.items()
        if not key.startswith("data.")
        and not any(displaces(given, key) or displaces(key, given) for given in columns)
    }
    # At random, because the table may itself have come from Sobol's sequence.
    chosen = {key: values[:count] for key, values in columns.items()}
    return chosen | drawn(rest, count or rows, "random", seed, chosen)
