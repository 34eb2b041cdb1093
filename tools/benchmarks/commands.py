"""Whole processes, as a user starts them."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

Done = subprocess.CompletedProcess[str]

_OVERSIZED = """
format = 1
population.name = "england-wales-2011"
mixing.name = "uk"
disease = { preset = "sepir", stages = { E = 30, P = 30, I = 30 } }
transmission = { sitp = [0.345, 0.274, 0.230, 0.200, 0.177], doubling_time = 3.0 }
start.prevalence = 1e-5
run.days = 90
"""

_FIRST_CALL = """
import json, time
began = time.perf_counter()
import hhme
summary = hhme.Scenario.load("uk").run().summary()
print(json.dumps({"seconds": time.perf_counter() - began, **summary}))
"""

_RUN_UK = ("-m", "hhme", "run", "uk")


def _python(*arguments: str, **env: str) -> tuple[float, Done]:
    """Bytecode is cached as on a user's machine, but in the temporary working folder."""
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": os.path.abspath("bytecode")}
    began = perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | bytecode | env,
        capture_output=True,
        text=True,
    )
    return perf_counter() - began, done


def _repeated(arguments: tuple[str, ...], check: Callable[[Done], object], times: int) -> list:
    """A first run fills the caches, and is left out."""
    runs = [_python(*arguments) for _ in range(times + 1)]
    for _, done in runs:
        check(done)
    return runs[1:]


def _uk_check(shared: Path) -> Callable[[Done], None]:
    """The example's census is rounded, so it is held to the three figures that it prints."""
    reference = json.loads((shared / "reference/cases/uk.json").read_text())
    wanted = [reference["r_star"], reference["peak"]["I"], reference["final"]["R"]]

    def check(done: Done) -> None:
        assert done.returncode == 0, done.stderr
        if done.stdout.startswith("{"):
            summary = json.loads(done.stdout)
            found = [summary["r_star"], summary["peak"]["I"], summary["final"]["R"]]
            right = _printed(*found) == _printed(*wanted)
        else:
            right = set(_printed(*wanted)) <= set(done.stdout.split())
        assert right, f"expected {_printed(*wanted)} in:\n{done.stdout}"

    return check


def _printed(r_star: float, peak: float, recovered: float) -> list[str]:
    return [f"{r_star:.2f}", f"{peak:.1%}", f"{recovered:.1%}"]


def run_uk(shared: Path) -> list[dict]:
    samples = [seconds for seconds, _ in _repeated(_RUN_UK, _uk_check(shared), 5)]
    note = "kernels and bytecode cached; prints the reference's figures"
    label = "`hhme run uk`, whole process"
    return [{"case": label, "samples": samples, "target_seconds": 2, "note": note}]


def refusal(shared: Path) -> list[dict]:
    def check(done: Done) -> str:
        states = re.search(r"[\d,]+\s+states", done.stderr)
        assert done.returncode == 2 and states and not done.stdout, f"not refused: {done.stderr}"
        return states[0]

    Path("oversized.toml").write_text(_OVERSIZED)
    runs = _repeated(("-m", "hhme", "run", "oversized.toml"), check, 5)
    note = f"exit status 2, naming its {' '.join(check(runs[0][1]).split())}"
    label, samples = "refusing an oversized model, whole process", [seconds for seconds, _ in runs]
    return [{"case": label, "samples": samples, "target_seconds": 1, "note": note}]


def cold_start(shared: Path) -> list[dict]:
    runs = _repeated(("-c", _FIRST_CALL), _uk_check(shared), 3)
    samples = [json.loads(done.stdout)["seconds"] for _, done in runs]
    label = "cold start: import, load cached kernels, first uk"
    return [{"case": label, "samples": samples, "note": "in a new Python; bytecode cached"}]


def compilation(shared: Path) -> list[dict]:
    check = _uk_check(shared)
    [(cached, _)] = _repeated(_RUN_UK, check, 1)
    with tempfile.TemporaryDirectory() as empty:
        seconds, done = _python(*_RUN_UK, NUMBA_CACHE_DIR=empty)
        kernels = len(list(Path(empty).rglob("*.nbi")))
    check(done)
    assert kernels, "nothing was compiled"
    note = f"{kernels} kernels; {seconds - cached:.1f} s more than with them cached"
    label = "first use: `hhme run uk` with no cached kernels"
    return [{"case": label, "samples": [seconds], "note": note}]
