"""Telling the user why the first run is slow."""

import os
import sys
from typing import Any

from hhme.cli import messages
from hhme.mpi.launch import launch

NOTICE = "Compiling kernels, which may take a minute. They are kept, so later runs start at once."


def announce_compiling() -> None:
    """From now on, say so once if Numba compiles, which it does only for what its cache lacks."""
    if not _listen():
        sys.meta_path.insert(0, _AwaitNumba())


class _AwaitNumba:
    """Watches imports and finds nothing. Importing Numba here would slow every refusal."""

    listening = False

    def find_spec(self, *request: object, **more: object) -> None:
        self.listening = self.listening or _listen()


def _listen() -> bool:
    events: Any = sys.modules.get("numba.core.event")
    if not (hasattr(events, "Listener") and hasattr(events, "register")):
        return False
    process = os.getpid()

    class Announcer(events.Listener):
        said = False

        def on_start(self, event: object) -> None:
            # Forked workers and the other ranks would only repeat it.
            if not self.said and os.getpid() == process and launch().rank == 0:
                self.said = True
                messages.note(NOTICE)

        def on_end(self, event: object) -> None:
            pass

    events.register("numba:compile", Announcer())
    return True
