import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
import models
from hhme.model import checkpoint
from hhme_bubbles import TemporaryBubbles

STORED = Path(__file__).parent / "stored" / "checkpoint-1"
MODEL = models.families(hhme.sir(infectious_days=4), beta_ext=0.06)
SETTINGS = {
    "days": 12,
    "prevalence": 1e-3,
    "imports": 1e-5,
    "policies": [
        hhme.Control(between=0.5, start=2, end=9),
        TemporaryBubbles(start=4, days=3, households=2, uptake=0.8, max_size=4),
    ],
    "observe": {"ill": lambda homes: homes.count("I") > 0},
}


class Killed(Exception):
    pass


def interrupt(folder, share=0.5, model=MODEL, **settings):
    def stop(done):
        if done > share:
            raise Killed

    with pytest.raises(Killed):
        model.project(
            **(settings or SETTINGS), checkpoint=folder, checkpoint_every=0, progress=stop
        )


def resume(folder, model=MODEL, **settings):
    """The result, and the share that was done already."""
    shares = []
    result = model.project(**(settings or SETTINGS), checkpoint=folder, progress=shares.append)
    return result, shares[0]


def assert_same(found, expected):
    for name in ("shares", "infection_rates", "infection_totals", "time_spent", "outbreak_sizes"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), 1e-5, 1e-9)
    assert found.peak == pytest.approx(expected.peak, rel=1e-5)
    for name, values in expected.observed.items():
        np.testing.assert_allclose(found.observed[name], values, 1e-5)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def saved(tmp_path):
    interrupt(tmp_path)
    return tmp_path


@given(share=st.floats(0.05, 0.95), keep=st.booleans())
def test_a_run_stopped_anywhere_carries_on_to_the_same_answer(tmp_path_factory, share, keep):
    folder, settings = tmp_path_factory.mktemp("saved"), {**SETTINGS, "keep_distributions": keep}
    interrupt(folder, share, **settings)
    (found, done), expected = resume(folder, **settings), MODEL.project(**settings)
    assert done > max(share - 0.15, 0)
    assert_same(found, expected)
    if keep:
        np.testing.assert_allclose(found.distributions, expected.distributions, 1e-5, 1e-8)


def test_a_stiff_run_stopped_twice(tmp_path):
    model = models.families(hhme.seir(latent_days=1e-5))
    settings = {"days": 20, "prevalence": 1e-3}
    for share in (0.3, 0.7):
        interrupt(tmp_path, share, model, **settings)
    found, done = resume(tmp_path, model, **settings)
    assert done > 0.6
    assert_same(found, model.project(**settings))


def bubbles(**changes):
    given = {"start": 4, "days": 3, "households": 2, "uptake": 0.8, "max_size": 4, **changes}
    return [SETTINGS["policies"][0], TemporaryBubbles(**given)]


@pytest.mark.parametrize(
    ("of_model", "of_run", "named"),
    [
        ({"beta_ext": 0.0600001}, {}, "transmission"),
        ({"denominator": "class"}, {}, "transmission"),
        ({"disease": hhme.sir(infectious_days=4.001)}, {}, "disease"),
        ({"disease": hhme.seir()}, {}, "disease"),
        ({"mixing": hhme.Mixing(np.ones((2, 2)), models.CONTACTS.outside)}, {}, "mixing"),
        ({"population": models.FAMILIES.truncate(max_size=2)}, {}, "population"),
        ({}, {"days": 13}, "days or policies"),
        ({}, {"policies": bubbles(uptake=0.801)}, "days or policies"),
        ({}, {"policies": bubbles(guest_scale=0.9)}, "days or policies"),
        ({}, {"policies": bubbles()[1:]}, "days or policies"),
        ({}, {"prevalence": 2e-3}, "start"),
        ({}, {"prevalence": 0, "start": {"I": 1e-3}}, "start"),
        ({}, {"imports": lambda day: 1e-5 * (day < 11.5)}, "imports"),
        ({}, {"observe": {"ill": lambda homes: homes.count("I") > 1}}, "functions"),
        ({}, {"tolerance": 1e-4}, "tolerance"),
    ],
)
def test_another_run_is_refused_and_nothing_is_lost(saved, of_model, of_run, named):
    before = contents(saved)
    with pytest.raises(hhme.InputError, match=f"another run.*{named}"):
        resume(saved, MODEL.replace(**of_model), **{**SETTINGS, **of_run})
    assert contents(saved) == before


def test_a_scenario_is_not_blamed_for_the_checkpoint_of_another(saved):
    with pytest.raises(hhme.InputError, match=r"^the checkpoint in .* its population\."):
        hhme.Scenario.load("uk").run(checkpoint=saved)


@pytest.mark.parametrize("pattern", ["checkpoint.npz", "shares-*"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: b"",
        lambda raw: raw[:-8],
        lambda raw: raw[:180] + bytes([raw[180] ^ 1]) + raw[181:],
    ],
)
def test_damage_is_noticed(saved, pattern, damage):
    (file,) = saved.glob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(hhme.InputError, match="cannot be read"):
        resume(saved)


def test_a_later_format_is_refused(saved, monkeypatch):
    monkeypatch.setattr(checkpoint, "VERSION", 0)
    with pytest.raises(hhme.InputError, match="has format 1"):
        resume(saved)


def test_a_save_that_fails_leaves_the_last_one_and_other_files(saved, monkeypatch):
    def full_disk(file, **arrays):
        Path(file).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (saved / "shares-of-mine.f64").write_text("notes")
    with monkeypatch.context() as patch, pytest.raises(hhme.InputError, match="No space left"):
        patch.setattr(np, "savez", full_disk)
        MODEL.project(**SETTINGS, checkpoint=saved, checkpoint_every=0)
    found, done = resume(saved, **SETTINGS, checkpoint_every=0)
    assert done > 0.4
    assert_same(found, MODEL.project(**SETTINGS))
    assert len(contents(saved)) == 3
    assert contents(saved)["shares-of-mine.f64"] == b"notes"


def test_nothing_is_saved_before_it_is_due(tmp_path):
    resume(tmp_path / "new" / "folder")
    assert contents(tmp_path / "new" / "folder") == {}


@pytest.mark.parametrize(
    "given", [{"checkpoint": __file__}, {"checkpoint": 3}, {"checkpoint_every": -1}]
)
def test_bad_settings(given):
    with pytest.raises(hhme.InputError, match="checkpoint"):
        MODEL.project(5, **given)


def test_format_1_still_opens(tmp_path):
    """It was written by two ranks, each with a part of the one composition."""
    model = hhme.Model(hhme.Population(["all"], [[3]], [1]), hhme.sir(), beta_int=0.2, beta_ext=0.3)
    found, done = resume(shutil.copytree(STORED, tmp_path / "copy"), model, days=4, prevalence=0.01)
    assert done > 0.5
    assert_same(found, model.project(4, prevalence=0.01))
