"""The folder of a sweep or ensemble: beginning or resuming it, adding points, and finishing."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hhme.errors import InputError, SaveError
from hhme.files import clear_drafts, flush_to_disk
from hhme.report.data.curves import CURVES
from hhme.report.data.ensemble_data import EnsembleData
from hhme.report.formatting import REPORT
from hhme.report.storage import saving
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import check_room, publishing, read_manifest, writing
from hhme.report.views.wording import Display
from hhme.sweeps import migration
from hhme.sweeps.batch import Kind
from hhme.sweeps.collection import Collection
from hhme.sweeps.journal import Journal, heading, write_journal
from hhme.sweeps.point import Outcome, RunPoints

JOURNAL = "points.jsonl"
_LEAST_SECONDS_BETWEEN_TABLES = 2.0


class SweepFolder:
    """An open folder. A write that fails raises `SaveError`, with the points done so far."""

    def __init__(self, path: Path, journal: Journal, collection: Collection) -> None:
        self._path, self._journal, self._collection = path, journal, collection
        self._table_due = time.monotonic() + _LEAST_SECONDS_BETWEEN_TABLES
        self._kind, self._changed = collection.batch.kind, False
        self.crashed: set[int] = set()
        """Points that have killed their process before."""

    def record(self, outcome: Outcome) -> None:
        """Add a point to the collection and save it, and from time to time the table."""
        self._changed = True
        with self._saving():
            self._journal.append(self._collection.add(outcome))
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
            _write_table(self._collection, self._path)

    def finish(self) -> None:
        """Write the dataset, the tables the figures and the report, unless they are up to date."""
        kind, result = self._kind, self._collection.result()
        files = manifest.files if (manifest := read_manifest(self._path)) else {}
        sealed = files.get(kind.dataset_file) and files.get(kind.table_file)
        if sealed and not self._changed and all((self._path / name).is_file() for name in files):
            saved = (self._path / saving.SCENARIO).read_bytes().decode(errors="replace")
            if Display(result.source).own == Display(result.source._replace(text=saved)).own:
                return

        from hhme.report.storage import batch_files

        growing = _growing(self._collection)
        with (
            self._saving(),
            publishing(self._path, kind.name, kind.dataset_file, True, growing) as draft,
        ):
            self._journal.sync()
            if CURVES in growing:
                flush_to_disk(self._path / CURVES)
            _write_table(self._collection, draft)
            if isinstance(result, EnsembleData):
                batch_files.write_ensemble(result, draft)
            else:
                batch_files.write_sweep(result, draft)
            saving.write_source(result.source, draft)

    @contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            with writing(self._path):
                yield
        except InputError as error:
            self.update_table()
            raise SaveError(
                f"{str(error).rstrip('.')}. The {self._kind.noun}s in {JOURNAL} are safe: once "
                f"this is put right, run the {self._kind.name} again without --overwrite to "
                "resume it.",
                result=self._collection.result(),
            ) from None


@contextmanager
def opened(
    path: Path, collection: Collection, overwrite: bool, run: RunPoints
) -> Iterator[SweepFolder]:
    """Open the folder, and add to `collection` the points that succeeded there before.

    `run` is used to check the points of a sweep that an earlier release began.
    """
    kind = collection.batch.kind
    with writing(path):
        manifest = read_manifest(path)
        begun = manifest is not None and JOURNAL in manifest.files and (path / JOURNAL).is_file()
        if manifest and begun and overwrite:
            Journal(path / JOURNAL, manifest.kind).close()  # refuses while one is running there
        if overwrite or not begun or (manifest and manifest.kind != kind.name):
            check_room(
                path,
                (*_growing(collection), kind.dataset_file, REPORT, *kind.table_files),
                overwrite,
            )
            _begin(path, collection, overwrite)
        journal = Journal(path / JOURNAL, kind.name)
    if migration.is_first_version(journal.heading()) and collection.curve_file is None:
        with closing(journal):
            kept = _kept_from_first_version(path, journal, collection, run)
        _begin(path, collection, True, kept)
        with writing(path):
            journal = Journal(path / JOURNAL, kind.name)
    with closing(journal):
        _check_same(path, kind, journal.heading(), heading(collection))
        folder = SweepFolder(path, journal, collection)
        with writing(path):
            clear_drafts(path)
            if collection.curve_file is not None and not (path / CURVES).exists():
                (path / CURVES).touch()
            for outcome in journal.outcomes():
                if outcome.summary is not None and _curves_are_whole(collection, outcome):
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
    kind = collection.batch.kind
    changing = [*_growing(collection), kind.table_file]
    with publishing(path, kind.name, JOURNAL, overwrite, changing) as draft:
        write_journal(draft / JOURNAL, collection, done)
        if CURVES in changing:
            (draft / CURVES).touch()
        _write_table(collection, draft)
        saving.write_source(collection.source, draft)


def _growing(collection: Collection) -> list[str]:
    """The files that points are added to."""
    return [JOURNAL, CURVES] if collection.curve_file else [JOURNAL]


def _write_table(collection: Collection, folder: Path) -> None:
    kind = collection.batch.kind
    write_csv(kind.table(collection.result()), folder / kind.table_file)


def _curves_are_whole(collection: Collection, outcome: Outcome) -> bool:
    if collection.curve_file is None:
        return True
    return outcome.place is not None and all(collection.curve_file.read([outcome.place]))


def _kept_from_first_version(
    path: Path, journal: Journal, collection: Collection, run: RunPoints
) -> list[Outcome]:
    with writing(path):
        done = [outcome for outcome in journal.outcomes() if outcome.summary is not None]
    try:
        done = migration.points_with_same_inputs(path, journal.heading(), collection.source, done)
    except migration.AnotherSweepError:
        raise _another(path, collection.batch.kind) from None
    return migration.confirmed_points(path, collection.source, done, run)


def _check_same(
    path: Path, kind: Kind, found: dict[str, object], expected: dict[str, object]
) -> None:
    if "hhme_version" not in found:
        raise _cannot_resume(path, f"{kind.indefinite} whose {JOURNAL} is damaged")
    if found.get("curves") != expected.get("curves"):
        how = "with" if found.get("curves") else "without"
        raise _cannot_resume(path, f"{kind.indefinite} that was begun {how} --curves")
    if (version := found["hhme_version"]) != expected["hhme_version"]:
        raise _cannot_resume(
            path, f"{kind.indefinite} begun by hhme {version}, whose numbers may differ"
        )
    if found != expected:
        raise _another(path, kind)


def _another(path: Path, kind: Kind) -> InputError:
    content = f"{kind.indefinite} of another {kind.differing} (see its {saving.SCENARIO})"
    return _cannot_resume(path, content)


def _cannot_resume(path: Path, content: str) -> InputError:
    return InputError(
        f"{path} holds {content}, so it cannot be resumed. Choose another folder, or start again "
        "with --overwrite (overwrite=True in Python)."
    )
