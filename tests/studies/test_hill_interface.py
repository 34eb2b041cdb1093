"""The library calls and the command of the daily model."""

import datetime
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import hhme
from hhme_ibm import hill
from hhme_ibm.hill.command import command

AGES = ["0-19", "20-64", "65+"]
POPULATION = hhme.Population(AGES, [[0, 0, 1], [0, 1, 1], [2, 2, 0]], [1, 1, 1])
SMALL = {"households": 600, "runs": 4}
DAYS = (datetime.date(2020, 12, 23), datetime.date(2020, 12, 24))


def test_results_follow_the_seed_and_not_the_threads():
    one, three, other = (
        hill.simulate(POPULATION, "E", seed=seed, threads=threads, **SMALL).infections
        for seed, threads in [(5, 1), (5, 3), (6, 1)]
    )
    assert np.array_equal(one, three)
    assert not np.array_equal(one, other)
    assert not np.array_equal(one[0], one[1])


def test_schedules_with_one_seed_agree_until_they_part():
    a, b = (hill.simulate(POPULATION, name, households=3000, runs=3).infections for name in "AB")
    assert np.array_equal(a[:, :2], b[:, :2])
    assert a[:, 2:4].sum() < b[:, 2:4].sum()


def test_simulate_draws_by_households_and_the_study_by_people():
    (published,) = hill.study(
        POPULATION, "A", starts=DAYS[:1], adherences=[1], **SMALL
    ).outcomes.values()
    assert published.people.sum() / 2400 == pytest.approx(3, abs=0.1)
    assert hill.simulate(POPULATION, **SMALL).people.sum() / 2400 == pytest.approx(7 / 3, abs=0.1)


def test_progress_counts_every_run_of_a_study():
    calls = []
    hill.study(POPULATION, ["A", "B"], households=9, runs=2, progress=calls.append)
    assert calls == [done / 16 for done in range(1, 17)]


def test_a_study_keeps_the_start_and_adherence_of_its_parameters():
    parameters = hill.Parameters(start=DAYS[0], adherence=0.7)
    assert list(hill.study(POPULATION, ["A"], parameters, **SMALL).outcomes) == [
        ("A", DAYS[0], 0.7)
    ]


def test_summaries_of_known_counts():
    infections = np.array([[[run, 0, 0], [run, 20, 0]] for run in range(41)])
    outcome = hill.Outcome(DAYS, np.tile([100, 300, 0], (41, 1)), infections, np.zeros((41, 2)))
    assert outcome.cumulative()["age"].tolist() == ["all", "0-19", "20-64"]
    assert outcome.cumulative().iloc[:2, 1:].to_numpy() == pytest.approx(
        np.array([[15, 5.5, 24.5], [40, 2, 78]])
    )
    assert outcome.cumulative(last="2020-12-23")["median"].tolist() == [5, 20, 0]
    assert outcome.daily()["median"].tolist() == pytest.approx([5, 20, 0, 10, 20, 20 / 3])
    assert outcome.age_shares(first="2020-12-24")["median"].tolist() == [50, 50]
    assert "15.000% infected" in repr(outcome)
    with pytest.raises(hhme.InputError, match="not a part of the run"):
        outcome.cumulative(last="2020-12-25")


def test_plots_show_the_tables():
    result = hill.study(POPULATION, ["A", "C"], starts=DAYS[:1], adherences=[0.7], **SMALL)
    incidence, totals = result.plot().axes
    assert [bar.get_height() for bar in totals.patches] == result.cumulative()["median"].tolist()
    outcome = result.outcomes["C", DAYS[0], 0.7]
    everyone = outcome.daily().query("age == 'all'")["median"].tolist()
    assert list(incidence.lines[1].get_ydata()) == everyone
    assert list(outcome.plot().axes[0].lines[0].get_ydata()) == everyone


def test_classes_find_their_age_groups_by_name_or_by_choice():
    population = hhme.Population(["80+", "0-9", "10–19", "60-69", "carers"], [[1, 2, 3, 4, 5]], [1])
    with pytest.raises(hhme.InputError, match="class '60-69' or 'carers'"):
        hill.simulate(population, **SMALL)
    ages = {"60-69": "65+", "carers": "20-64"}
    outcome = hill.simulate(population, ages=ages, households=10, runs=1)
    assert outcome.people.tolist() == [[50, 50, 50]]


@pytest.mark.parametrize("scenario", hill.SCENARIOS)
def test_one_person_alone_infects_nobody(scenario):
    alone = hhme.Population(["65+"], [[1]], [1])
    parameters = hill.Parameters(initial_presymptomatic=0.7, initial_recovered=0)
    outcome = hill.simulate(alone, scenario, parameters, households=1, runs=3)
    assert outcome.cumulative().to_numpy().tolist() == [["all", 0, 0, 0], ["65+", 0, 0, 0]]


def visit(**fields):
    return hill.Visit(**{"days": "2020-12-25"} | fields)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: hill.Parameters(adherance=1), "did you mean 'adherence'"),
        (lambda: hill.Parameters(adherence=70), "adherence: must be less than or equal to 1"),
        (lambda: hill.Parameters(adherence=True), "adherence: must be a number"),
        (lambda: hill.Parameters(incubation_scale=np.inf), "finite"),
        (lambda: hill.Parameters(tracing_days=1.5), "tracing_days: must be a valid integer"),
        (lambda: hill.Parameters(support_uptake=[0.7, 0.5]), "low end first"),
        (lambda: hill.Parameters(initial_latent=[0.1, 0.1]), "one for each of 0-19"),
        (lambda: hill.Parameters(initial_recovered=[0, 1, 0]), "ages 20-64 add up to 1.01"),
        (lambda: hill.Parameters(attack_rates=[0.4, 0.3]), "attack_rate_sds has 4"),
        (lambda: hill.Parameters(infectivity=[1, 1]), "must outlast"),
        (lambda: hill.Parameters(start=0), "not a date"),
        (lambda: hill.Parameters().replace(start="2021-12-23"), "must cover 1 to"),
        (lambda: visit(days="2020-12-27..2020-12-23"), "must run forwards"),
        (lambda: visit(days=[]), "at least one day"),
        (lambda: visit(households=1), "households: must be greater"),
        (lambda: hill.Visit(), "days: is missing"),
        (lambda: hill.simulate(POPULATION, "F"), "Known: A, B"),
        (lambda: hill.simulate(POPULATION, ["A"]), "list of Visit"),
        (lambda: hill.simulate(POPULATION, visit(days="2021-12-25")), "outside the run"),
        (lambda: hill.simulate(POPULATION, [visit(), visit(households=2)]), "two visits"),
        (lambda: hill.simulate(POPULATION, runs=0), "runs: must be"),
        (lambda: hill.simulate(POPULATION, seed=-1), "seed: must be"),
        (lambda: hill.simulate(POPULATION, ages={"65": "65+"}), "unknown class '65'"),
        (lambda: hill.simulate(POPULATION, ages={"65+": "old"}), "unknown age group"),
        (lambda: hill.study(POPULATION, {"=1+1": "A"}), "must start with a letter"),
        (lambda: hill.study(POPULATION, starts=["2020-12-24"]), "scenario C: the visit on"),
        (lambda: hill.study(POPULATION, []), "at least one scenario"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(hhme.InputError, match=cause):
        call()


def test_a_run_beyond_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**8))
    with pytest.raises(hhme.TooLargeError, match=r"0\.1 GB is free"):
        hill.simulate(POPULATION, households=10**6)


def test_the_command_loads_nothing_heavy_until_it_runs():
    code = "import sys, hhme_ibm.hill.command; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "hhme_ibm.hill" in loaded
    assert not {"numba", "numpy", "pandas", "pydantic", "matplotlib"} & set(loaded)


@pytest.fixture
def study_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "homes.csv").write_text("0-19,20-64,65+,households\n0,0,1,1\n0,1,1,1\n2,2,0,1\n")
    app = typer.Typer()
    app.command()(command)

    def invoke(options, settings=None):
        if settings is not None:
            (tmp_path / "mine.toml").write_text(settings)
            options += " --settings mine.toml"
        line = f"--population homes.csv --households 600 --runs 4 {options}"
        return CliRunner().invoke(app, line, catch_exceptions=False)

    return invoke


def test_the_command_writes_every_published_row(study_command, tmp_path):
    result = study_command("--csv out.csv --seed 3")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines[0] == "scenario,start,adherence,age,median,low,high"
    assert [line.split(",")[:4] for line in lines[1:]] == [
        [scenario, start, adherence, age]
        for scenario in "ABCDE"
        for start in ("2020-12-23", "2020-12-13")
        for adherence in ("0.700", "0.300")
        for age in ("all", *AGES)
    ]
    medians = hill.study(POPULATION, seed=3, **SMALL).cumulative()["median"]
    assert pd.read_csv("out.csv")["median"].tolist() == pytest.approx(medians.tolist(), rel=1e-5)
    assert f"{medians[0]:.2f} (" in result.stdout


def test_the_command_takes_parameters_and_schedules(study_command, tmp_path):
    settings = """
        format = 1
        [parameters]
        last_day = 2020-12-10
        initial_latent = 0.9
        [[visits.pairs]]
        days = [2020-12-01, "2020-12-04..2020-12-05"]
        households = 2
    """
    options = "--start 2020-12-01 --adherence 0.5555 --daily-csv days.csv --plot figure.png"
    study_command(
        f"{options} --set initial_latent=0.1,0,0 --set housemate_rate=gathering", settings
    )
    parameters = hill.Parameters(
        start="2020-12-01",
        last_day="2020-12-10",
        adherence=0.5555,
        initial_latent=[0.1, 0, 0],
        housemate_rate="gathering",
    )
    pairs = visit(days=["2020-12-01", "2020-12-04", "2020-12-05"], households=2)
    expected = hill.simulate(POPULATION, pairs, parameters, draw_by="people", **SMALL).daily()
    written = pd.read_csv("days.csv")
    assert set(zip(written["scenario"], written["adherence"], strict=True)) == {("pairs", 0.5555)}
    assert written["high"].tolist() == pytest.approx(expected["high"].tolist(), rel=1e-5)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "settings", "cause"),
    [
        ("--csv homes.csv", None, "named twice"),
        ("--csv nowhere/out.csv", None, "nowhere/out.csv: .* can be written to"),
        ("--csv .", None, "expected a plain file"),
        ("--plot figure.doc", None, "must end in .png"),
        ("--scenario Z", None, "unknown scenario 'Z'"),
        ("--set adherence", None, "NAME=VALUE"),
        ("--set adherence=high", None, "--set: adherence: must be a valid number"),
        ("--age 65+=0-19 --age 65+=65+", None, "twice"),
        ("--start Christmas", None, "not a date"),
        ("--settings absent.toml", None, "absent.toml: cannot be read"),
        ("", "format = ", "mine.toml: cannot be read as TOML"),
        ("", "format = 2", "mine.toml: must begin with format = 1"),
        ("", "format = 1\n[visit.x]", "did you mean 'visits'"),
        ("", "format = 1\nparameters = 3", "parameters must be a table"),
        ("", "format = 1\n[parameters]\nadherence = 2", r"mine.toml: \[parameters\]: adherence"),
        ("", "format = 1\n[[visits.x]]\ndays = 3", "mine.toml: visits.x, visit 1: days"),
        ("", "format = 1\nvisits.A = []", "a published scenario has this name"),
    ],
)
def test_the_command_refuses(study_command, options, settings, cause):
    with pytest.raises(hhme.InputError, match=cause):
        study_command(options, settings)
