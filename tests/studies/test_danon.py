"""The percolation study, against closed forms, SciPy's components and the published table."""

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from typer.testing import CliRunner

import hhme
from hhme_percolation import danon
from hhme_percolation.danon import theory
from hhme_percolation.danon.command import command
from hhme_percolation.danon.network import draw_bubbles, draw_links, percolate
from hhme_percolation.danon.scenarios import MERGED, PUBLISHED

QUICK = {"households": 2_000, "networks": 3}


def by_size(shares):
    return hhme.Population(["people"], [[size] for size in shares], list(shares.values()))


TOWN = by_size({1: 3, 2: 3, 3: 2, 5: 2})


@given(st.integers(2, 30), st.integers(0, 1_000))
def test_one_pass_equals_a_search_at_every_step(nodes, seed):
    links = np.random.default_rng(seed).integers(nodes, size=(40, 2)).astype(np.int32)
    curves, _ = percolate(links, nodes, np.arange(41))
    for kept, row in enumerate(curves):
        graph = coo_array((np.ones(kept), tuple(links[:kept].T)), (nodes, nodes))
        *small, largest = np.sort(np.bincount(connected_components(graph, directed=False)[1]))
        means = [np.mean(small), np.average(small, weights=small)] if small else [np.nan] * 2
        assert row == pytest.approx([largest / nodes, *means], nan_ok=True)


def test_large_components_do_not_overflow():
    ends = np.arange(300_000, dtype=np.int32)
    chains = np.column_stack([ends[:-1], ends[1:]])[ends[1:] % 100_000 > 0]
    links = np.vstack([chains, np.array([[0, 100_000]], np.int32)])
    curves, _ = percolate(links, 300_000, np.array([len(links)]))
    assert curves[0] == pytest.approx([2 / 3, 100_000, 100_000])


def test_each_person_has_one_link():
    degrees = np.array([1, 4, 2, 3])
    assert list(np.bincount(draw_links(degrees, np.random.default_rng(0)).ravel())) == [1, 4, 2, 3]


@given(
    st.sampled_from(["group", "join", "drop"]),
    st.sampled_from([0.0, 0.3, 0.8, 1.0]),
    st.sampled_from([None, 1, 2]),
    st.dictionaries(st.integers(1, 5), st.floats(0.1, 1), min_size=1),
)
def test_sampled_bubbles_follow_the_exact_distribution(rule, uptake, up_to, bubbles):
    if rule == "drop":
        uptake *= 0.6
    scenario = danon.Scenario("x", rule, uptake, up_to, bubbles if rule == "group" else {2: 1})
    exact = theory.bubble_sizes(TOWN, scenario)
    drawn = draw_bubbles(TOWN, scenario, 50_000, np.random.default_rng(0))
    assert np.bincount(drawn, minlength=len(exact)) / len(drawn) == pytest.approx(exact, abs=0.015)
    if rule != "drop":
        assert drawn.sum() / 50_000 == pytest.approx(TOWN.mean_size, rel=0.01)


def test_households_of_three_in_closed_form():
    result = danon.study(
        by_size({3: 1}), ["none", "2-bubbles"], networks=5, attack_rates=[0, 0, 0.5, 0.1], outside=2
    )
    table, curves = result.table, result.curves.loc["none"]
    assert list(table["threshold_theory"]) == pytest.approx([1 / 2, 1 / 5])
    assert list(table["threshold_measured"]) == pytest.approx([1 / 2, 1 / 5], abs=0.02)
    assert list(table["r_household"]) == pytest.approx([3, 1.2])
    assert curves.loc[0.7, "giant"] == pytest.approx(1 - (0.3 / 0.7) ** 3, abs=0.003)
    assert curves.loc[0.3, "small_mean"] == pytest.approx(1 / (1 - 1.5 * 0.3), rel=0.002)
    assert curves.loc[0.3, "small_weighted_mean"] == pytest.approx(1.3 / 0.4, rel=0.02)


def test_a_late_rise_of_the_small_components_is_not_the_threshold():
    result = danon.study(by_size({1: 9, 8: 1}), ["none"], networks=5)
    assert result.curves["small_mean"].idxmax() == ("none", 1.0)
    assert result.table.loc["none", "threshold_measured"] == pytest.approx(17 / 56, abs=0.04)


def test_no_giant_component_means_no_threshold():
    result = danon.study(by_size({1: 1, 2: 1}), ["none"], **QUICK)
    assert result.table[["threshold_theory", "threshold_measured"]].isna().all(axis=None)
    assert len(result.plot().axes) == 3


def test_results_depend_on_the_seed_alone():
    calls = []
    one = danon.study(TOWN, "best", workers=1, progress=calls.append, **QUICK)
    many = danon.study(TOWN, [*PUBLISHED, *MERGED], workers=3, **QUICK)
    assert one.curves.equals(many.curves.loc[["best"]])
    assert one.estimates.equals(many.estimates.loc[["best"]])
    assert not one.curves.equals(danon.study(TOWN, "best", seed=1, **QUICK).curves)
    assert calls == [1 / 3, 2 / 3, 1]


def test_published_theory(shared):
    census = hhme.read_population(shared / "data/as-published/HHSizes.csv")
    published = pd.read_csv(shared / "reference/danon2021.csv", index_col="scenario")
    ours = danon.study(census, [*PUBLISHED, "1+n-merged"], **QUICK).table
    assert list(ours.columns) == list(published.columns)
    assert list(ours.index[:9]) == list(published.index)
    error = (ours.iloc[:9] - published).abs()
    assert (error["threshold_theory"] <= [0.003] * 6 + [0.01] * 3).all()
    assert error["r_household"].max() < 0.025
    assert list(ours["threshold_theory"].round(3)[6:]) == [0.283, 0.247, 0.187, 0.349]
    assert ours.loc["1+n-merged", "mean_size"] == pytest.approx(3.38, abs=0.005)


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sizes.csv").write_text("people,households\n1,2\n3,2\n")
    app = typer.Typer()
    app.command()(command)

    def call(options, settings=None):
        line = f"--population sizes.csv --csv out.csv --households 1000 --networks 2 {options}"
        if settings is not None:
            (tmp_path / "own.toml").write_text(settings)
            line += " --settings own.toml"
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    return call


def test_command_adds_merged_and_own_scenarios(invoke, tmp_path):
    shown = invoke(
        "--merged --attack-rates 0.5 --steps 4 --curves p.csv --intervals all.csv --plot out.png",
        '[[scenarios]]\nname = "fours"\nbubbles = {4 = 1}',
    )
    table = pd.read_csv("out.csv", index_col="scenario")
    assert list(table.index[9:]) == ["fours", "1+n-merged", "2+n-merged"]
    assert list(table.loc["fours"].iloc[[0, 1, 3]]) == pytest.approx([8, 8 / 60, 4], rel=1e-5)
    assert list(table.loc[["1+n", "1+n-merged"], "mean_size"]) == [3, 4]
    assert "dropped, not merged" in shown and "attack rates of 0.5" in shown
    assert len(pd.read_csv("p.csv")) == 12 * 5
    assert "threshold_low" in pd.read_csv("all.csv")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "own", "message"),
    [
        ("--scenario 4-bubbles", None, "unknown scenario"),
        ("--attack-rates 0,49", None, "size 2"),
        ("--attack-rates high", None, "expected numbers"),
        ("--networks 0", None, "networks"),
        ("--seed -1", None, "seed"),
        ("--curves out.csv", None, "twice"),
        ("--curves sizes.csv/p.csv", None, "folder"),
        ("--plot out.txt", None, "must end in"),
        ("--settings absent.toml", None, "absent.toml: No such file"),
        ("", "name = 'best'", "own.toml: .*already taken"),
        ("", "name = '=SUM(A1)'", "starts with a letter"),
        ("", "uptake = 1", "with a name"),
        ("", "name = 'x'\nuptake = nan", "uptake"),
        ("", "name = 'x'\nupto = 1", "unknown key 'upto'"),
        ("", "name = 'x'\nbubbles = {two = 1}", "whole number"),
        ("", "name = 'x'\nbubbles = {2 = 0}", "above 0"),
        ("", "name = 'x'\nrule = 'join'\nbubbles = {3 = 1}", "only to the rule group"),
        ("", "name = 'x'\nrule = 'drop'", "drops every household"),
        ("", "name = ", "own.toml: .*line 2"),
    ],
)
def test_refusals_write_nothing(invoke, tmp_path, options, own, message):
    with pytest.raises(hhme.InputError, match=message):
        invoke(options, own and f"[[scenarios]]\n{own}\n")
    assert not (tmp_path / "out.csv").exists()
