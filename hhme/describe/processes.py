"""The ways in which a person changes compartment or passes infection on."""

from dataclasses import KW_ONLY, InitVar, dataclass

import numpy as np

from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_period
from hhme.describe.households import StateFunction
from hhme.errors import InputError


@dataclass(frozen=True)
class Infection:
    """Infection moves a person from `source` to `target`.

    `susceptibility` is relative to full susceptibility: 0.3 for a vaccine that protects by 70%.
    """

    source: str
    target: str
    susceptibility: PerClass = 1.0

    def __post_init__(self) -> None:
        what = f"susceptibility of infection {self.source} → {self.target}"
        checks.settle(self, susceptibility=checks.per_class(self.susceptibility, what))


@dataclass(frozen=True)
class Flow:
    """Each person in `source` moves to `target` at `rate` per day, or 1 / `mean_days`.

    `probability` multiplies the rate, so that branches can share one mean duration. `scale`
    multiplies it by a function of the person's own household. A flow with a `start` or an `end`
    acts only then, and plays no part in calibration.
    """

    source: str
    target: str
    rate: PerClass = None  # type: ignore[assignment]
    _: KW_ONLY
    mean_days: InitVar[PerClass | None] = None
    probability: InitVar[PerClass] = 1.0
    scale: StateFunction | None = None
    start: Day | None = None
    end: Day | None = None

    def __post_init__(self, mean_days: PerClass | None, probability: PerClass) -> None:
        what = self.label
        if self.source == self.target:
            raise InputError(f"{what} goes nowhere")
        if (self.rate is None) == (mean_days is None):
            raise InputError(f"{what} needs exactly one of rate and mean_days")
        if self.scale is not None and not callable(self.scale):
            raise InputError(f"{what}: scale must be a function of the household's state")
        if mean_days is None:
            rate = np.array(checks.per_class(self.rate, f"{what}: rate"))
        else:
            rate = 1 / np.array(checks.per_class(mean_days, f"{what}: mean_days", above=True))
        share = np.array(checks.per_class(probability, f"{what}: probability", 1))
        if rate.ndim and share.ndim and rate.shape != share.shape:
            raise InputError(f"{what} has {rate.size} rates but {share.size} probabilities")
        rate = checks.per_class((rate * share).tolist(), f"{what}: rate")  # type: ignore[assignment]
        checks.settle(self, rate=rate, **checked_period(self.start, self.end, what))

    @property
    def label(self) -> str:
        return f"flow {self.source} → {self.target}"


@dataclass(frozen=True)
class OutsideScale:
    """Multiplies a household's transmission to other households by a function of its state."""

    scale: StateFunction
    _: KW_ONLY
    start: Day | None = None
    end: Day | None = None

    def __post_init__(self) -> None:
        if not callable(self.scale):
            raise InputError("an outside scale must be a function of the household's state")
        checks.settle(self, **checked_period(self.start, self.end, "outside scale"))
