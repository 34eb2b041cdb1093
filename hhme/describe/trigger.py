"""Rules that switch a control on and off as the epidemic goes."""

from dataclasses import dataclass

from hhme.describe import checks
from hhme.errors import InputError


@dataclass(frozen=True)
class Trigger:
    """A control comes into force when `on` is at or over `above`, lifts when that falls to `below`,
    and may do so again.

    Parameters
    ----------
    on : str
        A compartment, "infections", an outcome, or an outcome's "NAME.occupancy". Each is a share
        of everyone; infections and outcomes are per day.
    above : float
        The share at which the control comes into force.
    below : float, optional
        The share at which it lifts, which must be lower. By default it never does.
    delay : float
        Days from each crossing of a threshold until the control follows it, on or off.
    """

    on: str
    above: float
    below: float | None = None
    delay: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.on, str) or not self.on.strip():
            raise InputError(f"on must be a name, not {self.on!r}", parameter=["on"])
        above = checks.number(self.above, "above", above=True)
        if above > 1:
            message = f"above is {above:g}, but must be a share of everyone, not a number of people"
            raise InputError(message, parameter=["above"])
        below = None if self.below is None else checks.number(self.below, "below")
        if below is not None and below >= above:
            raise InputError(
                f"below ({below:g}) must be less than above ({above:g}), or the control would "
                "chatter: it would come into force and lift again without end",
                parameter=["below"],
            )
        checks.settle(self, above=above, below=below, delay=checks.number(self.delay, "delay"))
