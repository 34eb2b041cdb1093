"""Individual-based simulations: of any model, as a check on its ODE, and of two studies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hhme_ibm.events.simulation import Simulation, simulate
    from hhme_ibm.events.validation import validate

__all__ = ["Simulation", "simulate", "validate"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load NumPy and Numba on first use."""
        if name not in __all__:
            raise AttributeError(f"module 'hhme_ibm' has no attribute {name!r}")
        module = "validation" if name == "validate" else "simulation"
        return getattr(import_module(f"hhme_ibm.events.{module}"), name)
