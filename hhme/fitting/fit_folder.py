"""The folder that a fit is saved in, with the journal from which it resumes."""

import json
from pathlib import Path
from typing import Any

from hhme.errors import InputError, SaveError
from hhme.report.data.result_data import Source
from hhme.report.fit_result import FitResult
from hhme.report.storage import saving
from hhme.report.storage.fit_files import NAMES, save_fit
from hhme.report.storage.output_folder import check_room, publishing, read_manifest, writing
from hhme.report.version import FORMAT, package_version
from hhme.sweeps.journal import Journal, scenario_digest
from hhme.sweeps.point import Outcome

JOURNAL = "jobs.jsonl"


class FitFolder:
    """Opens a new folder, or one that holds a fit of the same scenario and data.

    `done` has the answers of its earlier jobs. A finished fit is added to only by sampling, or
    made again only if that loses no draws.
    """

    def __init__(self, path: Path, source: Source, sample: bool, overwrite: bool) -> None:
        self._path, self._failure = path, ""
        manifest = None if overwrite else read_manifest(path)
        resumed = manifest is not None and manifest.kind == "fit" and (path / JOURNAL).is_file()
        if not resumed:
            check_room(path, (*NAMES, JOURNAL), overwrite)
            with publishing(path, "fit", JOURNAL, overwrite, [JOURNAL]) as draft:
                (draft / JOURNAL).write_bytes(json.dumps(_heading(source)).encode() + b"\n")
                saving.write_source(source, draft)
        with writing(path):
            self._journal = Journal(path / JOURNAL, "fit")
        held = ""
        if self._journal.heading() != _heading(source):
            held = "a fit of another scenario or other data, or by another version of hhme"
        elif manifest and saving.DRAWS in manifest.files and not sample:
            held = "a fit with posterior draws"
        if held:
            self.close()
            raise InputError(
                f"{path} already holds {held}. Choose another folder, or replace it with "
                "--overwrite (overwrite=True in Python)."
            )
        self.done: dict[str, Any] = {}
        for outcome in self._journal.outcomes():
            self.done |= outcome.summary or {}

    def record(self, key: str, answer: Any) -> None:
        """A full disk does not end the fit. Saving it then fails, and gives the result."""
        if not self._failure:
            try:
                self._journal.append(Outcome(0, {key: answer}))
            except OSError as error:
                self._failure = str(error)

    def finish(self, result: FitResult) -> None:
        try:
            save_fit(result, self._path, True, [JOURNAL])
        except InputError as error:
            raise SaveError(str(error), result=result) from None

    def close(self) -> None:
        self._journal.close()


def _heading(source: Source) -> dict[str, Any]:
    """What a journal's first line must say for its jobs to be this scenario's."""
    digest = scenario_digest(source)
    return {"format_version": FORMAT, "hhme_version": package_version(), "fit_sha256": digest}
