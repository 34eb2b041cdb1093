"""Ready-made diseases. SEIR and SEPIR have the values of Hilton et al. (2022), Table 1."""

from collections.abc import Callable

import numpy as np

from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.disease import Disease
from hhme.describe.processes import Flow, Infection


def sir(*, infectious_days: PerClass = 9.64, susceptibility: PerClass = 1.0) -> Disease:
    """A disease in which people are susceptible (S), infectious (I) or recovered (R).

    Parameters
    ----------
    infectious_days
        The mean time in I, in days, for all classes or for each.
    susceptibility
        A factor on the rate of being infected by others, for all classes or for each.
    """
    flows = [Flow("I", "R", mean_days=infectious_days)]
    return Disease(("S", "I", "R"), [Infection("S", "I")], flows, {"I": 1.0}, susceptibility)


def seir(
    *,
    latent_days: PerClass = 1.16,
    infectious_days: PerClass = 9.64,
    susceptibility: PerClass = 1.0,
) -> Disease:
    """A disease with the stages susceptible (S), exposed (E), infectious (I) and recovered (R).

    Each argument is one number, or one for each class.

    Parameters
    ----------
    latent_days
        The mean time from infection to infectiousness, in days.
    infectious_days
        The mean time in I, in days.
    susceptibility
        A factor on the rate of being infected by others.
    """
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
    """`seir` with a prodromal stage (P), in which people are infectious but have no symptoms yet.

    Each argument is one number, or one for each class.

    Parameters
    ----------
    latent_days
        The mean time from infection to infectiousness, in days.
    prodromal_days, infectious_days
        The mean times in P and in I, in days.
    prodromal_infectivity
        Infectiousness in P, relative to that in I.
    susceptibility
        A factor on the rate of being infected by others.

    Examples
    --------
    >>> import hhme
    >>> hhme.sepir(latent_days=2, susceptibility=[0.5, 1])
    <Disease S E P I R, infectious in P, I>
    """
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
    """`seir` whose infectious cases are either detected (D) or undetected (U).

    Each argument is one number, or one for each class. The durations are those of `seir`. The
    defaults for detection are placeholders, not estimates.

    Parameters
    ----------
    latent_days
        The mean time from infection to infectiousness, in days.
    infectious_days
        The mean time in D or U, in days.
    detected
        The chance that a case is detected, from 0 to 1.
    undetected_infectivity
        Infectiousness in U, relative to that in D.
    susceptibility
        A factor on the rate of being infected by others.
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
