"""The percolation validator, and the command of the study of bubbles."""

from collections.abc import Callable
from typing import Any

import hhme
import hhme_percolation


def _run(scenario: "hhme.Scenario", **settings: Any) -> "hhme.Verdict":
    return hhme_percolation.validate(scenario, **settings)


@hhme.hookimpl
def hhme_validators() -> "dict[str, hhme.Validator]":
    return {"percolation": hhme.Validator(_run, "R* and final size by bond percolation on people")}


@hhme.hookimpl
def hhme_commands() -> dict[str, Callable[..., object]]:
    from hhme_percolation.danon.command import command

    return {"study danon2021": command}
