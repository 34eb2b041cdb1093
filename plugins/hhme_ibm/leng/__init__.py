"""The generation model of social bubbles of Leng et al. (2021), Wellcome Open Research 5:213."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Comparison", "Pairing", "Parameters", "Scenario", "Study", "compare", "study"]

if TYPE_CHECKING:
    from hhme_ibm.leng.comparison import Comparison, compare
    from hhme_ibm.leng.parameters import Parameters
    from hhme_ibm.leng.scenarios import Pairing, Scenario
    from hhme_ibm.leng.sensitivity import Study, study
else:

    def __getattr__(name: str) -> object:
        # The command line imports this package at every start, so the model loads on first use.
        if name in __all__:
            for module in ("parameters", "scenarios", "comparison", "sensitivity"):
                if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
