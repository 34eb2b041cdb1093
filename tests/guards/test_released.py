"""Programs, scenarios and command lines that were written for a release keep working."""

import dataclasses
import inspect
from pathlib import Path

import pytest

import hhme
from guards import interface

RELEASES = sorted(Path(__file__).parent.glob("released-*.txt"))


def breaks(released, current):
    """What has gone, and the arguments that a released call would now lack."""
    gone = {fact for fact in released - current if not fact.startswith("required ")}
    newly_required = {
        fact
        for fact in current - released
        if fact.startswith("required ") and f"callable {fact.split()[1]}" in released
    }
    return sorted(gone | newly_required)


@pytest.fixture(scope="module")
def current():
    return interface.facts()


def test_nothing_released_has_gone(current):
    assert RELEASES
    for listing in RELEASES:
        found = breaks(set(listing.read_text("utf-8").splitlines()), current)
        assert not found, f"changed since {listing.name}:\n" + "\n".join(found)


@pytest.mark.parametrize(
    ("replacement", "expected"),
    [
        (lambda day, start_date=None, more=1: 0, []),
        (lambda day: 0, ["keyword", "position"]),
        (lambda day, *, start_date=None: 0, ["position"]),
        (lambda day, start_date=None, /: 0, ["keyword", "keyword"]),
        (lambda day, more=1, start_date=None: 0, ["position"]),
        (lambda day, start_date=None, *, more: 0, ["required"]),
    ],
)
def test_a_changed_signature_is_noticed(monkeypatch, replacement, expected):
    monkeypatch.setattr(hhme, "day_number", lambda day, start_date=None: 0)
    before = set(interface.listed("hhme", hhme))
    monkeypatch.setattr(hhme, "day_number", replacement)
    found = breaks(before, set(interface.listed("hhme", hhme)))
    assert [fact.split()[0] for fact in found] == expected


def test_a_removed_method_is_noticed(monkeypatch):
    before = set(interface.listed("hhme", hhme))
    monkeypatch.delattr(hhme.Disease, "with_stages")
    assert "callable hhme.Disease.with_stages" in breaks(
        before, set(interface.listed("hhme", hhme))
    )


def test_dataclasses_replace_works_on_every_public_dataclass():
    for name in hhme.__all__:
        if dataclasses.is_dataclass(kind := getattr(hhme, name)):
            passed = {field.name for field in dataclasses.fields(kind) if field.init}
            assert passed <= set(inspect.signature(kind).parameters), name
    changed = dataclasses.replace(hhme.Mixing.named("uk"), home=[[1, 2], [3, 4]])
    assert changed.home.tolist() == [[1, 2], [3, 4]]
    assert (changed.outside == hhme.Mixing.named("uk").outside).all()
