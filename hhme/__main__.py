"""`python -m hhme`."""

from hhme.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
