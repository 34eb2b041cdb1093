"""What is asked of a projection."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from hhme.calibrate.start import ImmunityFrom
from hhme.describe.checks import PerClass
from hhme.describe.days import Day
from hhme.describe.households import StateFunction
from hhme.describe.imports import Imports
from hhme.describe.outcome import Outcome
from hhme.describe.policy import Policy
from hhme.project.run import Progress

DEFAULT_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `Model.project`, which says what they mean. They are not yet checked."""

    days: Day
    prevalence: float = 0.0
    immunity: float = 0.0
    immunity_from: ImmunityFrom = "early_growth"
    start: ArrayLike | Mapping[str, PerClass] | None = None
    policies: Sequence[Policy] = ()
    imports: Imports = 0.0
    start_date: datetime.date | str | None = None
    times: Sequence[Day] | None = None
    observe: Mapping[str, StateFunction] | None = None
    outcomes: Sequence[Outcome] = ()
    people: float | None = None
    take_off: bool | Literal["curve"] = False
    keep_distributions: bool = False
    tolerance: float = DEFAULT_TOLERANCE
    progress: Progress | None = None
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_every: float | None = None
