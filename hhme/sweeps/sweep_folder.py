"""A sweep's folder: begun or resumed, kept up to date, and finished."""

import json
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hhme.errors import InputError
from hhme.files import atomic_path
from hhme.report.data.sweep_data import table
from hhme.report.storage import saving
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import check_room, publishing, read_manifest, writing
from hhme.report.sweep_result import SweepResult
from hhme.sweeps.collection import Collection
from hhme.sweeps.journal import Journal, heading
from hhme.sweeps.point import Outcome

JOURNAL, SUMMARY = "points.jsonl", "summary.csv"
_LEAST_SECONDS_BETWEEN_TABLES = 2.0
_DRAFT = re.compile(r"\.(hhme-|hhme\.|summary\.)[0-9a-f]{8}\.part(\.json|\.csv)?")


class SweepFolder:
    def __init__(self, path: Path, journal: Journal, collection: Collection) -> None:
        self._path, self._journal, self._collection = path, journal, collection
        self._table_due = time.monotonic() + _LEAST_SECONDS_BETWEEN_TABLES
        self._changed = False
        self.crashed: set[int] = set()
        """Points that have killed their process before."""

    def record(self, outcome: Outcome) -> None:
        self._changed = True
        with writing(self._path):
            self._journal.append(outcome)
            if (now := time.monotonic()) >= self._table_due:
                self.update_table()
                # A large table is written less often, so that it costs a fiftieth of the time.
                pause = max(_LEAST_SECONDS_BETWEEN_TABLES, 50 * (time.monotonic() - now))
                self._table_due = now + pause

    def update_table(self) -> None:
        self._journal.sync()
        try:
            with atomic_path(self._path / SUMMARY) as draft:
                write_csv(table(self._collection.result()), draft)
        except PermissionError:
            pass  # On Windows a spreadsheet locks the file that it shows. The journal has it all.

    def finish(self, sweep: SweepResult) -> None:
        files = manifest.files if (manifest := read_manifest(self._path)) else {}
        sealed = files.get(saving.SWEEP) and files.get(SUMMARY)
        if sealed and not self._changed and all((self._path / name).is_file() for name in files):
            return

        from hhme.report.storage import netcdf, sweep_dataset
        from hhme.report.views import canvas, sweep_plots

        with publishing(self._path, "sweep", saving.SWEEP, True, [JOURNAL]) as draft:
            self._journal.sync()
            write_csv(table(sweep), draft / SUMMARY)
            netcdf.write_netcdf("sweep", sweep_dataset.to_contents(sweep), draft / saving.SWEEP)
            with canvas.for_files():
                for quantity, name in sweep_plots.file_names(sweep).items():
                    canvas.save_png(sweep.plot(quantity), draft / "figures" / name)
            saving.write_source(sweep.source, draft)


@contextmanager
def opened(path: Path, collection: Collection, overwrite: bool) -> Iterator[SweepFolder]:
    """The folder, with the points that succeeded there before added to `collection`."""
    empty = collection.result()
    expected = heading(empty.source)
    with writing(path):
        manifest = read_manifest(path)
        begun = manifest is not None and JOURNAL in manifest.files and (path / JOURNAL).is_file()
        if begun and overwrite:
            Journal(path / JOURNAL).close()  # refuses while a sweep is running there
        if overwrite or not begun:
            check_room(path, (JOURNAL, SUMMARY, saving.SWEEP), overwrite)
            with publishing(path, "sweep", JOURNAL, overwrite, [JOURNAL, SUMMARY]) as draft:
                (draft / JOURNAL).write_bytes(json.dumps(expected).encode() + b"\n")
                write_csv(table(empty), draft / SUMMARY)
                saving.write_source(empty.source, draft)
        journal = Journal(path / JOURNAL)
    with closing(journal):
        _check_same(path, journal.heading(), expected)
        folder = SweepFolder(path, journal, collection)
        with writing(path):
            _remove_drafts(path)
            for outcome in journal.outcomes():
                if outcome.summary is not None:
                    collection.add(outcome)
                elif outcome.fault == "crash":
                    folder.crashed.add(outcome.point)
        try:
            yield folder
        except KeyboardInterrupt:
            folder.update_table()
            raise


def _check_same(path: Path, found: dict[str, object], expected: dict[str, object]) -> None:
    if found == expected:
        return
    if "hhme_version" not in found:
        cause = f"a sweep whose {JOURNAL} is damaged"
    elif found["hhme_version"] != expected["hhme_version"]:
        cause = f"a sweep begun by hhme {found['hhme_version']}, whose numbers may differ"
    else:
        cause = f"a sweep of another scenario, grid or input files (see its {saving.SCENARIO})"
    raise InputError(
        f"{path} holds {cause}, so it cannot be resumed. Choose another folder, or start again "
        "with --overwrite (overwrite=True in Python)."
    )


def _remove_drafts(path: Path) -> None:
    """Those that a killed sweep left."""
    for entry in path.iterdir():
        if _DRAFT.fullmatch(entry.name):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
