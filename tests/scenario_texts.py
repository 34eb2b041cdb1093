"""A small scenario, and ways to vary it, for the tests of scenarios, plugins and commands."""

import contextlib
import io
import tomllib
from types import SimpleNamespace

import hhme
from hhme.cli import main

SMALL = """\
format = 1

[population]
name = "england-wales-2011"
max_size = 3

[mixing]
name = "uk"

[disease]
preset = "seir"

[transmission]
sitp = [0.345, 0.274]
doubling_time = 5.0

[start]
prevalence = 1e-3

[run]
days = 30
"""


def small(folder=".", **tables):
    """SMALL, with whole tables replaced."""
    return hhme.Scenario.from_dict(tomllib.loads(SMALL) | tables, folder)


def write(folder, text=SMALL, name="s.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def command(*arguments):
    """Run the command line in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    out.seek(0)
    return SimpleNamespace(status=status, out=out.read(), err=err.getvalue())


@contextlib.contextmanager
def plugin(name="mine", **hooks):
    """Register a plugin. Each hook, such as `tables`, is a function or what it should give."""

    def hook(given):
        return hhme.hookimpl(given if callable(given) else lambda: given)

    hhme.register(SimpleNamespace(**{f"hhme_{k}": hook(v) for k, v in hooks.items()}), name)
    try:
        yield
    finally:
        hhme.unregister(name)
