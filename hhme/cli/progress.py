"""Progress on standard error, once work has turned out to be long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hhme.cli import messages

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A context that gives a function to call with the share done, from 0 to 1.

    A terminal gets a bar, and a log gets lines.

    Parameters
    ----------
    label
        The words to show beside it.
    """
    if not sys.stderr.isatty():
        yield _Lines(label).update
        return
    bar = _Bar(label)
    # By the clock, since compiling and calibrating report no progress.
    timer = threading.Timer(QUIET_SECONDS, bar.show)
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.close()


class _Lines:
    def __init__(self, label: str) -> None:
        self.label, self.shown, self.when = label, 0.0, time.monotonic()

    def update(self, share: float) -> None:
        if share >= self.shown + 0.02 and time.monotonic() - self.when >= SECONDS_BETWEEN_LINES:
            self.shown, self.when = share, time.monotonic()
            messages.note(f"{self.label}: {share:.0%}")


class _Bar:
    def __init__(self, label: str) -> None:
        self.label, self.share = label, 0.0
        self.display: Progress | None = None

    def show(self) -> None:
        from rich import progress
        from rich.console import Console

        from hhme.report.formatting import printable

        display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True, markup=False, emoji=False, highlight=False),
            transient=True,
            redirect_stdout=False,
        )
        display.add_task(printable(self.label), total=None)
        display.start()
        self.display = display
        self.update(self.share)

    def update(self, share: float) -> None:
        self.share = share
        if self.display is not None and share > 0:
            self.display.update(self.display.task_ids[0], total=1.0, completed=share)

    def close(self) -> None:
        if self.display is not None:
            self.display.stop()
