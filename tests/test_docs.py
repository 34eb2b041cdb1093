import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hhme

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PYTHON = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
SAVED = re.compile(r"Save\sthis\sas\s`([^`]+)`:\n\n```\w+\n(.*?)^```", re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"It prints:\n\n```text\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return page.name


@pytest.mark.parametrize(
    "page", [p for p in PAGES if PYTHON.search(p.read_text("utf-8"))], ids=name
)
def test_the_examples_run(page, tmp_path):
    text = page.read_text("utf-8")
    for file, content in SAVED.findall(text):
        (tmp_path / file).write_text(content, "utf-8")
    script = tmp_path / "example.py"
    script.write_text("\n".join(PYTHON.findall(text)), "utf-8")
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for printed in PRINTED.findall(text):
        assert printed.strip()
        assert printed in done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PYTHON.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


@pytest.mark.parametrize("public", hhme.__all__)
def test_every_public_name_loads_and_is_documented(public):
    assert getattr(hhme, public) is not None
    assert any(re.search(rf"\b{public}\b", page.read_text("utf-8")) for page in PAGES)
