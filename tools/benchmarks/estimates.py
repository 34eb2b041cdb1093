"""What `hhme check` says, against what a run takes."""

import json
import subprocess
import sys
from pathlib import Path
from time import process_time

from benchmarks.kinds import kind
from benchmarks.timing import peak_bytes


def measure(shared: Path, name: str, max_size: int | None) -> dict:
    """One run in this process, which must have one thread."""
    scenario, backend, check = kind(shared, name, max_size)
    text, files = scenario.resolved()
    for file, content in {**files, "scenario.toml": text.encode()}.items():
        Path(file).write_bytes(content)
    command = [sys.executable, "-m", "hhme", "check", "scenario.toml", "--json", "--backend"]
    said = json.loads(subprocess.check_output([*command, backend]))
    # Start-up is no part of the estimate of time, so small models load the kernels first.
    kind(shared, "waning", 2).scenario.run(backend)
    kind(shared, "large", 2).scenario.run(backend)
    at_rest, began = peak_bytes(), process_time()
    result = scenario.run(backend)
    seconds, peak = process_time() - began, peak_bytes()
    return {
        "case": f"{name}, {result.n_states:,} states",
        "estimated": {key: said[key] for key in ("seconds", "memory", "peak_memory")},
        "measured": {"seconds": seconds, "memory": peak - at_rest, "peak_memory": peak},
        "note": check(result),
    }
