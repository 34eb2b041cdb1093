"""Fits to household studies that the stochastic simulator made from known values."""

import warnings

import numpy as np

import hhme
import hhme_ibm

BETA = "transmission.beta_int"
TRUTH = {
    "final_sizes": {BETA: 0.08, "data.0.escape": 0.85},
    "tests": {BETA: 0.08, "data.0.sensitivity": 0.8},
}
_DISEASE = {"latent_days": 1.5, "infectious_days": 4.0}
_SWABS = {"positive_in": "I", "index_in": "I", "sensitivity": 0.8, "specificity": 0.99}


def estimates(kind, keys, studies):
    """The low end, mode and high end of each key, by study."""
    homes = hhme.Population(["people"], [[2], [3], [4]], [1, 1, 1])
    model = hhme.Model(homes, hhme.seir(**_DISEASE), beta_int=TRUTH[kind][BETA])
    found = []
    for seed in range(studies):
        if kind == "tests":
            entry, columns = (
                _SWABS,
                hhme_ibm.simulate_tests(model, 60, [1, 4, 7], seed=seed, **_SWABS),
            )
        else:
            entry = {"escape": TRUTH[kind]["data.0.escape"]}
            columns = hhme_ibm.simulate_final_sizes(model, 150, seed=seed, **entry)
        tables = {
            "format": 1,
            "disease": {"preset": "seir", **_DISEASE},
            "transmission": {"beta_int": 0.2},
            "data": [{"kind": kind, "columns": columns, **entry}],
            "uncertain": {key: {"distribution": "uniform", "low": 0, "high": 1} for key in keys},
        }
        with warnings.catch_warnings(action="ignore", category=hhme.HhmeWarning):
            fit = hhme.fit(hhme.Scenario.from_dict(tables), starts=1, bands=0, workers=1)
        assert fit.converged, f"study {seed}: {fit.warnings}"
        found.append([[fit.parameters[key][x] for x in ("low", "mode", "high")] for key in keys])
    return dict(zip(keys, np.transpose(found, (1, 2, 0)), strict=True))
