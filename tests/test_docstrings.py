"""Every public name, argument and field is described, and the examples in docstrings run."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
from manual import public_api
from pydantic import BaseModel

ROOT = Path(__file__).resolve().parents[1]
NAMES = {p: value for p, value in public_api.public_names().items() if public_api.home(p) == p}
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n(.*?)(?=^\w[\w ]*\n-{3,}\n|\Z)", re.M | re.S)
ENTRY = re.compile(r"^([\w*][\w*, ]*?)(?: :.*)?\n {4}\S", re.M)


def described(value, *sections):
    """The names that have an entry with some text, in those sections of a NumPy docstring."""
    text = "".join(
        body for title, body in SECTION.findall(inspect.getdoc(value) or "") if title in sections
    )
    return {name.strip("* ") for names in ENTRY.findall(text) for name in names.split(",")}


def has_docstring(value):
    """Dataclasses and named tuples make one from their signature, which does not count."""
    text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    return bool(text) and not text.startswith(f"{getattr(value, '__name__', '')}(")


def faults(value, fields=(), internal=()):
    if not has_docstring(value):
        return ["has no docstring"]
    if public_api.is_property(value):
        return []
    if inspect.isclass(value) and issubclass(value, BaseModel):
        parameters, open_ended = set(fields), True
    else:
        takes_own = not inspect.isclass(value) or not issubclass(value, BaseException)
        given = inspect.signature(value).parameters.values() if takes_own else ()
        parameters = {each.name for each in given if not each.name.startswith("_")}
        open_ended = any(each.kind == each.VAR_KEYWORD for each in given)
    wanted = (parameters | set(fields)) - {"self", "cls", *internal}
    missing = wanted - described(value, "Parameters", "Other Parameters", "Attributes")
    stale = set() if open_ended else described(value, "Parameters") - parameters
    return [f"does not describe {name}" for name in sorted(missing)] + [
        f"describes {name}, which it does not take" for name in sorted(stale)
    ]


def members(path):
    found = public_api.methods(path) if inspect.isclass(NAMES[path]) else {}
    return {f"{path}.{name}": getattr(NAMES[path], name) for name in found}


@pytest.mark.parametrize("path", NAMES)
def test_a_public_name_is_described_with_its_arguments_and_fields(path):
    value = NAMES[path]
    if not public_api.is_ours(value):
        package, _, name = path.rpartition(".")
        assert name in described(public_api.module(package), "Attributes")
        return
    fields = public_api.fields(path) if inspect.isclass(value) else ()
    internal = public_api.INTERNAL.get(path, "").split()
    found = [f"{path} {fault}" for fault in faults(value, fields, internal)]
    found += [f"{name} {fault}" for name, each in members(path).items() for fault in faults(each)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Wait.\n\nParameters\n----------\nfirst, days : float\n    In days.", []),
        ("Wait from `first` for `days`.", ["does not describe days", "does not describe first"]),
        ("Wait.\n\nParameters\n----------\nfirst\ndays\n    In days.", ["does not describe first"]),
        (
            "Wait.\n\nParameters\n----------\nfirst, days, last\n    In days.",
            ["describes last, which it does not take"],
        ),
        (None, ["has no docstring"]),
    ],
)
def test_a_gap_is_noticed(text, expected):
    def wait(first, days): ...

    wait.__doc__ = text
    assert faults(wait) == expected


def test_nothing_released_is_called_internal():
    listings = [path.read_text("utf-8") for path in ROOT.glob("tests/guards/released-*.txt")]
    released = {line.split()[1] for text in listings for line in text.splitlines()}
    internal = {f"{p}.{name}" for p, names in public_api.INTERNAL.items() for name in names.split()}
    assert released and not internal & released


def examples():
    for path, value in NAMES.items():
        if public_api.is_ours(value):
            for name, each in ({path: value} | members(path)).items():
                if ">>>" in (text := inspect.getdoc(each) or ""):
                    yield pytest.param(name, text, id=name)


@pytest.mark.parametrize(("name", "text"), list(examples()))
def test_the_example_runs_and_prints_what_it_shows(name, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    runner, report = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
