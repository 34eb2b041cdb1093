"""What `hhme sweep` and `hhme ensemble` share: options, progress, and the count of points."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from hhme.cli import messages
from hhme.cli.progress import progress_bar
from hhme.errors import SaveError

if TYPE_CHECKING:
    from hhme.sweeps.batch import Batch

StartAgain = Annotated[
    bool, Option("--overwrite", help="Start again, replacing what hhme saved in DIR.")
]
Workers = Annotated[
    int | None,
    Option(min=1, metavar="N", help="Processes to run at once. The default is one for each core."),
]


class Ran(NamedTuple):
    """A sweep or ensemble, a line that counts its points, and any failure to save it."""

    result: Any
    tally: str
    failure: SaveError | None


def run_with_progress(
    name: str,
    batch: "Batch",
    out: Path | None,
    overwrite: bool,
    run: Callable[[Callable[[float], None]], Any],
) -> Ran:
    """Call `run` with a function for its progress, and say how to resume if it is stopped."""
    shares: list[float] = []
    failure, points = None, f"{batch.size:,} {batch.kind.noun}s"
    try:
        with progress_bar(f"{name}, {points}") as show:

            def progress(share: float) -> None:
                shares[1:] = [share]
                show(share)

            result = run(progress)
    except KeyboardInterrupt:
        if shares and out is not None:
            saved = round(shares[-1] * batch.size)
            messages.how_to_resume(f"{saved:,} of {points} are saved", overwrite)
        raise
    except SaveError as error:
        if error.result is None:
            raise
        failure, result = error, error.result
    states = result.quantities.get(("states",))
    earlier = round(shares[0] * batch.size) if shares else 0
    tally = (
        f"{0 if states is None else int((states > 0).sum()):,} of {points} done"
        + (f" ({earlier:,} in an earlier run)" if earlier else "")
        + (f", {len(result.errors):,} failed" if result.errors else "")
        + (f": {out / batch.kind.table_file}" if out is not None and not failure else "")
    )
    return Ran(result, tally, failure)
