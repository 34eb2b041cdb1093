"""Sobol indices, against functions whose indices are known."""

import json
from math import pi

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhme
from hhme.sweeps.draws import Draws, drawn
from report.runs import contents, read_csv, small_scenario
from scenario_texts import command


def design(sampling):
    angles = dict.fromkeys("xyz", hhme.Distribution("uniform", low=-pi, high=pi))
    draws = Draws(small_scenario(), drawn(angles, 4096, sampling, 0), sampling, 0)
    return draws.result(quantities={}, errors={}, warnings=(), start_dates=None, source=None)


def test_the_function_of_ishigami_and_homma():
    ensemble, a, b = design("saltelli"), 7, 0.1
    x, y, z = ensemble.draws.values()
    output = np.sin(x) + a * np.sin(y) ** 2 + b * z**4 * np.sin(x)
    of_x, of_y, of_xz = (1 + b * pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * pi**8 / 225
    found, variance = ensemble.sobol_indices(output), of_x + of_y + of_xz
    assert_allclose(found.first_order, np.array([of_x, of_y, 0]) / variance, atol=0.02)
    assert_allclose(found.total, np.array([of_x + of_xz, of_y, of_xz]) / variance, atol=0.02)
    assert found.equals(ensemble.sobol_indices(output))

    output[7] = np.nan
    with pytest.warns(hhme.HhmeWarning, match="1 of 4,096 samples"):
        assert_allclose(ensemble.sobol_indices(output).total, found.total, atol=0.005)
    for wrong, message in ((0 * x + 1, "no variance"), (x[1:], "20,480 numbers")):
        with pytest.raises(hhme.InputError, match=message):
            ensemble.sobol_indices(wrong)
    with pytest.raises(hhme.InputError, match="--sensitivity"):
        design("sobol").sobol_indices(x)


def test_the_command_finds_the_key_that_sets_the_growth_rate(tmp_path):
    keys = "start.prevalence", "transmission.growth_rate"
    uncertain = dict.fromkeys(keys, hhme.Distribution("uniform", low=0.01, high=0.05))
    text, _ = small_scenario(uncertain=uncertain, **{"run.days": 12}).resolved()
    (tmp_path / "s.toml").write_text(text)
    words = "--draws", 16, "--sensitivity", "--of", "growth_rate", "--out", tmp_path / "out"
    found = json.loads(command("ensemble", tmp_path / "s.toml", *words, "--json").out)
    totals = [found["sensitivity"]["growth_rate"][key]["total"] for key in keys]
    assert (found["draws"], totals[0] < 1e-9, totals[1] > 0.5) == (64, True, True)
    rows = read_csv(tmp_path / "out/sensitivity.csv")[:2]
    expected = hhme.load(tmp_path / "out").sobol_indices("cumulative_infections").total
    assert [float(row["total"]) for row in rows] == expected.tolist()
    assert "figures/sobol_cumulative_infections.png" in contents(tmp_path / "out")
