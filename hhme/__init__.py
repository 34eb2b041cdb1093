"""Epidemic projections for populations of households, from master equations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hhme.cli.progress import progress_bar
    from hhme.describe.days import Day, day_number
    from hhme.describe.disease import Disease
    from hhme.describe.households import Households
    from hhme.describe.imports import ImportSeries
    from hhme.describe.mixing import Mixing
    from hhme.describe.policy import Control, Policy, PolicyRecord
    from hhme.describe.population import Population
    from hhme.describe.presets import sedur, seir, sepir, sir
    from hhme.describe.processes import Flow, Infection, OutsideScale
    from hhme.enumerate.regrouping import Regrouping
    from hhme.enumerate.space import Block, Space
    from hhme.errors import HhmeWarning, InputError, SolverError, TooLargeError
    from hhme.extend import check
    from hhme.extend.hooks import hookimpl
    from hhme.extend.parts import Example, Table, Validator, Verdict
    from hhme.extend.registry import register, unregister
    from hhme.extend.settings import Settings
    from hhme.files import atomic_path
    from hhme.model.model import Model
    from hhme.read.mixing import read_mixing
    from hhme.read.population import read_population
    from hhme.read.synthetic import synthetic_population
    from hhme.report.comparison import Comparison, compare
    from hhme.report.loading import load
    from hhme.report.result import Result
    from hhme.report.sweep_result import SweepResult
    from hhme.scenario.scenario import Scenario
    from hhme.sweeps.run import sweep

__all__ = [
    "Block",
    "Comparison",
    "Control",
    "Day",
    "Disease",
    "Example",
    "Flow",
    "HhmeWarning",
    "Households",
    "ImportSeries",
    "Infection",
    "InputError",
    "Mixing",
    "Model",
    "OutsideScale",
    "Policy",
    "PolicyRecord",
    "Population",
    "Regrouping",
    "Result",
    "Scenario",
    "Settings",
    "SolverError",
    "Space",
    "SweepResult",
    "Table",
    "TooLargeError",
    "Validator",
    "Verdict",
    "atomic_path",
    "check",
    "compare",
    "day_number",
    "hookimpl",
    "load",
    "progress_bar",
    "read_mixing",
    "read_population",
    "register",
    "sedur",
    "seir",
    "sepir",
    "sir",
    "sweep",
    "synthetic_population",
    "unregister",
]

# Names load on first use, so that the command line starts, and refuses bad input, quickly.
_NAMES_BY_MODULE = {
    "cli.progress": "progress_bar",
    "describe.days": "Day day_number",
    "describe.disease": "Disease",
    "describe.households": "Households",
    "describe.imports": "ImportSeries",
    "describe.mixing": "Mixing",
    "describe.policy": "Control Policy PolicyRecord",
    "describe.population": "Population",
    "describe.presets": "sedur seir sepir sir",
    "describe.processes": "Flow Infection OutsideScale",
    "enumerate.regrouping": "Regrouping",
    "enumerate.space": "Block Space",
    "errors": "HhmeWarning InputError SolverError TooLargeError",
    "extend.hooks": "hookimpl",
    "extend.parts": "Example Table Validator Verdict",
    "extend.registry": "register unregister",
    "extend.settings": "Settings",
    "files": "atomic_path",
    "model.model": "Model",
    "read.mixing": "read_mixing",
    "read.population": "read_population",
    "read.synthetic": "synthetic_population",
    "report.comparison": "Comparison compare",
    "report.result": "Result",
    "report.loading": "load",
    "report.sweep_result": "SweepResult",
    "scenario.scenario": "Scenario",
    "sweeps.run": "sweep",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "check":
            return import_module("hhme.extend.check")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"hhme.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'hhme' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
