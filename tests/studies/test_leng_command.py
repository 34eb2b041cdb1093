"""The table of analyses, and `hhme study leng2021`."""

import subprocess
import sys

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import hhme
from hhme_ibm import leng
from hhme_ibm.leng.command import command

TOWN = "0-9,30-39,70-79,households\n0,1,0,3\n0,0,2,2\n2,2,0,3\n0,2,0,2\n"
OWN = """
[parameters]
uptake = 0.5

[[scenarios]]
name = "older couples"
pairings = [{ages = "70+", at_least = 2, partner = "any"}]
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.csv").write_text(TOWN)
    app = typer.Typer()
    app.command()(command)
    usual = "--population town.csv --csv out.csv --households 3000 --networks 2 --epidemics 5"
    return lambda *more: CliRunner().invoke(app, [*usual.split(), *more], catch_exceptions=False)


def test_default_table_has_the_published_cells(run, shared):
    run()
    ours, published = pd.read_csv("out.csv"), pd.read_csv(shared / "reference/leng2021.csv")
    assert ours.iloc[:, :7].equals(published.iloc[:, :7])
    assert ours.isna().equals(published.isna())


def test_own_scenario_and_parameters_show_in_the_keys(run, tmp_path):
    (tmp_path / "own.toml").write_text(OWN)
    options = (
        "--settings own.toml --set bubble_scale=0.3 --set mean_field=individual --analysis base"
    )
    result = run(
        *options.split(),
        *["--attack-rate", "0.25", "--scenario", "older couples", "--scenario", "C3:older couples"],
        *["--plot", "out.svg", "--intervals", "all.csv"],
    )
    table = pd.read_csv("out.csv", dtype=str)
    assert list(table.columns[6:]) == ["Scenario", "sar_25"]
    assert ",".join(table.iloc[1, :7]) == "R,0.3,LSHTM,0.8,Individual,Uptake 0.5,C3:older couples"
    assert f"{float(table.iloc[0, 7]):.3f}" in result.stdout
    assert "older couples" in (tmp_path / "out.svg").read_text()
    r = pd.read_csv("all.csv").query("outcome == 'R'")
    assert list(r["low"] < r["value"]) == list(r["value"] < r["high"]) == [True, True]


def test_given_rates_are_not_labelled_as_calibrated():
    couples = hhme.Population(["30-39"], [[2]], [1])
    parameters = leng.Parameters(household_rate=0.5, community_rate=1.0)
    table = leng.study(couples, parameters, ["C1"], networks=1, epidemics=5).table
    assert table.columns[-1] == "sar_63.2"
    assert set(table["R_init"]) == {"not calibrated"}


def test_analyses_that_coincide_run_once_and_in_full(run):
    analyses = ["small", "base", "warwick-small", "warwick"]
    chosen = [part for name in analyses for part in ("--analysis", name)]
    run(*chosen, "--set", "bubble_scale=0.1", "--attack-rate", "0.2", "--intervals", "all.csv")
    assert list(pd.read_csv("all.csv")["analysis"].unique()) == ["base", "warwick"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set uptake", "NAME=VALUE"),
        ("--set uptake=lots", "--set uptake=lots: uptake"),
        ("--set self=1", "unknown name"),
        ("--set community_rate=1 --analysis low-r", "own calibration"),
        ("--set household_rate=1 --attack-rate 0.2", "only one"),
        ("--attack-rate 20", "attack_rate"),
        ("--analysis everything", "unknown analysis"),
        ("--settings absent.toml", "absent.toml: No such file"),
        ("--settings town.csv", "town.csv: .*line 1"),
        ("--plot out.doc", "must end in"),
        ("--intervals town.csv", "overwritten"),
        ("--intervals absent/all.csv", "folder"),
    ],
)
def test_bad_options_write_nothing(run, tmp_path, options, message):
    with pytest.raises(hhme.InputError, match=message):
        run(*options.split())
    assert [path.name for path in tmp_path.iterdir()] == ["town.csv"]


def test_commands_load_nothing_heavy():
    code = (
        "import sys, hhme_ibm.leng.command, hhme_percolation.danon.command;"
        "print({'numba', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
