"""Ready-made diseases. SEIR and SEPIR have the values of Hilton et al. (2022), Table 1."""

from collections.abc import Callable

import numpy as np

from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.disease import Disease
from hhme.describe.processes import Flow, Infection


def sir(*, infectious_days: PerClass = 9.64, susceptibility: PerClass = 1.0) -> Disease:
    """Susceptible, infectious, recovered."""
    flows = [Flow("I", "R", mean_days=infectious_days)]
    return Disease(("S", "I", "R"), [Infection("S", "I")], flows, {"I": 1.0}, susceptibility)


def seir(
    *,
    latent_days: PerClass = 1.16,
    infectious_days: PerClass = 9.64,
    susceptibility: PerClass = 1.0,
) -> Disease:
    """Susceptible, exposed, infectious, recovered."""
    flows = [Flow("E", "I", mean_days=latent_days), Flow("I", "R", mean_days=infectious_days)]
    return Disease(("S", "E", "I", "R"), [Infection("S", "E")], flows, {"I": 1.0}, susceptibility)


def sepir(
    *,
    latent_days: PerClass = 1.16,
    prodromal_days: PerClass = 4.64,
    infectious_days: PerClass = 5.0,
    prodromal_infectivity: PerClass = 3.0,
    susceptibility: PerClass = 1.0,
) -> Disease:
    """SEIR with a prodromal stage P: infectious, and without symptoms yet."""
    return Disease(
        ("S", "E", "P", "I", "R"),
        [Infection("S", "E")],
        [
            Flow("E", "P", mean_days=latent_days),
            Flow("P", "I", mean_days=prodromal_days),
            Flow("I", "R", mean_days=infectious_days),
        ],
        {"P": prodromal_infectivity, "I": 1.0},
        susceptibility,
    )


def sedur(
    *,
    latent_days: PerClass = 1.16,
    infectious_days: PerClass = 9.64,
    detected: PerClass = 0.5,
    undetected_infectivity: PerClass = 0.5,
    susceptibility: PerClass = 1.0,
) -> Disease:
    """SEIR whose cases are detected (D), with chance `detected`, or undetected (U).

    The durations are those of `seir`. The other two defaults are placeholders, not estimates.
    """
    missed = (1 - np.array(checks.per_class(detected, "detected", 1))).tolist()
    return Disease(
        ("S", "E", "D", "U", "R"),
        [Infection("S", "E")],
        [
            Flow("E", "D", mean_days=latent_days, probability=detected),
            Flow("E", "U", mean_days=latent_days, probability=missed),
            Flow("D", "R", mean_days=infectious_days),
            Flow("U", "R", mean_days=infectious_days),
        ],
        {"D": 1.0, "U": undetected_infectivity},
        susceptibility,
    )


PRESETS: dict[str, Callable[..., Disease]] = {
    "sir": sir,
    "seir": seir,
    "sepir": sepir,
    "sedur": sedur,
}
