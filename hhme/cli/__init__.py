"""The `hhme` command."""

import atexit
import gc
import sys
from collections.abc import Sequence

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status: 0 done, 2 bad input, 1 anything else."""
    if arguments is None:
        # The process is ours. Searching its freshly imported modules for garbage, at the start
        # and again at the exit, would take about a fifth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        # Imported here, so that Ctrl-C also ends quietly while the program is starting.
        from hhme.cli.app import execute
        from hhme.cli.compile_notice import announce_compiling

        if arguments is None:
            announce_compiling()
        return execute(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
