"""One measurement: `python -m benchmarks.worker MODULE.FUNCTION SHARED ARGUMENTS ANSWER`."""

import json
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    name, shared, arguments, answer = sys.argv[1:]
    module, function = name.split(".")
    measure = getattr(import_module(f"benchmarks.{module}"), function)
    Path(answer).write_text(json.dumps(measure(Path(shared), *json.loads(arguments))))
