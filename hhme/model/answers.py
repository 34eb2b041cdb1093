"""What the direct solutions give. `_asdict()` turns any of them into plain data."""

from typing import Literal, NamedTuple


class TakeOff(NamedTuple):
    """The chance that one introduction starts a chain of infection that never dies out."""

    overall: float
    """For a person who is picked as imports pick them: in proportion to who can be infected."""
    by_class: dict[str, float]
    """By the class of that person. A class in which nobody can be infected is left out."""
    r_star: float
    """R* under the same conditions. The chances are 0 unless it is above 1."""


class FinalSize(NamedTuple):
    """Infections per person from day 0 until the epidemic is over, the start's cases aside."""

    overall: float
    by_class: dict[str, float]
    method: Literal["equation", "integration"]
    """The final size equation holds only if it does not matter when people are infected."""


class Equilibrium(NamedTuple):
    """The state in which a population stays for ever."""

    endemic: bool
    """Whether infection persists."""
    shares: dict[str, float]
    """Of everyone, by compartment."""
    shares_by_class: dict[str, dict[str, float]]
    incidence: float
    """Infections per person and day."""
    incidence_by_class: dict[str, float]
