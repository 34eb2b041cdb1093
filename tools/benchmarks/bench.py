"""Running each measurement in a process of its own.

This process stays small: on Linux a child's peak memory starts from its parent's.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ONE_BLAS_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkFailed(Exception):
    """A measuring process found a wrong answer, or crashed."""


@dataclass
class Bench:
    shared: Path
    peer: Path | None
    peer_python: Path
    max_size: int | None
    checkout: Path | None = None
    """Another copy of hhme to measure, in place of the one that is installed."""
    cache: Path | None = None
    """Where that copy's compiled kernels go, for it is only read."""
    _compiled: bool = False

    @property
    def cores(self) -> int:
        """Those that hhme would use, and so those that the others get."""
        if given := os.environ.get("HHME_THREADS", "").strip():
            return int(given)
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1

    def call(self, function: str, *arguments: Any, env: Mapping[str, str] = {}) -> Any:
        """What "module.function" of this package returns, given `shared` and `arguments`."""
        worker = [sys.executable, "-P", "-m", "benchmarks.worker"]
        own, checkout = {}, self.checkout and str(self.checkout)
        if self.checkout is not None:
            path = (self.checkout, self.checkout / "plugins", os.environ.get("PYTHONPATH", ""))
            own = {"PYTHONPATH": os.pathsep.join(map(str, path)), "PYTHONDONTWRITEBYTECODE": "1"}
            own["NUMBA_CACHE_DIR"] = str(self.cache)
        if not self._compiled:
            # Compilation would add to the first measurement's peak memory.
            _answer([*worker, "timing.compile_kernels", self.shared], [checkout], own)
            self._compiled = True
        return _answer([*worker, function, self.shared], arguments, {**env, **own})

    def call_peer(self, function: str, *arguments: Any, env: Mapping[str, str] = {}) -> Any:
        """The same for a function of peer.py, or None without a checkout."""
        if self.peer is None:
            return None
        driver = [self.peer_python, "-B", Path(__file__).with_name("peer.py")]
        return _answer([*driver, function, self.peer], arguments, {**env, "PYTHONPATH": ""})


def _answer(command: list[str | Path], arguments: Any, env: Mapping[str, str]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        done = subprocess.run(
            [*command, json.dumps(arguments), answer],
            cwd=folder,
            # The checks are assertions.
            env={**os.environ, "PYTHONOPTIMIZE": "", **env},
            capture_output=True,
            text=True,
        )
        if done.returncode or not answer.is_file():
            last_words = "\n".join(done.stderr.splitlines()[-15:])
            raise WorkFailed(f"{command[-2]} ended with status {done.returncode}:\n{last_words}")
        return json.loads(answer.read_text())
