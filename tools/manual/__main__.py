"""Build the site with Sphinx, and fail on any warning: tools/site [FOLDER]

The navigation is the list of pages under NAVIGATION_HEADING in the README, in its order.
Each `###` heading there starts a group.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from manual import public_api, reference

ROOT = Path(__file__).resolve().parents[2]
NAVIGATION_HEADING = "## Documentation"
REFERENCE = "docs/reference.md"
LINK = re.compile(r"(?<!!)\[([^\]]*)\]\((?!https?:)([^)#]+)[^)]*\)")


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def navigation(readme: str) -> str:
    """Sphinx's table of contents, from the README's list of pages."""
    section = readme.partition(f"\n{NAVIGATION_HEADING}\n")[2].partition("\n## ")[0]
    groups, listed = "", set()
    for group in f"\n{section}".split("\n### "):
        links = [(title, page) for title, page in LINK.findall(group) if page.endswith(".md")]
        entries = []
        for title, page in links:
            if page not in listed:
                listed.add(page)
                entries.append(f"{title} <{page}>")
        groups += toctree(entries, group.partition("\n")[0]) if entries else ""
    return groups


def without_links_to_source(page: Path) -> str:
    """The page, with links to the repository's other files left as their text."""

    def replacement(link: re.Match[str]) -> str:
        target = page.parent / link[2]
        return link[1] if target.exists() and target.suffix not in (".md", ".png") else link[0]

    return LINK.sub(replacement, page.read_text("utf-8"))


def gather(source: Path) -> None:
    """Lay the pages out as in the repository, so that their links hold, and add the reference."""
    shutil.copytree(ROOT / "docs", source / "docs")
    added = {
        "README.md": navigation((ROOT / "README.md").read_text("utf-8")),
        REFERENCE: toctree([f"/reference/{package}" for package in public_api.PACKAGES]),
    }
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]:
        name = page.relative_to(ROOT).as_posix()
        text = without_links_to_source(page).replace("README.md", "index.md") + added.get(name, "")
        (source / name.replace("README.md", "index.md")).write_text(text, "utf-8")
    (source / "reference").mkdir()
    for package in public_api.PACKAGES:
        (source / "reference" / f"{package}.rst").write_text(reference.page(package), "utf-8")


def build(out: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "hhme"
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(Path(__file__).parent)]
        return build_main([*options, "--doctree-dir", f"{scratch}/trees", str(source), str(out)])


if __name__ == "__main__":
    out = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build" / "site"
    status = build(out)
    print("The site has faults, listed above." if status else f"The site is at {out}/index.html")
    sys.exit(status)
