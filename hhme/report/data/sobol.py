"""Sobol indices: the share of an output's variance that each uncertain key accounts for."""

import warnings
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from hhme.errors import HhmeWarning, InputError
from hhme.report.data.ensemble_data import SALTELLI, EnsembleData, main_figures
from hhme.report.formatting import Columns

_ROUNDING = 1e-10


def main_indices(ensemble: EnsembleData) -> dict[str, Columns]:
    """The `sobol_table` of each main figure that has one."""
    found = {}
    for name in main_figures(ensemble) if ensemble.sampling == SALTELLI else ():
        # A figure that does not vary has no indices, and failed draws are announced anyway.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=HhmeWarning):
            found[name] = sobol_table(ensemble, name)
    return found


def sobol_table(ensemble: EnsembleData, output: str | ArrayLike) -> Columns:
    """A row for each key, with its indices and the half-widths of their 95% intervals."""
    if ensemble.sampling != SALTELLI:
        raise InputError(
            "Sobol indices need draws of a special design: run the ensemble with --sensitivity "
            "(sensitivity=True in Python)"
        )
    from SALib.analyze import sobol

    keys, what = list(ensemble.draws), output if isinstance(output, str) else "the output"
    try:
        values = ensemble.values(output) if isinstance(output, str) else np.array(output, float)
    except InputError:
        raise
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != ensemble.shape:
        raise InputError(f"output must be a figure's name, or {len(ensemble):,} numbers")
    groups = values.reshape(-1, len(keys) + 2)
    whole = groups[np.isfinite(groups).all(axis=1)]
    if len(whole) < 2:
        raise InputError(f"fewer than two samples have {what} in all of their runs")
    if np.ptp(whole) <= _ROUNDING * np.abs(whole).max():
        raise InputError(f"{what} is the same in every draw, so it has no variance to share out")
    if lost := len(groups) - len(whole):
        warnings.warn(
            f"{lost:,} of {len(groups):,} samples lack {what} in some run and are left out, "
            "which may bias the indices",
            HhmeWarning,
            stacklevel=3,
        )
    problem = {"num_vars": len(keys), "names": keys, "bounds": [[0, 1]] * len(keys)}
    # SALib takes a seed of 0 for none.
    found = sobol.analyze(problem, whole.ravel(), calc_second_order=False, seed=ensemble.seed + 1)
    return {
        "key": np.array(keys, object),
        "first_order": found["S1"],
        "first_order_margin": found["S1_conf"],
        "total": found["ST"],
        "total_margin": found["ST_conf"],
    }
