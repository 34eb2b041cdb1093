"""Repeating a case from fresh objects, in the measuring process."""

import gc
import json
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import hhme

# Their caches hold threads, parsed words and the release number: nothing of a model.
_WITHOUT_STRUCTURE = ("hhme.resources.threads", "hhme.mpi.collective", "hhme.read", "hhme.report")


def repeat(
    task: Callable[[Any], Any], prepare: Callable[[], Any], check: Callable[[Any], Any], times: int
) -> dict:
    """Time `task(prepare())`, and check each answer. Gives what the last check returned."""
    seconds = []
    for _ in range(times):
        given = prepare()
        _forget_structure()
        began = perf_counter()
        found = task(given)
        seconds.append(perf_counter() - began)
        peak = peak_bytes()
        answer = check(found)
        del given, found
        gc.collect()
    return {"samples": seconds, "peak_bytes": peak, "answer": answer}


def _forget_structure() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("hhme"):
            for value in vars(module).values():
                cached = hasattr(value, "cache_clear")
                if cached and not value.__module__.startswith(_WITHOUT_STRUCTURE):
                    value.cache_clear()


def peak_bytes() -> int:
    """The most resident memory that this process has held, interpreter and libraries included."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def case(shared: Path, name: str) -> hhme.Scenario:
    return hhme.Scenario.load(shared / "reference" / f"{name}.toml")


def expected(shared: Path, name: str) -> dict:
    return json.loads((shared / "reference" / f"{name}.json").read_text())


def solve(scenario: hhme.Scenario) -> hhme.Result:
    """Assemble, calibrate, start and project."""
    return scenario.model().project(**scenario.projection)


def compile_kernels(shared: Path, checkout: str | None) -> None:
    """Small runs that between them use one batch, several, and bubbles."""
    assert Path(hhme.__file__).is_relative_to(checkout or "/"), f"hhme came from {hhme.__file__}"
    for name in ("uk", "support-bubbles", "christmas"):
        solve(hhme.Scenario.load(name))
