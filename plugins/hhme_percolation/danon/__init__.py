"""Household bubbles as bond percolation, after Danon, Lacasa and Brooks-Pollock (2021)."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hhme_percolation.danon.scenarios import Scenario
    from hhme_percolation.danon.thresholds import Study, study
else:

    def __getattr__(name: str) -> object:
        """Load NumPy and Numba on first use, not at every start of the command line."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from hhme_percolation.danon import thresholds

        return getattr(thresholds, name)


__all__ = ["Scenario", "Study", "study"]
