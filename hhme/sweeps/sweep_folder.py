"""The folder that a sweep is saved in: beginning or resuming it, adding points, and finishing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hhme.errors import InputError, SaveError
from hhme.files import clear_drafts
from hhme.report.data.sweep_data import table
from hhme.report.storage import saving
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import check_room, publishing, read_manifest, writing
from hhme.report.sweep_result import SweepResult
from hhme.sweeps import migration
from hhme.sweeps.collection import Collection
from hhme.sweeps.journal import Journal, heading, write_journal
from hhme.sweeps.point import Outcome, RunPoints

JOURNAL, SUMMARY = "points.jsonl", "summary.csv"
_LEAST_SECONDS_BETWEEN_TABLES = 2.0
_ANOTHER_SWEEP = f"a sweep of another scenario, grid or input files (see its {saving.SCENARIO})"


class SweepFolder:
    """An open folder. A write that fails raises `SaveError`, with the points done so far."""

    def __init__(self, path: Path, journal: Journal, collection: Collection) -> None:
        self._path, self._journal, self._collection = path, journal, collection
        self._table_due = time.monotonic() + _LEAST_SECONDS_BETWEEN_TABLES
        self._changed = False
        self.crashed: set[int] = set()
        """Points that have killed their process before."""

    def record(self, outcome: Outcome) -> None:
        """Save a point, and from time to time the table."""
        self._changed = True
        with self._saving():
            self._journal.append(outcome)
            if (now := time.monotonic()) >= self._table_due:
                self._journal.sync()
                self.update_table()
                # A large table is written less often, so that it costs a fiftieth of the time.
                pause = max(_LEAST_SECONDS_BETWEEN_TABLES, 50 * (time.monotonic() - now))
                self._table_due = now + pause

    def update_table(self) -> None:
        """Rewrite the table if that is possible. The journal has every point in any case."""
        # The disk may have no room for a second copy, or a spreadsheet may have locked the file.
        with suppress(OSError, InputError):
            write_csv(table(self._collection.result()), self._path / SUMMARY)

    def finish(self, sweep: SweepResult) -> None:
        """Write the dataset, the table and the figures, unless they are there already."""
        files = manifest.files if (manifest := read_manifest(self._path)) else {}
        sealed = files.get(saving.SWEEP) and files.get(SUMMARY)
        if sealed and not self._changed and all((self._path / name).is_file() for name in files):
            return

        from hhme.report.storage import netcdf, sweep_dataset
        from hhme.report.views import canvas, sweep_plots

        with (
            self._saving(),
            publishing(self._path, "sweep", saving.SWEEP, True, [JOURNAL]) as draft,
        ):
            self._journal.sync()
            write_csv(table(sweep), draft / SUMMARY)
            netcdf.write_netcdf("sweep", sweep_dataset.to_contents(sweep), draft / saving.SWEEP)
            with canvas.for_files():
                for quantity, name in sweep_plots.file_names(sweep).items():
                    canvas.save_png(sweep.plot(quantity), draft / "figures" / name)
            saving.write_source(sweep.source, draft)

    @contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            with writing(self._path):
                yield
        except InputError as error:
            self.update_table()
            raise SaveError(
                f"{str(error).rstrip('.')}. The points in {JOURNAL} are safe: once this is put "
                "right, run the sweep again without --overwrite to resume it.",
                result=self._collection.result(),
            ) from None


@contextmanager
def opened(
    path: Path, collection: Collection, overwrite: bool, run: RunPoints
) -> Iterator[SweepFolder]:
    """Open the folder, and add to `collection` the points that succeeded there before.

    `run` is used to check the points of a sweep that an earlier release began.
    """
    with writing(path):
        manifest = read_manifest(path)
        begun = manifest is not None and JOURNAL in manifest.files and (path / JOURNAL).is_file()
        if begun and overwrite:
            Journal(path / JOURNAL).close()  # refuses while a sweep is running there
        if overwrite or not begun:
            check_room(path, (JOURNAL, SUMMARY, saving.SWEEP), overwrite)
            _begin(path, collection, overwrite)
        journal = Journal(path / JOURNAL)
    if migration.is_first_version(journal.heading()):
        with closing(journal):
            kept = _kept_from_first_version(path, journal, collection, run)
        _begin(path, collection, True, kept)
        with writing(path):
            journal = Journal(path / JOURNAL)
    with closing(journal):
        _check_same(path, journal.heading(), heading(collection.source))
        folder = SweepFolder(path, journal, collection)
        with writing(path):
            clear_drafts(path)
            for outcome in journal.outcomes():
                if outcome.summary is not None:
                    collection.add(outcome)
                elif outcome.fault == "crash":
                    folder.crashed.add(outcome.point)
        try:
            yield folder
        except KeyboardInterrupt:
            with suppress(OSError):
                journal.sync()
            folder.update_table()
            raise


def _begin(
    path: Path, collection: Collection, overwrite: bool, done: Sequence[Outcome] = ()
) -> None:
    with publishing(path, "sweep", JOURNAL, overwrite, [JOURNAL, SUMMARY]) as draft:
        write_journal(draft / JOURNAL, collection.source, done)
        write_csv(table(collection.result()), draft / SUMMARY)
        saving.write_source(collection.source, draft)


def _kept_from_first_version(
    path: Path, journal: Journal, collection: Collection, run: RunPoints
) -> list[Outcome]:
    with writing(path):
        done = [outcome for outcome in journal.outcomes() if outcome.summary is not None]
    try:
        done = migration.points_with_same_inputs(path, journal.heading(), collection.source, done)
    except migration.AnotherSweepError:
        raise _cannot_resume(path, _ANOTHER_SWEEP) from None
    return migration.confirmed_points(path, collection.source, done, run)


def _check_same(path: Path, found: dict[str, object], expected: dict[str, object]) -> None:
    if "hhme_version" not in found:
        raise _cannot_resume(path, f"a sweep whose {JOURNAL} is damaged")
    if (version := found["hhme_version"]) != expected["hhme_version"]:
        raise _cannot_resume(path, f"a sweep begun by hhme {version}, whose numbers may differ")
    if found != expected:
        raise _cannot_resume(path, _ANOTHER_SWEEP)


def _cannot_resume(path: Path, content: str) -> InputError:
    return InputError(
        f"{path} holds {content}, so it cannot be resumed. Choose another folder, or start again "
        "with --overwrite (overwrite=True in Python)."
    )
