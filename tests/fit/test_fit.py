"""Fits whose answers are known: households of one are infected as coins are tossed."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import hhme
from hhme.cli.app import execute
from hhme.fitting import surface
from hhme.fitting.jobs import Jobs
from hhme.fitting.laplace import approximate
from hhme.fitting.profile import profile_end
from hhme.fitting.proposal import Proposal
from mpi.launcher import hhme_command

ESCAPE = "data.0.escape"
TEXT = """format = 1
[disease]
preset = "sir"
[transmission]
beta_int = 0.1
[[data]]
kind = "final_sizes"
file = "sizes.csv"
escape = 0.5
[uncertain]
"data.0.escape" = { distribution = "beta", a = 2, b = 3 }
"""
PAIRS = "2,0,50\n2,1,20\n2,2,15\n3,0,30\n3,1,9\n3,2,7\n3,3,8\n"
QUICK = {"workers": 1, "starts": 1}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


@pytest.fixture
def study(tmp_path):
    def study(rows="1,0,30\n1,1,6\n", uncertain=None):
        (tmp_path / "sizes.csv").write_text(f"size,infected,households\n{rows}")
        (path := tmp_path / "study.toml").write_text(TEXT)
        if uncertain is None:
            return path
        return hhme.Scenario.load(path).with_values({"uncertain": uncertain})

    return study


@pytest.mark.filterwarnings("error")
def test_the_mode_and_profile_of_a_beta_posterior(study):
    fit, truth = hhme.fit(study(), **QUICK), stats.beta(32, 9)
    mode = 31 / 39
    ends = [
        optimize.brentq(lambda x: truth.logpdf(mode) - truth.logpdf(x) - 1.92073, mode, bound)
        for bound in (0.01, 0.999)
    ]
    assert list(fit.parameters[ESCAPE].values()) == pytest.approx([mode, *ends], abs=1e-3)
    assert fit.aic == pytest.approx(2 - 2 * (30 * np.log(mode) + 6 * np.log(1 - mode)), abs=0.01)
    table = fit.to_frame(0)
    band = table["expected_low"][0], table["expected_high"][0]
    assert band == pytest.approx(36 * truth.ppf([0.025, 0.975]), abs=1)
    predicted = stats.betabinom(36, 32, 9).ppf([0.025, 0.975])
    assert [table["predicted_low"][0], table["predicted_high"][0]] == pytest.approx(
        predicted, abs=1
    )


def test_the_density_and_its_gradient(study):
    posterior, x = hhme.Posterior(study()), np.array([[0.2], [0.8], [0.999]])
    exact = stats.beta.logpdf(x, 2, 3) + 30 * np.log(x) + 6 * np.log(1 - x)
    assert posterior.log_density(x) == pytest.approx(exact[:, 0])
    assert posterior.gradient(x) == pytest.approx(31 / x - 8 / (1 - x), rel=1e-3, abs=0.01)
    assert posterior.log_density({ESCAPE: 1.2}) == posterior.log_likelihood([1.2]) == -np.inf
    with pytest.raises(hhme.InputError, match="values must be numbers for data"):
        posterior.log_density([0.1, 0.2])


@pytest.mark.parametrize(
    ("prior", "truth"),
    [
        ({"distribution": "beta", "a": 2, "b": 3}, stats.beta(8, 3)),
        ({"distribution": "loguniform", "low": 1e-3, "high": 1}, stats.beta(6, 1)),
    ],
)
@pytest.mark.filterwarnings("ignore:the mode of")
def test_draws_follow_the_posterior_even_at_a_bound(study, prior, truth):
    fit = hhme.fit(study("1,0,6\n", {ESCAPE: prior}), sample=True, chains=8, bands=0, **QUICK)
    found = fit.parameters[ESCAPE]
    assert fit.converged and found["ess"] >= 400 and found["r_hat"] <= 1.01
    assert stats.kstest(fit.draws[ESCAPE], truth.cdf).statistic < 0.05
    assert np.ptp(fit.draws["log_density"] - truth.logpdf(fit.draws[ESCAPE])) < 1e-6


@given(st.integers(0, 10**6), st.integers(2, 5))
def test_a_noisy_narrow_ridge_is_climbed_and_profiled(seed, n):
    random = np.random.default_rng(seed)
    basis = np.linalg.qr(random.normal(size=(n, n)))[0] * np.logspace(-2.5, -0.5, n)
    centre = random.uniform(-1, 1, n)

    def heights(points):
        noise = 1e-6 * np.sin(1e7 * points.sum(axis=1))
        return noise - (np.linalg.solve(basis, (points - centre).T) ** 2).sum(axis=0) / 2

    hill = surface.Surface(heights, np.full(n, -3.0), np.full(n, 3.0), np.full(n, 2.0))
    summit = hill.climb(random.uniform(-3, 3, n))
    assert summit.converged and summit.height > -1e-3
    deviation = np.linalg.norm(basis[0])
    end = profile_end(hill, summit, 0, 1)
    assert end.value == pytest.approx(centre[0] + 1.96 * deviation, abs=0.02 * deviation)


def test_a_proposal_bends_to_a_banana_and_draws_from_its_own_density():
    random = np.random.default_rng(1)
    x, y = random.normal(size=(2, 4000))
    banana = np.column_stack([x, 3 * x + 0.2 * x**2 + 0.05 * y])
    proposal = Proposal.straight(np.zeros(2), np.eye(2) / 10).refitted(banana)
    assert proposal.scales[1] < 0.5
    u, v = (points := proposal.draw(random, 40_000)).T
    normal = np.column_stack([u, (v - 3 * u - 0.2 * u**2) / 0.05])
    weights = np.exp(stats.norm.logpdf(normal).sum(axis=1) - proposal.log_density(points))
    assert np.average(normal**2, 0, weights) == pytest.approx([1, 1], abs=0.05)


def test_a_skewed_key_is_warped_and_a_straight_ridge_is_not(study):
    posterior = hhme.Posterior(
        study(
            PAIRS,
            dict.fromkeys(
                [ESCAPE, "transmission.beta_int", "disease.infectious_days"], uniform(0, 1)
            ),
        )
    )

    def log_density(x):
        ridge = stats.norm.logpdf(x[:, 0] - x[:, 1], 0, 1e-3) + stats.norm.logpdf(
            x[:, 0], 0.3, 0.05
        )
        return ridge + stats.lognorm.logpdf(x[:, 2], 0.25, scale=0.01)

    posterior.log_density = log_density
    priors = posterior.priors
    hill = surface.Surface(log_density, priors.low, priors.high, priors.spread)
    mode = hill.climb(np.array([0.3, 0.3, 0.01]))
    laplace = approximate(posterior, Jobs(1, None, {}, lambda *_: None), mode)
    assert laplace.warping.warped.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("rows", "uncertain", "words"),
    [
        ("1,0,30\n", {ESCAPE: uniform(0.2, 1)}, "mode of data.0.escape is at the upper bound"),
        ("1,0,30\n1,1,6\n", {ESCAPE: uniform(0.2, 0.87)}, "cut at a bound"),
        (
            "1,0,30\n1,1,6\n",
            {ESCAPE: uniform(0.2, 1), "transmission.beta_int": uniform(0, 1)},
            "cannot identify transmission.beta_int:",
        ),
        (
            PAIRS,
            {
                "transmission.beta_int": uniform(0.01, 0.5),
                ESCAPE: uniform(0.2, 1),
                "disease.infectious_days": uniform(2, 12),
            },
            "cannot identify transmission.beta_int, disease.infectious_days:",
        ),
        ("1,0,30\n", {ESCAPE: {"distribution": "normal", "mean": 0.5, "sd": 1}}, "refuses"),
    ],
)
def test_doubts_are_said(study, rows, uncertain, words):
    with pytest.warns(hhme.HhmeWarning) as caught:
        fit = hhme.fit(study(rows, uncertain), bands=0, **QUICK)
    assert words in " ".join(fit.warnings)
    assert [str(each.message) for each in caught] == list(fit.warnings)


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
def test_a_mode_at_the_edge_of_the_model_is_said_without_profiles(study):
    scenario = study("1,0,30\n", {ESCAPE: {"distribution": "normal", "mean": 0.5, "sd": 1}})
    fit = hhme.fit(scenario, profile=False, bands=0, **QUICK)
    assert "mode of data.0.escape is at the edge" in " ".join(fit.warnings)


@pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")
@pytest.mark.parametrize(
    ("rows", "sound"), [("1,0,20\n", False), ("1,1,20\n", False), ("1,0,9\n1,1,9\n", True)]
)
def test_a_profile_at_an_infinite_prior_density_is_not_trusted(study, rows, sound):
    jeffreys = {"distribution": "beta", "a": 0.5, "b": 0.5}
    fit = hhme.fit(study(rows, {ESCAPE: jeffreys}), bands=0, **QUICK)
    assert fit.converged == sound
    assert ("infinite at that bound" in " ".join(fit.warnings)) != sound


def test_no_convergence_is_said(study, monkeypatch):
    with pytest.warns(hhme.HhmeWarning, match="chains have not converged"):
        assert not hhme.fit(
            study(), sample=True, chains=2, max_steps=20, bands=0, **QUICK
        ).converged
    monkeypatch.setattr(surface, "_MOST_ROUNDS", 0)
    with pytest.warns(hhme.HhmeWarning, match="search for the mode did not converge"):
        assert "NOT CONVERGED" in repr(hhme.fit(study(), profile=False, bands=0, **QUICK))


@pytest.mark.filterwarnings("ignore:the chains", "ignore:the bands", "ignore:workers")
def test_a_fit_is_the_same_on_workers_resumed_and_loaded(study, tmp_path):
    path, out, shares = study(), tmp_path / "fit", []
    options = {"sample": True, "chains": 9, "max_steps": 20, "bands": 16, "seed": 3, "starts": 2}
    whole = hhme.fit(path, workers=2, **options)

    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hhme.fit(path, workers=1, out=out, progress=interrupt, **options)
    with pytest.raises(hhme.InputError, match="unfinished fit"):
        hhme.load(out)
    before = (out / "jobs.jsonl").read_text().splitlines()
    hhme.fit(path, workers=1, out=out, progress=shares.append, **options)
    lines = (out / "jobs.jsonl").read_text().splitlines()
    assert 4 < len(before) < len(lines) == len(set(lines))
    assert shares == sorted(shares) and shares[-1] == 1
    loaded = hhme.load(out)
    assert loaded.summary() == whole.summary()
    for table in ("draws", 0):
        assert loaded.to_frame(table).equals(whole.to_frame(table))
    assert hhme.Scenario.load(out / "mode.toml").data[0].escape == whole.mode[ESCAPE]
    assert {file.stem for file in (out / "figures").iterdir()} >= {"data", "posterior"}
    with pytest.raises(hhme.InputError, match="holds a fit with posterior draws"):
        hhme.fit(path, out=out)
    with pytest.raises(hhme.InputError, match="holds a fit of another scenario"):
        hhme.fit(study("1,0,3\n"), out=out, sample=True)


def test_renaming_redraws_a_fit_without_running_it(study, tmp_path):
    scenario, out = hhme.Scenario.load(study()), tmp_path / "fit"
    hhme.fit(scenario, out=out, bands=0, **QUICK)
    jobs = (out / "jobs.jsonl").read_bytes()
    names = {"name": "Renamed", "display_names": {ESCAPE: "Spared"}}
    hhme.fit(scenario.with_values(names), out=out, bands=0, **QUICK)
    assert "Spared" in (out / "report.html").read_text("utf-8")
    assert (out / "jobs.jsonl").read_bytes() == jobs


def test_a_stored_fit_of_format_1_opens():
    fit = hhme.load(Path(__file__).parent / "stored" / "fit-1.nc")
    assert fit.mode[ESCAPE] == pytest.approx(31 / 39, abs=1e-3)
    assert len(fit.to_frame("draws")) == 180 and not fit.converged
    assert fit.to_frame(0)["observed"].tolist() == [30, 6]


def test_the_command(study, capsys):
    path = str(study())
    assert execute(["fit", path, "--json", "--workers", "1", "--bands", "0"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["parameters"][ESCAPE]["mode"] == pytest.approx(31 / 39, abs=1e-3)
    assert execute(["fit", path, "--workers", "1", "--no-profile"]) == 0
    assert "0.7949" in capsys.readouterr().out
    for arguments, words in ([path, "--ess", "9"], "needs --sample"), (["uk"], "no [[data]]"):
        assert execute(["fit", *arguments]) == 2
        assert words in capsys.readouterr().err


def test_ranks_give_what_one_process_does(study):
    path = study()
    done = hhme_command(2, "fit", path, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == hhme.fit(path, workers=1).summary()
