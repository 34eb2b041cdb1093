"""The `hhme` command."""

import sys
from collections.abc import Sequence

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status: 0 done, 2 bad input, 1 anything else."""
    try:
        # Imported here, so that Ctrl-C also ends quietly while the program is starting.
        from hhme.cli.app import execute

        return execute(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
