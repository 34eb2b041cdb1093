"""Sphinx's settings. Nothing here, or in the pages that it makes, uses the network."""

import sys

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
