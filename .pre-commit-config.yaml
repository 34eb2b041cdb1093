# Install with `.venv/bin/pre-commit install`. The hooks use the tools that tools/test put in .venv
# (or $HHME_VENV), so they download nothing and agree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: tools/in-environment ruff check --fix --force-exclude
        language: script
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: tools/in-environment ruff format --force-exclude
        language: script
        types_or: [python, pyi, markdown]
      - id: mypy
        name: mypy
        entry: tools/in-environment mypy
        language: script
        files: ^(hhme|plugins)/.*\.pyi?$
        pass_filenames: false
      - id: lint-imports
        name: import-linter
        entry: tools/in-environment lint-imports --no-logo
        language: script
        files: ^((hhme|plugins)/.*\.pyi?|pyproject\.toml)$
        pass_filenames: false
