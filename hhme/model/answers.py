"""What the direct solutions give. `_asdict()` turns any of them into plain data."""

from typing import Literal, NamedTuple


class TakeOff(NamedTuple):
    """The chance that one introduction starts a chain of infection that never dies out.

    Attributes
    ----------
    overall
        That chance for a person who is picked as imports pick them, in proportion to who can be
        infected.
    by_class
        That chance by the person's class. A class in which nobody can be infected is left out.
    r_star
        R* under the same conditions. The chances are 0 unless it is above 1.
    """

    overall: float
    by_class: dict[str, float]
    r_star: float


class FinalSize(NamedTuple):
    """Infections from day 0 until the epidemic is over, the start's cases aside.

    Attributes
    ----------
    overall
        Infections per person.
    by_class
        Infections per person of each class.
    method
        "equation" if the final size equation was solved, which holds only if it does not matter
        when people are infected. Otherwise it is "integration".
    """

    overall: float
    by_class: dict[str, float]
    method: Literal["equation", "integration"]


class Equilibrium(NamedTuple):
    """The state in which a population stays for ever.

    Attributes
    ----------
    endemic
        Whether infection persists.
    shares
        By compartment, the share of everyone.
    shares_by_class
        By class and then compartment, the share of that class.
    incidence
        Infections per person and day.
    incidence_by_class
        Infections per person of each class and day.
    """

    endemic: bool
    shares: dict[str, float]
    shares_by_class: dict[str, dict[str, float]]
    incidence: float
    incidence_by_class: dict[str, float]
