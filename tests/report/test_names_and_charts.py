"""Display names, users' text on every kind of page, close-ups, and controls as curves."""

import base64
import html
import io
import re
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

import hhme
from hhme.report.views import canvas, comparison_page, html_page
from hhme.report.views.wording import Display
from report.runs import small_scenario
from report.test_store import through_file
from scenario_texts import command

TESTS = Path(__file__).parents[1]
TEXT = '_<b>"$x^{$ &amp;'


@pytest.fixture(autouse=True)
def no_windows():
    with canvas.for_files():
        yield


def drawn(page):
    """The texts in each chart of a page. Parsing them also shows that they are well formed."""
    charts = map(base64.b64decode, re.findall(r'base64,([^"]*)"', page))
    svg_text = "{http://www.w3.org/2000/svg}text"
    return [[t.text or "" for t in ElementTree.fromstring(c).iter(svg_text)] for c in charts]


def test_letters_are_named_only_with_the_flows_of_a_preset(result, awkward):
    assert Display.of(result).compartment("I") == "Infectious"
    assert Display.of(awkward).compartment("R") == "R"
    assert Display(None, flows={("E", "I"), ("I", "R"), ("I", "D")}).compartment("D") == "D"


def test_dotted_keys_have_names(result):
    words = Display.of(result)
    assert words.key("controls.0.start") == "Control: start"
    assert words.key("disease.susceptibility.1") == "Disease: susceptibility, adults"
    assert words.key("start.shares.I.0") == "Start: shares I, children"
    assert words.key("data.0.outside_force.1").endswith("outside force, adults")
    assert words.key("controls.0.between.0.1").endswith("outside, children with adults")
    assert words.key("imports.rates.4.1") == "Imports: rates, entry 5, adults"
    assert words.key("controls.0.between.values.1").endswith("entry 2")
    assert words.key("transmission.sitp.0").endswith("household of 2")
    assert words.key("some_plugin.its_key") == "Some plugin: its key"


def test_own_names_are_stored_and_change_no_figure(result, tmp_path):
    named = small_scenario(display_names={"I": "Ill", "controls": {"0": {"end": "Last"}}}).run()
    assert named.summary() == result.summary()
    words = Display.of(through_file(named.with_display_names({"run": "Mine"}), tmp_path))
    shown = words.compartment("I"), words.key("controls.0.end"), words.title("")
    assert shown == ("Ill", "Last", "Mine")
    assert not hhme.compare(result, named).cautions
    with pytest.raises(hhme.InputError, match="display_names: the display name of I must be text"):
        small_scenario(display_names={"I": 3})


def test_curves_with_one_display_name_are_all_drawn(result):
    same = result.with_display_names(dict.fromkeys(["E", "I", "adults", "children"], "Everyone"))
    assert [len(ax.lines) for ax in same.plot().axes] == [2, 2, 2]


def test_identical_curves_all_show(result):
    other = small_scenario(**{"controls.0.between": 0.9}).run()
    figure = hhme.compare({"a": result, "b": result, "c": other, "d": result}).plot("incidence")
    lines = figure.axes[0].lines
    figure.legends[0].remove()
    figure.savefig(image := io.BytesIO(), format="raw", dpi=150)
    pixels = np.frombuffer(image.getvalue(), np.uint8).reshape(-1, 4)
    for line in lines:
        assert (pixels == np.round(255 * to_rgba_array(line.get_color()))).all(axis=1).sum() > 200
    assert lines[2].get_linewidth() == lines[3].get_linewidth()


def test_runs_go_by_their_names_or_else_their_folders(result, tmp_path):
    runs = {"one": result, "two": result, "three": result.with_display_names({"run": "Third"})}
    for name, run in runs.items():
        (tmp_path / name).mkdir()
        through_file(run, tmp_path / name)
    comparison = hhme.compare(*(tmp_path / name for name in runs), {"a/b": result})
    assert list(comparison_page.display_of(comparison).runs.values()) == [
        "one",
        "two",
        "Third",
        "a/b",
    ]


def test_renaming_redraws_a_sweep_without_running_it(tmp_path):
    values = {"controls.0.between": [0.2, 0.8]}
    hhme.sweep(small_scenario(), values, out=tmp_path, workers=1)
    points = (tmp_path / "points.jsonl").read_bytes()
    names = {"controls.0.between": "Strength", "typo": "Lost"}
    hhme.sweep(small_scenario(display_names=names), values, out=tmp_path, workers=1)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Strength" in drawn(page)[0] and "is called “typo”" in page
    assert (tmp_path / "points.jsonl").read_bytes() == points


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
@pytest.mark.parametrize("kind", ["run", "comparison", "sweep", "ensemble", "paired", "fit"])
def test_users_text_stays_text_in_pages_and_their_charts(kind, tmp_path):
    scenario = small_scenario(**{"controls.0.label": TEXT, "name": TEXT})
    draws = {"table": {"controls.0.between": [0.3, 0.6]}, "workers": 1}
    fit = hhme.load(TESTS / "fit/stored/fit-1.nc")
    made = {
        "run": scenario.run,
        "comparison": lambda: hhme.compare({TEXT: scenario.run(), "other": scenario.run()}),
        "sweep": lambda: hhme.sweep(scenario, {"controls.0.end": [20, 30]}, workers=1),
        "ensemble": lambda: hhme.ensemble(scenario, **draws),
        "paired": lambda: hhme.compare(
            dict.fromkeys([TEXT, "b"], hhme.ensemble(scenario, **draws))
        ),
        "fit": lambda: replace(fit, tables=(fit.tables[0]._replace(title=TEXT),)),
    }[kind]()
    made.save_report(tmp_path / "page.html", {"I": TEXT, "adults": TEXT})
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<b>" not in page and "<script" not in page and TEXT in html.unescape(page)
    assert any(TEXT in text for text in drawn(page)[0])
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page)
    )
    assert page.index('id="findings"') < page.index("<img") < page.index("<table")


@pytest.mark.parametrize("stored", ["result-1.nc", "sweep-1.nc"])
def test_what_the_first_release_stored_gets_a_page(stored, tmp_path):
    file, page = shutil.copy(TESTS / "report/stored" / stored, tmp_path), tmp_path / "old.html"
    assert command("report", file, "--out", page, "--name", "run=Old = gold").status == 0
    text = page.read_text("utf-8")
    assert "<h1>Old = gold</h1>" in text and "not final" in text and drawn(text)
    assert command("report", file, "--out", page).status == 2
    assert page.read_text("utf-8") == text
    assert command("report", file, "--out", file, "--overwrite").status == 2


def test_flat_curves_are_drawn_again_on_their_own_scale():
    def tops(*heights):
        ax = Figure().add_subplot()
        ax.plot([0, 1], [[0] * len(heights), heights])
        ax.axhline(0.001)
        return list(html_page._lower_scales(ax))

    fans = Figure().add_subplot()
    for height in (1, 0.01):
        fans.plot([0, 1], [0, height])
        fans.fill_between([0, 1], 0, [0, 6 * height])
    assert list(html_page._lower_scales(fans)) == pytest.approx([0.066])
    assert tops(1, 0.5, 0) == []
    assert tops(1, 0.01, 0.004, 1e-5) == pytest.approx([0.011, 1.1e-5])


def test_wide_tables_are_cut_to_fit_paper_and_lose_nothing():
    cells = [f"c{n}" for n in range(17)]
    parts = list(html_page._narrowed(html_page.Table("", cells, [cells])))
    assert all(len(part.header) <= 8 and part.rows == [part.header] for part in parts)
    assert [cell for part in parts for cell in part.header[1:]] == cells[1:]


def test_a_control_that_varies_is_recorded_as_its_factor(result, tmp_path):
    season = {
        "label": "Winter",
        "between": {"amplitude": 0.2, "peak_day": 9},
        "start": 5,
        "end": 90,
    }
    steps = {"within": {"days": [10, 20], "values": [1.5, 0.5]}, "among": "adults"}
    run = through_file(small_scenario(controls=[season, steps]).run(), tmp_path)
    days, factors = run.days, run.control_factors
    wave = np.where((days >= 5) & (days < 90), 1 + 0.2 * np.cos(2 * np.pi * (days - 9) / 365.25), 1)
    assert factors["Winter, outside"] == pytest.approx(wave)
    assert factors["Control, at home among adults"].tolist() == [1] * 10 + [1.5] * 10 + [0.5] * 101
    assert not result.control_factors


def test_daily_controls_are_one_curve_and_not_a_band_each():
    factors = np.linspace(0.9, 0.3, 365)
    controls = [{"start": d, "end": d + 1, "between": x} for d, x in enumerate(factors.tolist())]
    run = small_scenario(
        **{"run.days": 365, "controls": [*controls, {"start": 99, "between": 0.5}]}
    ).run()
    expected = np.append(factors, 0.3) * np.where(run.days >= 99, 0.5, 1)
    assert run.plot("control_factors").axes[0].lines[0].get_ydata() == pytest.approx(expected)
    for shown in (run, replace(run, control_factors={})):
        assert len(shown.plot("incidence").axes[0].patches) <= 1
