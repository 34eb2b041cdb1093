"""The searchable site, built from the Markdown pages and the docstrings."""
