"""The event-driven validator, and the commands of the two individual-based studies."""

from collections.abc import Callable
from typing import Any

import hhme
import hhme_ibm


@hhme.hookimpl
def hhme_validators() -> "dict[str, hhme.Validator]":
    def run(scenario: "hhme.Scenario", **settings: Any) -> "hhme.Verdict":
        return hhme_ibm.validate(scenario, **settings)

    description = "Exact event-driven simulation of the scenario in a finite population"
    return {"simulation": hhme.Validator(run, description, default=True)}


@hhme.hookimpl
def hhme_commands() -> dict[str, Callable[..., object]]:
    from hhme_ibm.hill.command import command as hill
    from hhme_ibm.leng.command import command as leng

    return {"study hill2023": hill, "study leng2021": leng}
