import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
PACKAGES = [
    "hhme",
    "hhme.plugin",
    "hhme.plugin.sampling",
    "hhme.plugin.validators",
    "hhme_bubbles",
    "hhme_ibm",
    "hhme_ibm.hill",
    "hhme_ibm.leng",
    "hhme_oohi",
    "hhme_percolation",
    "hhme_percolation.danon",
    "hhme_quarantine",
    "hhme_vaccination",
]


@pytest.mark.parametrize("name", PACKAGES)
def test_type_checkers_see_the_names_that_load(name):
    package = import_module(name)
    source = Path(package.__file__)
    stub = source.with_suffix(".pyi")
    imported = {
        alias.name: "." * node.level + (node.module or "")
        for node in ast.walk(ast.parse((stub if stub.exists() else source).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert not stub.exists() or set(imported) == set(package.__all__)
    for public in package.__all__:
        loaded = getattr(package, public)
        assert loaded is getattr(import_module(imported.get(public, name), name), public)


@pytest.mark.parametrize("name", PACKAGES)
def test_public_names_are_shown_as_code_in_the_docs(name):
    pages = "\n".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", pages, re.DOTALL))
    assert set(import_module(name).__all__) - set(re.findall(r"\w+", code)) == set()
