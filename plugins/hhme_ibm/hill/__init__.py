"""The daily model of Christmas household bubbles of Hill (2023)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hhme_ibm.hill.comparison import Study, study
    from hhme_ibm.hill.outcome import Outcome
    from hhme_ibm.hill.parameters import Parameters
    from hhme_ibm.hill.schedules import SCENARIOS, Visit
    from hhme_ibm.hill.simulation import simulate

__all__ = ["SCENARIOS", "Outcome", "Parameters", "Study", "Visit", "simulate", "study"]

# Every start of the command line imports this package, so its names load on first use.
_HOMES = {
    "SCENARIOS": "schedules",
    "Outcome": "outcome",
    "Parameters": "parameters",
    "Study": "comparison",
    "Visit": "schedules",
    "simulate": "simulation",
    "study": "comparison",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
