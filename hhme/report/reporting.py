"""What every kind of result has in common: a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hhme.describe.display_names import checked_display_names
from hhme.errors import InputError
from hhme.files import atomic_path
from hhme.report.storage.output_folder import PathLike, writing

if TYPE_CHECKING:
    from hhme.report.views.html_page import Page


class Reported:
    """A result that has a page."""

    def save_report(
        self,
        file: PathLike,
        display_names: Mapping[str, str] | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write the report alone: one HTML page that needs no other file.

        Parameters
        ----------
        file : str or path
            Where it goes. The name ends in ".html".
        display_names : mapping of str to str, optional
            Names for this page, on top of those that are stored: by compartment, class, outcome,
            policy, dotted key or compared run, and "run" for the title.
        overwrite : bool
            Whether to replace a file that is there already.
        """
        from hhme.report.views import canvas, html_page

        path, names = Path(file), checked_display_names(display_names or {})
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: the name of a report must end in .html")
        with writing(path):
            if path.exists() and not overwrite:
                raise InputError(
                    f"{path} exists. Replace it with --overwrite (overwrite=True in Python)."
                )
            with canvas.for_files():
                text = html_page.render(self._page(names))
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as draft:
                draft.write_text(text, encoding="utf-8")

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        raise NotImplementedError
