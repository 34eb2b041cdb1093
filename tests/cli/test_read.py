import json
from pathlib import Path

import pytest

import hhme
from scenario_texts import command

FILES = Path(__file__).parents[1] / "read" / "files"


def read(name, *options):
    return command("read", str(FILES / name), *options)


def test_it_shows_the_layout_roles_mean_size_and_shares():
    ran = read("household_rows_weighted.csv")
    words = " ".join(ran.out.split())
    assert (ran.status, ran.err) == (0, "")
    for part in ("a row for each household", "hhid identifier", "Mean size 1.92", "adults 77.4%"):
        assert part in words


@pytest.mark.parametrize(
    ("name", "options", "kind", "figure", "key", "value"),
    [
        ("pums_like.csv", ["--ages", "0,20"], "population", "class_shares", "0-19", 0.4 / 1.65),
        ("two_countries.csv", ["--select", "area=Kenya"], "pyramid", "class_shares", "65+", 0.19),
        ("countries_as_rows.csv", ["--country", "Chad"], "pyramid", "class_shares", "0-9", 0.3),
        ("years_as_columns.csv", ["--roles", "2050=count"], "pyramid", "class_shares", "0-9", 0.19),
        ("contact_column_first.csv", [], "contacts", "contacts", "children", 3.3),
    ],
)  # fmt: skip
def test_each_kind_is_recognised(name, options, kind, figure, key, value):
    found = json.loads(read(name, *options, "--json").out)
    assert (found["kind"], found[figure][key]) == (kind, pytest.approx(value))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("two_areas_wide.csv", [], 'select = {area = "North"}'),
        ("two_areas_wide.csv", ["--select", "North"], "--select takes a column"),
        ("support_pyramid.csv", ["--year", "2020"], "year was given"),
        ("support_matrix.csv", ["--setting", "home"], "setting was given"),
        ("home_rows_only.csv", ["--setting", "work"], "no setting 'work'"),
        ("support_pyramid.csv", ["--as", "pyramid", "--ages", "20"], "takes --ages"),
        ("support_pyramid.csv", ["--as", "piramid"], "did you mean 'pyramid'"),
        ("pums_like.csv", ["--ages", "young"], "whole years"),
    ],
)
def test_refusals(name, options, cause):
    ran = read(name, *options)
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


SCENARIO = f"""
format = 1
[population]
file = '{FILES / "two_areas_wide.csv"}'
pyramid = '{FILES / "two_countries.csv"}'
select = {{ file = {{ area = "South" }}, pyramid = {{ Location = "Kenya" }} }}
[mixing]
home = '{FILES / "support_matrix.csv"}'
outside = '{FILES / "long_with_row_numbers.csv"}'
roles = {{ contacts = "contacts" }}
[disease]
preset = "seir"
[transmission]
beta_int = 0.2
beta_ext = 0.1
[run]
days = 10
"""


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
def test_a_scenario_selects_and_check_tells(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(SCENARIO)
    scenario = hhme.Scenario.load(path)
    assert scenario.population.mean_size == pytest.approx(1010 / 405)
    assert scenario.population.class_means[0] == pytest.approx(0.23 * 1010 / 405)
    assert scenario.mixing.home[0, 0] == pytest.approx(1.32)
    words = "".join(command("check", str(path)).out.split())
    assert "age_group_from(from)" in words
    assert "area=South" in words
    assert "Location=Kenya" in words
    path.write_text(SCENARIO.replace("select = {", 'select = { goe = "UK",'))
    with pytest.raises(hhme.InputError, match=r"line 6: \[population\] select: select.goe"):
        hhme.Scenario.load(path)
