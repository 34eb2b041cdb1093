"""Sphinx's settings. Nothing here, or in the pages that it makes, uses the network."""

import re
import sys

from docutils import nodes
from sphinx.application import Sphinx

import hhme

# Autodoc imports what it describes, and `hhme.check` has no file of that name.
sys.modules["hhme.check"] = hhme.check

project = "hhme"
release = hhme.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Headings get the anchors that GitHub gives them, so that one link serves in both places.
myst_heading_anchors = 4
highlight_language = "text"

# A name in backticks is shown as code, and links to its entry if it has one.
default_role = "py:obj"
add_module_names = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
maximum_signature_line_length = 100
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"hhme {release}"
html_copy_source = False
html_show_copyright = False

# Annotations arrive with their aliases written out in full. These make them short again, in turn.
SHORT_TYPES = {
    r"~": "",
    r"(?<![\w.])(?!hhme)(\w+\.)+(?=\w)": "",
    r"(?<![\w.])(?=hhme)": "~",
    r"_Buffer \| .*?_NestedSequence\[complex \| bytes \| str\]": "ArrayLike",
    r"ndarray\[tuple\[\w+, \.\.\.\], dtype\[\w+\]\]": "ndarray",
    r"^InitVar\[(.*)\]$": r"\1",
}


def shorten_types(app: Sphinx, domain: str, kind: str, content: nodes.Element) -> None:
    for name, body in content.findall(nodes.field):
        if name.astext().startswith(("type ", "rtype")):
            text = body.astext()
            for pattern, short in SHORT_TYPES.items():
                text = re.sub(pattern, short, text)
            body[:] = [nodes.paragraph("", text)]


def setup(app: Sphinx) -> None:
    app.connect("object-description-transform", shorten_types, priority=900)
