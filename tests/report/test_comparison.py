import json
import warnings
from dataclasses import replace
from math import exp

import pytest
from scipy.optimize import brentq

import hhme
from hhme.cli import main
from hhme.report.storage import netcdf, result_dataset
from report.runs import read_csv, small_scenario


@pytest.fixture(scope="module")
def unchecked():
    return small_scenario(controls=None).run()


def test_infections_averted_follow_the_final_size_equation():
    """People who live alone follow the plain SIR model, whose final size is known."""
    model = hhme.Model(hhme.Population(["a"], [[1]], [1]), hhme.sir(), beta_int=0)
    model = model.calibrate(r_star=3)
    runs = {
        "none": model.project(400, prevalence=1e-3),
        "half": model.project(400, prevalence=1e-3, policies=[hhme.Control(between=0.5)]),
    }
    spared = [brentq(lambda s, r=r: s - 0.999 * exp(-r * (1 - s)), 0, 0.999) for r in (3, 1.5)]
    comparison = hhme.compare(runs)
    row = comparison.to_frame().set_index("run").loc["half"]
    assert row.infections_averted == pytest.approx(spared[1] - spared[0], rel=1e-4)
    assert row.averted_share == pytest.approx(row.infections_averted / (0.999 - spared[0]), 1e-4)
    assert comparison.cautions == ()
    assert hhme.compare(runs, baseline="half").averted()["none"] == -row.infections_averted


def test_classes_add_up_to_everyone(unchecked, result):
    comparison = hhme.compare(unchecked, result)
    people = result.population.class_means / result.population.mean_size
    by_class = [comparison.averted(name)["small (2)"] for name in result.classes]
    assert people @ by_class == pytest.approx(comparison.averted()["small (2)"])


@pytest.mark.parametrize(
    "policy",
    [
        {"controls": [{"between": 0.5, "within": 0.5}]},
        {
            "support_bubbles": {
                "uptake": 0.5,
                "eligible": {"class": "adults", "at_most": 1},
                "max_size": 4,
            }
        },
    ],
)
def test_runs_that_differ_only_in_policies_get_no_warning(unchecked, policy):
    run = small_scenario(**policy).run()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert hhme.compare([unchecked, run]).baseline == "small"


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"transmission.doubling_time": 4}, "beta_ext"),
        ({"start.immunity": 0.1}, "start"),
        ({"population.max_size": 4}, "population"),
        ({"disease.latent_days": 9}, "flows"),
    ],
)
def test_other_differences_get_a_warning(unchecked, change, named):
    run = small_scenario(**change).run()
    with pytest.warns(hhme.HhmeWarning, match=f"more than its policies: .*{named}"):
        assert named in hhme.compare(unchecked, run).cautions[0]


def test_other_periods_are_refused(result):
    with pytest.raises(hhme.InputError, match="one period"):
        hhme.compare(result, small_scenario(**{"run.days": 60}).run())
    dated = [small_scenario(**{"run.start_date": f"2021-0{n}-01"}).run() for n in (1, 2)]
    with pytest.raises(hhme.InputError, match=r"2021-01-01.*2021-02-01"):
        hhme.compare(result, *dated)
    with pytest.raises(hhme.InputError, match="at least two"):
        hhme.compare(result)


def test_an_unfinished_epidemic_and_an_empty_one_are_told(awkward):
    assert "delayed rather than averted" in hhme.compare(awkward, awkward).cautions[0]
    empty = replace(awkward, infection_totals=0 * awkward.infection_totals)
    comparison = hhme.compare({"empty": empty, "<i>": awkward})
    assert comparison.summary()["runs"]["<i>"]["averted_share"] is None
    assert "<i>" not in comparison._repr_html_()


def test_command(unchecked, result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, run in {"none": unchecked, "=[red]$^$": result}.items():
        (tmp_path / name).mkdir()
        netcdf.write_netcdf(
            "result", result_dataset.to_contents(run), tmp_path / name / "result.nc"
        )
    assert main(["compare", "none", "=[red]$^$", "--json", "--out", "both"]) == 0
    averted = json.loads(capsys.readouterr().out)["runs"]["=[red]$^$"]["infections_averted"]
    assert averted == unchecked.cumulative_infections()[-1] - result.cumulative_infections()[-1]
    row = read_csv(tmp_path / "both/comparison.csv")[1]
    assert (row["run"], float(row["infections_averted"])) == ("'=[red]$^$", averted)
    assert main(["compare", "none", "=[red]$^$"]) == 0
    assert "=[red]$^$" in capsys.readouterr().out
    assert main(["compare", "none", "none", "--out", "both"]) == 2
    assert main(["compare", "none", "absent"]) == 2
    assert "absent: there is no such" in capsys.readouterr().err
