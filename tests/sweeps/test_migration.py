"""Resuming the unfinished sweeps in `stored`, which hhme 0.1.0 made from the scenarios there."""

import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

import hhme
from hhme.report.version import package_version
from report.runs import contents

pytestmark = pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored", tmp_path / "stored")


def resume(stored, name, scenario=None):
    """Check the resumed sweep against a fresh one, and give the number of points that it kept."""
    scenario, shares = scenario or stored / f"{name}.toml", []
    fresh = hhme.sweep(scenario, workers=1)
    resumed = hhme.sweep(scenario, out=stored / name, workers=1, progress=shares.append)
    assert not resumed.errors
    for path in (("cumulative_infections",), ("peak", "I"), ("r_star",)):
        np.testing.assert_allclose(resumed.quantities[path], fresh.quantities[path], rtol=1e-5)
    assert hhme.load(stored / name).source == fresh.source
    return round(shares[0] * np.prod(fresh.shape))


def test_finished_points_are_kept(stored):
    with pytest.warns(hhme.HhmeWarning, match=r"2 points are kept .* did not record .*rising"):
        assert resume(stored, "rates") == 4
    assert resume(stored, "rates") == 8


@pytest.mark.parametrize("version", ["unknown", package_version()])
def test_the_release_may_have_been_run_from_its_source(stored, version):
    journal = stored / "rates/points.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"0.1.0", version.encode(), 1))
    assert resume(stored, "rates") == 4


def test_it_resumes_from_its_own_folder(stored):
    assert resume(stored, "rates", stored / "rates") == 4


def test_points_whose_files_were_not_saved_are_run_again(stored):
    (stored / "high.csv").write_text("day,rate\n0,1e-3\n")
    assert resume(stored, "files") == 0
    assert {"input-low.csv", "input-high.csv"} <= set(contents(stored / "files"))


@pytest.mark.parametrize(("points", "factor"), [(range(4), 1.01), ([1], 10)])
def test_points_whose_numbers_have_been_corrected_are_run_again(stored, points, factor):
    """All the points are a little wrong, or one in the middle has a false epidemic."""
    heading, *lines = (stored / "rates/points.jsonl").read_bytes().splitlines(keepends=True)
    for i in points:
        outcome = json.loads(lines[i])["outcome"]
        outcome["summary"]["cumulative_infections"] *= factor
        text = json.dumps(outcome).encode()
        lines[i] = b'{"crc32":"%08x","outcome":%b}\n' % (zlib.crc32(text), text)
    (stored / "rates/points.jsonl").write_bytes(b"".join([heading, *lines]))
    assert resume(stored, "rates") == 0


def test_swept_presets_resume_from_the_file_that_began_them(stored):
    assert resume(stored, "presets") == 5


def test_the_frozen_defaults_of_a_preset_are_pointed_out(stored):
    with pytest.warns(hhme.HhmeWarning, match="apply to all the swept presets"):
        hhme.Scenario.load(stored / "presets")


@pytest.mark.parametrize("name", ["presets", "files"])
def test_a_folder_that_cannot_reproduce_its_points_is_left_alone(stored, name):
    before = contents(stored / name)
    with pytest.raises(hhme.InputError, match="the scenario file that began it"):
        hhme.sweep(stored / name, out=stored / name, workers=1)
    assert contents(stored / name) == before


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("homes.csv", "35", "36"),
        ("rates.toml", "days = 100", "days = 101"),
        ("rates.toml", "0.8]", "0.9]"),
        ("rates.toml", '"seir"', '"seir"\nlatent_days = 2'),
        ("rates.toml", "[disease]", "max_size = 2\n[disease]"),
        ("rates/scenario.toml", "days = 100", "days = 101"),
    ],
)
def test_another_sweep_is_not_resumed(stored, file, old, new):
    (stored / file).write_text((stored / file).read_text().replace(old, new))
    before = contents(stored / "rates")
    with pytest.raises(hhme.InputError, match="another scenario"):
        hhme.sweep(stored / "rates.toml", out=stored / "rates")
    assert contents(stored / "rates") == before
