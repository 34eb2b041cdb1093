"""What the figures were measured on."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.bench import Bench, WorkFailed


def describe(bench: Bench) -> dict[str, str]:
    libraries = [f"{name} {version(name)}" for name in ("numpy", "scipy", "numba")]
    found = {
        "Processor": f"{_processor()}, {bench.cores} cores used",
        "Memory": f"{psutil.virtual_memory().total / 1e9:.0f} GB",
        "System": f"{platform.system()} {platform.machine()}",
        "Load beforehand": f"{os.getloadavg()[0]:.1f}",
        "hhme": f"{version('hhme')} at {_commit(Path(__file__).parent)}",
        "Libraries": ", ".join([f"Python {platform.python_version()}", *libraries]),
    }
    if bench.peer:
        try:
            found["Peer"] = f"at {_commit(bench.peer)}, on {bench.call_peer('versions')}"
        except WorkFailed as error:
            raise SystemExit(f"The peer does not start; see --peer-python. {error}") from None
    return found


def _processor() -> str:
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return named[1]
    return platform.processor() or "unknown"


def _commit(folder: Path) -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        asked = ["git", "-C", folder, "rev-parse", "--short=7", "HEAD"]
        return subprocess.check_output(asked, text=True, stderr=subprocess.DEVNULL).strip()
    return "an unknown commit"
