"""Outcomes such as admissions and deaths, which follow infection and do not act on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hhme import limits
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.disease import Disease
from hhme.errors import InputError, concerning, unknown_name

INFECTIONS = "infections"


@dataclass(frozen=True)
class Delay:
    """A length of time that follows a gamma distribution, or is fixed.

    Parameters
    ----------
    mean : float
        In days.
    shape : float, optional
        From 0.001 to a million. 1 is the exponential distribution, and the standard deviation is
        `mean / sqrt(shape)`. Without it, the time is exactly `mean`.
    """

    mean: float
    shape: float | None = None

    def __post_init__(self) -> None:
        shortest = 0.0 if self.shape is None else 1e-3
        checks.settle(self, mean=checks.number(self.mean, "mean", shortest, limits.DAYS))
        if self.shape is not None:
            checks.settle(self, shape=checks.number(self.shape, "shape", 1e-3, 1e6))

    def __str__(self) -> str:
        return f"{self.mean:g} days" + (f" (gamma, shape {self.shape:g})" if self.shape else "")


@dataclass(frozen=True, init=False)
class Outcome:
    """Something that happens to a share of people, some time after something else.

    It adds no states, and changes nobody's compartment.

    Parameters
    ----------
    name : str
        Such as "admissions". It may not contain a dot.
    source : str
        "infections", a compartment (arrivals in it) or an earlier outcome. Only what happens from
        day 0 counts, so those who are there at the start do not.
    probability : float or list of float
        The chance of the outcome, for all classes or for each.
    delay : Delay or float
        The time from the source to the outcome. A number is a fixed number of days.
    stay : Delay or float, optional
        How long it lasts. With a stay, the outcome has an occupancy, such as beds in use.

    Examples
    --------
    >>> import hhme
    >>> beds = hhme.Outcome("admissions", probability=0.02, delay=7, stay=hhme.Delay(10, shape=2))
    >>> print(beds.stay)
    10 days (gamma, shape 2)
    """

    name: str
    source: str
    probability: PerClass
    delay: Delay
    stay: Delay | None

    def __init__(
        self,
        name: str,
        source: str = INFECTIONS,
        *,
        probability: PerClass = 1.0,
        delay: Delay | Mapping[str, float] | float = 0.0,
        stay: Delay | Mapping[str, float] | float | None = None,
    ) -> None:
        (name,), (source,) = checks.names([name], "name"), checks.names([source], "source")
        if "." in name:
            message = f"the name {name!r} has a dot, which is kept for names like NAME.occupancy"
            raise InputError(message, parameter=["name"])
        checks.settle(
            self,
            name=name,
            source=source,
            probability=checks.per_class(probability, "probability", 1),
            delay=_delay(delay, "delay"),
            stay=None if stay is None else _delay(stay, "stay"),
        )
        if self.stay is not None and not self.stay.mean:
            raise InputError("a stay of 0 days occupies nothing: leave it out", parameter=["stay"])


def _delay(given: object, what: str) -> Delay:
    if isinstance(given, Delay):
        return given
    with concerning(what):
        if not isinstance(given, Mapping):
            return Delay(checks.number(given, what, 0, limits.DAYS))
        if set(given) != {"mean", "shape"}:
            raise InputError(f"{what} needs exactly mean and shape, or a fixed number of days")
        return Delay(**given)


def checked_outcomes(
    outcomes: object, disease: Disease, classes: Sequence[str], reserved: Sequence[str]
) -> tuple[Outcome, ...]:
    """Errors have the place of the outcome and its argument as their `parameter`."""
    if not isinstance(outcomes, list | tuple) or not all(isinstance(x, Outcome) for x in outcomes):
        raise InputError(f"outcomes must be a list of hhme.Outcome, not {outcomes!r}")
    sources = [INFECTIONS, *disease.reported]
    for i, outcome in enumerate(outcomes):
        with concerning(i, "name"):
            if outcome.name in (*sources, *disease.compartments, *reserved):
                raise InputError(f"the name {outcome.name!r} is already in use")
        with concerning(i, "source"):
            if outcome.source not in sources:
                if outcome.source in (later.name for later in outcomes[i:]):
                    raise InputError(f"an outcome must be listed after its source {outcome.source}")
                raise unknown_name("source", outcome.source, sources)
            if outcome.source in disease.reported:
                first = disease.members(outcome.source)[0]
                targets = [x.target for x in disease.flows] + [x.target for x in disease.infections]
                if first not in targets:
                    raise InputError(f"nobody arrives in {outcome.source}, by flow or by infection")
        with concerning(i):
            checks.by_class(outcome.probability, classes, "probability")
        sources.append(outcome.name)
    return tuple(outcomes)
