"""Bond percolation: on people, as a check on the ODE, and on networks of household bubbles."""

from typing import TYPE_CHECKING, Any

__all__ = ["Percolation", "percolate", "validate"]

if TYPE_CHECKING:
    from hhme_percolation.validator.percolation import Percolation, percolate
    from hhme_percolation.validator.validation import validate
else:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            from hhme_percolation.validator import percolation, validation

            return getattr(validation if name == "validate" else percolation, name)
        raise AttributeError(f"module 'hhme_percolation' has no attribute {name!r}")
