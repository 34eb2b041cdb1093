"""A comparison notices every input that differs, and every run that ends rising."""

import datetime
import inspect
import json
import math
import warnings
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhme
from hhme import Control, Flow, ImportSeries
from hhme.cli import main
from hhme.report.storage.saving import write_source
from hhme.report.views import canvas, html_page, result_page
from report.runs import small_scenario

HOMES = [[0, 1], [1, 1], [1, 2]]
HOME, OUTSIDE = np.array([[1.0, 2], [3, 4]]), np.array([[2.0, 1], [1, 3]])
SERIES = ImportSeries([0, 15], [1e-5, 2e-5])
LOCKDOWN = Control(between=0.5, start=10, end=20)
NUDGE = 1 + 1e-11


def run(shares=(3, 4, 3), home=HOME, flow=None, disease=None, model=None, **settings):
    flows = [Flow("E", "I", 0.5), Flow("I", "R", **{"rate": 0.2, **(flow or {})})]
    parts = {"infections": [hhme.Infection("S", "E")], "infectivity": {"I": 1}, **(disease or {})}
    return hhme.Model(
        hhme.Population(["child", "adult"], HOMES, shares),
        hhme.Disease(["S", "E", "I", "R"], flows=flows, **parts),
        hhme.Mixing(home, OUTSIDE, ["child", "adult"]),
        **{"beta_int": 0.1, "beta_ext": 0.1, **(model or {})},
    ).project(30, **{"imports": SERIES, **settings})


def warned(*runs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hhme.compare(*runs)
    return " ".join(str(warning.message) for warning in caught)


def first_release(result):
    """As release 0.1.0 stored it."""
    return replace(result, input_digests={}, rising_at_end=None)


def changes(x):
    """By the name of an input, pairs of runs' settings that differ by the factor `x`."""

    def scaled(factor):
        return {"flow": {"scale": lambda homes: 1 + factor * homes.count("R")}}

    def dated(day):
        return {"disease": {"outside_scales": [hhme.OutsideScale(lambda homes: 0.5, start=day)]}}

    return [
        ("population", {}, {"shares": (3, 4, 3 * x)}),
        ("contacts", {}, {"home": HOME * [1, x]}),
        ("beta_int", {}, {"model": {"beta_int": 0.1 * x}}),
        ("beta_ext", {}, {"model": {"beta_ext": 0.1 * x}}),
        ("denominator", {}, {"model": {"denominator": "class"}}),
        ("flows", {}, {"flow": {"rate": [0.2, 0.2 * x]}}),
        ("infectivity", {}, {"disease": {"infectivity": {"I": x}}}),
        ("susceptibility", {}, {"disease": {"susceptibility": [x, 1]}}),
        ("infection", {}, {"disease": {"infections": [hhme.Infection("S", "E", 1 / x)]}}),
        ("household's state|flows", scaled(1), scaled(x)),
        ("outside transmission", dated(15), dated(15 * x)),
        ("start", {"prevalence": 1e-3}, {"prevalence": 1e-3 * x}),
        ("start", {"start": {"I": [0.01, 0]}}, {"start": {"I": [0.01 * x, 0]}}),
        ("imports", {"imports": 1e-5}, {"imports": [1e-5, 1e-5 * x]}),
        ("imports", {}, {"imports": ImportSeries([0, 15], [1e-5, 2e-5 * x])}),
        ("imports", {}, {"imports": ImportSeries([0, 15 * x], [1e-5, 2e-5])}),
        ("imports", {}, {"imports": replace(SERIES, interpolation="linear")}),
        ("imports", {"imports": lambda t: 1e-6 * t}, {"imports": lambda t: 1e-6 * t * x}),
        ("tolerance", {}, {"tolerance": 1e-6 * x}),
    ]


@pytest.mark.parametrize(("named", "one", "other"), changes(NUDGE))
def test_the_least_change_is_named_though_the_policies_differ_too(named, one, other):
    runs = run(**one, policies=[Control(within=0.9)]), run(**other, policies=[LOCKDOWN])
    with pytest.warns(hhme.HhmeWarning, match=f"policies: [^,.]*({named})[^,.]*\\."):
        hhme.compare(*runs)
    assert not warned(runs[0], run(**one, policies=[LOCKDOWN]))


@pytest.mark.parametrize(("named", "one", "other"), changes(1.5))
def test_changes_are_named_in_results_of_the_first_release(named, one, other):
    baseline = first_release(run(**one, policies=[Control(within=0.9, start=12)]))
    changed = run(**other, policies=[LOCKDOWN])
    for second in (changed, first_release(changed)):
        with pytest.warns(hhme.HhmeWarning) as caught:
            hhme.compare(baseline, second)
        told = " ".join(str(warning.message) for warning in caught)
        assert any(name in told for name in named.split("|"))


def test_first_days_tell_old_series_apart_and_doubt_is_called_doubt():
    baseline = first_release(run())
    more = first_release(run(imports=ImportSeries([0, 15], [1e-3, 2e-3]), policies=[LOCKDOWN]))
    assert "differs from 'Projection' in more than its policies: imports" in warned(baseline, more)
    assert "may differ" in warned(baseline, first_release(run(policies=[LOCKDOWN])))
    constant = [first_release(run(imports=1e-5, policies=p)) for p in ([], [LOCKDOWN])]
    assert not warned(*constant)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"imports.rates": [1e-5, 2e-5 * NUDGE]}, "imports"),
        ({"disease.latent_days": 3 * NUDGE}, "disease"),
        ({"start.prevalence": 1e-3 * NUDGE}, "start"),
        ({}, None),
    ],
)
def test_scenarios_settle_it_for_results_of_the_first_release(change, named):
    common = {"imports": {"days": [0, 50], "rates": [1e-5, 2e-5]}, "disease.latent_days": 3}
    scenario = small_scenario(**common, home_isolation={"detected_in": "I", "adherence": 0.2})
    baseline = first_release(scenario.run())
    other = scenario.with_values(
        {"home_isolation.adherence": 0.6, "controls": None, **change}
    ).run()
    for second in (other, first_release(other)):
        told = warned(baseline, second)
        assert f"policies: {named}." in told if named else not told


def test_a_stored_result_matches_its_rerun_and_not_a_changed_input_file(tmp_path):
    stored = hhme.load(Path(__file__).parent / "stored/result-1.nc")
    write_source(stored.source, tmp_path)
    assert not warned(stored, hhme.Scenario.load(tmp_path).run())
    assert "rising" in stored.cautions[0]
    homes = tmp_path / "input-homes.csv"
    homes.write_bytes(homes.read_bytes().replace(b"1,2,13", b"1,2,13.000000001"))
    assert "policies: population." in warned(stored, hhme.Scenario.load(tmp_path).run())


def test_a_default_that_only_the_first_release_wrote_is_no_difference(result):
    text = result.source.text.replace("[disease]\n", "[disease]\nsusceptibility = 1.0\n")
    assert text != result.source.text
    assert not warned(
        first_release(replace(result, source=result.source._replace(text=text))), result
    )


def test_the_same_inputs_in_another_form_get_no_warning():
    start = datetime.date(2021, 1, 1)
    dated = ImportSeries([-3, 4, datetime.date(2021, 1, 16), 31], [1e-5, [1e-5, 1e-5], 2e-5, 1])
    assert not warned(
        run(), run(imports=dated, start_date=start, times=[7], shares=(0.3, 0.4, 0.3))
    )
    assert not warned(run(imports=1e-5), run(imports=lambda day: 1e-5, flow={"rate": [0.2, 0.2]}))

    def ordered(order):
        classes = np.array(["child", "adult"])[order].tolist()
        population = hhme.Population(classes, np.array(HOMES)[:, order][[*order, 2]], [1, 1, 2])
        mixing = hhme.Mixing(HOME, OUTSIDE, ["child", "adult"])
        model = hhme.Model(population, hhme.sir(), mixing, beta_int=0.1, beta_ext=0.1)
        return model.project(5, imports=np.array([1e-5, 3e-5])[order])

    assert not warned(ordered([0, 1]), ordered([1, 0]))


def test_digests_cover_every_part_of_a_disease():
    """A new part needs a line in `input_digests`, or comparisons would not notice it."""
    from hhme.report.data import input_digests

    source = inspect.getsource(input_digests)
    kinds = (hhme.Disease, hhme.Flow, hhme.Infection, hhme.OutsideScale, hhme.ImportSeries)
    assert not [f.name for k in kinds for f in fields(k) if f.init and f".{f.name}" not in source]


@pytest.fixture(scope="module")
def alone():
    """People who live alone, so that incidence is β S I, with β = 3γ."""
    model = hhme.Model(hhme.Population(["a"], [[1]], [1]), hhme.sir(), beta_int=0)
    return model.calibrate(r_star=3)


@settings(max_examples=25)
@given(days=st.floats(1, 400), sparse=st.booleans())
def test_a_plain_epidemic_rises_until_its_threshold(alone, days, sparse):
    result = alone.project(days, prevalence=1e-4, times=[0] if sparse else None)
    day_before = alone.project(max(days - 1, 1e-6), prevalence=1e-4)
    if result.final["S"] > 1 / 3:
        assert result.rising_at_end
    elif day_before.final["S"] < 1 / 3:
        assert not result.rising_at_end


@pytest.mark.parametrize("lifted", [2, 5, 8])
def test_a_late_rebound_is_told_however_small(lifted):
    scenario = small_scenario(controls=[{"start": 20, "end": 120 - lifted, "between": 0}])
    result = scenario.with_values({"run.times": [0, 20]}).run()
    assert result.incidence()[-1] < 0.02 * result.incidence().max()
    assert result.summary()["rising_at_end"] is True
    over = small_scenario(controls=None).run()
    assert over.cautions == () and over.summary()["rising_at_end"] is False
    for rebound in (result, first_release(scenario.run())):
        [caution] = hhme.compare({"over": over, "lifted": rebound}).cautions
        assert "rising, at the end of 'lifted'," in caution


def test_rounding_noise_after_an_epidemic_is_no_rise():
    model = small_scenario().model()
    runs = [model.project(days, prevalence=1e-3, times=[]) for days in range(200, 900, 35)]
    assert not any(run.cautions for run in runs)


def test_every_view_of_a_run_has_the_caution_and_growth_on_day_0(result, monkeypatch, capsys):
    rate = -math.log(2) / 12.5
    shown = replace(result, rising_at_end=True, growth_rate_day_0=rate, r_star_day_0=0.6125)
    monkeypatch.setattr(hhme.Scenario, "run", lambda *arguments, **named: shown)
    assert main(["run", "uk"]) == 0
    with canvas.for_files():
        views = [
            capsys.readouterr().out,
            html_page.render(result_page.page(shown)),
            shown._repr_html_(),
        ]
    for view in views:
        assert all(text in view for text in ("and rising", "halving in 12.5", "0.6125"))
        assert "In this run" not in view
    assert main(["run", "uk", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["growth_rate_day_0"], printed["r_star_day_0"]) == (rate, 0.6125)
    assert printed["rising_at_end"] is True and "rising" in printed["cautions"][0]
