"""The reference's pages, one for each package, in reStructuredText."""

import inspect
from collections.abc import Iterator

from manual import public_api


def page(package: str) -> str:
    """The package's docstring, a table of its names, and then each name in full.

    Constants and aliases have no docstring of their own, so the package's describes them.
    """
    names = {
        path: value
        for path, value in public_api.public_names().items()
        if path.rpartition(".")[0] == package and public_api.is_ours(value)
    }
    lines = [package, "=" * len(package), "", f".. automodule:: {package}", ""]
    lines += [".. list-table::", "   :widths: 25 75", ""]
    for path, value in names.items():
        summary = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
        lines += [f"   * - :py:obj:`~{public_api.home(path)}`", f"     - {summary}"]
    for path in names:
        if public_api.home(path) == path:
            lines += _entry(path)
    return "\n".join([*lines, ""])


def _entry(path: str) -> Iterator[str]:
    name, value = path.rpartition(".")[2], public_api.public_names()[path]
    if not inspect.isclass(value):
        yield f"\n.. autofunction:: {name}"
        return
    # A class that describes no parameters is not for users to make, so its signature is left out.
    signature = "" if "\nParameters\n" in (inspect.getdoc(value) or "") else "()"
    yield f"\n.. auto{'exception' if issubclass(value, Exception) else 'class'}:: {name}{signature}"
    for base in public_api.public_bases(value)[:1]:
        known_as = next(p for p, each in public_api.public_names().items() if each is base)
        yield f"\n   It derives from :py:class:`{known_as}`."
    for member, defined in public_api.methods(path).items():
        kind = "property" if public_api.is_property(defined) else "method"
        yield f"\n   .. auto{kind}:: {member}"
