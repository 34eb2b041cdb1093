"""What the core itself offers, through the hooks that plugins get."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hhme.extend.hooks import hookimpl
from hhme.extend.parts import DataKind, Example

if TYPE_CHECKING:
    from hhme.describe.disease import Disease
    from hhme.describe.households import StateFunction

# Names that the layers above define. No plugin may take them, unless they are also in `NEWER`.
RESERVED = {
    "table": (
        "format", "name", "description", "population", "mixing", "disease", "transmission",
        "start", "imports", "run", "controls", "outcomes", "sweep", "uncertain", "data",
        "display_names",
    ),
    "command": (
        "run", "check", "example", "figure", "plugins", "validate", "sweep", "compare",
        "read", "solve", "ensemble", "fit", "report",
    ),
}  # fmt: skip

# Names that were free in an earlier release. A user's plugin that has one keeps it.
NEWER = {
    "table": ("vaccination", "quarantine"),
    "command": ("read", "solve", "ensemble", "fit", "report"),
    "example": (
        "schools-and-shielding", "mobility-and-seasons", "triggered", "hospital-beds", "variants",
        "sixteen-bands", "uncertain", "boarding-school", "critical-coverage", "quarantine",
        "rollout", "campaigns",
    ),
}  # fmt: skip
NEWER_PLUGINS = ("hhme_vaccination", "hhme_quarantine")

_EXAMPLES = {
    "uk": "England and Wales: an unchecked epidemic that doubles in three days",
    "lockdown": "A lockdown and a partial reopening, on calendar dates",
    "vaccination": "A vaccine rollout, waning immunity and imported infections",
    "schools-and-shielding": "Schools shut for six weeks, while vulnerable adults shield",
    "mobility-and-seasons": "Contacts that follow a mobility series, and a winter peak",
    "triggered": "A lockdown that comes and goes with the number of cases",
    "hospital-beds": "Admissions, beds and deaths, and a lockdown whenever hospitals fill",
    "variants": "A fitter variant arrives, and partly escapes immunity",
    "sixteen-bands": "Sixteen age bands, with schools shut, a rollout by age, and deaths",
    "uncertain": "Hospital beds under a lockdown, with uncertain values, for `hhme ensemble`",
    "boarding-school": "Influenza in a school, with its data, for `hhme fit`",
    "critical-coverage": "The coverage that prevents an epidemic, and the chance of take-off",
    "custom-disease": "A disease written out in full, with branches and Erlang stages",
}


@hookimpl
def hhme_presets() -> "Mapping[str, Callable[..., Disease]]":
    from hhme.describe.presets import PRESETS

    return PRESETS


@hookimpl
def hhme_data_kinds() -> Mapping[str, DataKind]:
    from hhme.extend.data_kinds import DATA_KINDS

    return DATA_KINDS


@hookimpl
def hhme_examples() -> Mapping[str, Example]:
    folder = Path(__file__).parent / "examples"
    return {name: Example(text, folder / f"{name}.toml") for name, text in _EXAMPLES.items()}


@hookimpl
def hhme_observables() -> "Mapping[str, StateFunction]":
    return {
        "households_with_a_case": lambda homes: homes.count(homes.disease.cases) > 0,
        "households_with_several_cases": lambda homes: homes.count(homes.disease.cases) > 1,
    }
