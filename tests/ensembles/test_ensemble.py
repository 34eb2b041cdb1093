"""Ensembles: their draws, curves, bands and chances, and their folders."""

import dataclasses
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hhme
from hhme import Distribution
from hhme.report.data import curves
from hhme.report.data.spread import spread
from hhme.report.views import canvas
from hhme.sweeps import process_workers
from hhme.sweeps.draws import drawn
from hhme.sweeps.draws_file import read_draws
from report.runs import contents, read_csv, small_scenario
from scenario_texts import command

DOUBLING, LATENT, BETWEEN = (
    "transmission.doubling_time",
    "disease.latent_days",
    "controls.0.between",
)
UNCERTAIN = {
    DOUBLING: Distribution("uniform", low=3, high=6),
    LATENT: Distribution("gamma", mean=2, shape=20),
}
BEDS = {"name": "beds", "from": "infections", "probability": [0.01, 0.05], "stay": 7}


def scenario(**values):
    own = {"run.days": 40, "run.start_date": "2021-01-01", "population.people": 1e6}
    return small_scenario(**{**own, "outcomes": [BEDS], "uncertain": UNCERTAIN, **values})


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble") / "out"
    return folder, hhme.ensemble(scenario(), 32, seed=3, out=folder, workers=1)


@pytest.fixture(scope="module")
def ensemble(saved):
    return saved[1]


def assert_same_numbers(a, b):
    pd.testing.assert_frame_equal(a.to_frame(), b.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(a.to_frame("bands"), b.to_frame("bands"), check_exact=True)
    assert_array_equal(a.series("I", "adults"), b.series("I", "adults"))


def test_each_draw_is_the_run_of_its_values(ensemble):
    assert_allclose(ensemble.values("growth_rate"), math.log(2) / ensemble.draws[DOUBLING], 1e-8)
    for draw in (0, 31):
        run = scenario().with_values({key: x[draw] for key, x in ensemble.draws.items()}).run()
        assert set(run.series_names) - set(ensemble.series_names) == {"incidence"}
        for name in run.series_names:
            assert_allclose(ensemble.series(name)[draw], run.series(name), 1e-5, 1e-12)
        found = ensemble.series("beds.occupancy", "children", people=True)[draw]
        assert_allclose(found, run.series("beds.occupancy", "children", people=True), 1e-6, 1e-9)


def test_bands_and_chances_follow_the_closed_form():
    """Nobody is infected, so cases only recover: I = 0.1 exp(-rate t), with a uniform rate."""
    flows = [{"from": "I", "to": "R", "rate": 1}]
    disease = {"compartments": list("SIR"), "flows": flows, "infectivity": {"I": 1}}
    decay = hhme.Scenario.from_dict(
        {
            "format": 1,
            "population": {"sizes": [1, 1]},
            "disease": {**disease, "infection": {"from": "S", "to": "I"}},
            "transmission": {"beta_int": 0, "beta_ext": 0},
            "start": {"shares": {"I": 0.1}},
            "run": {"days": 5},
            "uncertain": {"disease.flows.0.rate": Distribution("uniform", low=0.1, high=0.3)},
        }
    )
    found = hhme.ensemble(decay, 128, workers=1)
    bands, days = found.bands("I", intervals=0.9), np.arange(6)
    for column, rate in (("median", 0.2), ("low_90", 0.29), ("high_90", 0.11)):
        assert_allclose(bands[column], 0.1 * np.exp(-rate * days), rtol=0.01)
    assert_allclose(bands["mean"][5], 0.1 * (math.exp(-0.5) - math.exp(-1.5)), rtol=1e-3)
    assert found.chance("R", 0.1 * (1 - math.exp(-0.25 * 5))) == 0.25


def test_a_peak_between_the_output_times_counts(ensemble):
    sparse = hhme.ensemble(
        scenario(**{"run.times": [0], "controls": [{"start": 9, "between": 0}]}), 4, workers=1
    )
    threshold = 1.01 * sparse.series("I").max()
    assert sparse.values("peak.I").max() > threshold
    assert sparse.chance("I", threshold) == (sparse.values("peak.I") > threshold).mean()
    beds = np.median(ensemble.values("people.outcomes.beds.peak_occupancy"))
    assert ensemble.chance("beds.occupancy", beds, people=True) == 0.5
    with pytest.warns(hhme.HhmeWarning, match="per person"):
        assert ensemble.chance("beds.occupancy", beds) == 0


@given(st.lists(st.floats(-1e6, 1e6) | st.just(math.nan), min_size=1), st.floats(0.01, 1))
def test_spread_agrees_with_numpy(values, interval):
    found, known = spread(np.array(values), [interval]), [x for x in values if x == x]
    shares = [0.5, (1 - interval) / 2, (1 + interval) / 2]
    expected = [*np.quantile(known, shares), np.mean(known)] if known else [math.nan] * 4
    assert_allclose(list(found.values()), [*expected, len(known)], atol=1e-6)


def test_draws_are_stratified_seeded_and_blind_to_policies():
    unit = Distribution("uniform", low=0, high=1)
    found = drawn({LATENT: unit, DOUBLING: unit}, 64, "sobol", 1)
    assert len(set(zip(*((8 * x).astype(int) for x in found.values()), strict=True))) == 64
    for sampling in ("sobol", "random"):
        few = drawn({LATENT: unit, DOUBLING: unit}, 10, sampling, 1)
        more = drawn({BETWEEN: unit, DOUBLING: unit, LATENT: unit}, 50, sampling, 1)
        assert all((more[key][:10] == few[key]).all() for key in few)
        assert (drawn({LATENT: unit}, 10, sampling, 2)[LATENT] != few[LATENT]).all()


@pytest.mark.parametrize("fork", [False, True])
def test_workers_give_the_same_bits(ensemble, fork, monkeypatch):
    if not fork:
        monkeypatch.setattr(process_workers, "can_fork", lambda: False)
    monkeypatch.setattr(curves, "_BYTES_AT_ONCE", 30_000)
    monkeypatch.setattr(curves, "_BYTES_IN_MEMORY", 30_000)
    assert_same_numbers(ensemble, hhme.ensemble(scenario(), 32, seed=3, workers=2))


def test_the_folder_has_tables_figures_and_a_dataset(saved):
    folder, ensemble = saved
    loaded = hhme.load(folder)
    assert_same_numbers(ensemble, loaded)
    assert (loaded.policies, loaded.seed) == (scenario().run().policies, 3)
    swept = hhme.sweep(scenario(), {DOUBLING: [3], LATENT: [2]}).to_frame()
    assert list(read_csv(folder / "draws.csv")[0]) == list(swept)
    assert {"figures/I.png", "figures/beds_occupancy.png"} <= set(contents(folder))
    beds = ensemble.series("beds.occupancy", "adults", people=True)
    bands = pd.read_csv(folder / "bands.csv").query("series == 'beds.occupancy'")
    assert_allclose(bands[bands["class"] == "adults"].people_high_95, np.quantile(beds, 0.975, 0))
    data = loaded.to_xarray(curves=True).sel(series="I", among="children")
    assert_allclose(data.bands.sel(statistic="median"), data.curves.median("draw"))
    assert_array_equal(data.curves, ensemble.series("I", "children"))
    with canvas.for_files():
        [ax] = loaded.plot("beds.occupancy", "adults", people=True, threshold=99).axes
    assert_allclose(ax.lines[0].get_ydata(), np.median(beds, 0))
    assert DOUBLING in loaded._repr_html_()


def test_the_first_stored_format_opens():
    stored = hhme.load(Path(__file__).parent / "stored/ensemble-1")
    assert stored.draws["start.prevalence"].tolist() == [0.01, 0.02, 0.04]
    assert_allclose(1 - stored.series("S")[:, 0], [0.01, 0.02, 0.04])
    assert_allclose(stored.to_xarray().bands.sel(series="S", statistic="median", day=0), 0.98)


def test_a_stopped_or_damaged_ensemble_resumes_to_the_same_files(saved, tmp_path):
    def stop(share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hhme.ensemble(scenario(), 32, seed=3, out=tmp_path, workers=1, progress=stop)
    with pytest.raises(hhme.InputError, match="unfinished ensemble"):
        hhme.load(tmp_path)
    (tmp_path / "curves.bin").write_bytes((tmp_path / "curves.bin").read_bytes()[:-9])
    shares = []
    hhme.ensemble(tmp_path, 32, seed=3, out=tmp_path, workers=2, progress=shares.append)
    assert shares[0] == 12 / 32
    for name in ("draws.csv", "bands.csv"):
        assert (tmp_path / name).read_bytes() == (saved[0] / name).read_bytes()
    (tmp_path / "curves.bin").write_bytes(b"")
    with pytest.raises(hhme.InputError, match=r"curves\.bin is damaged"):
        hhme.load(tmp_path).series("I")


def test_other_draws_are_not_resumed(saved):
    before = contents(saved[0])
    for draws, seed in ((33, 3), (32, 4)):
        with pytest.raises(hhme.InputError, match="an ensemble of another"):
            hhme.ensemble(scenario(), draws, seed=seed, out=saved[0])
    with pytest.raises(hhme.InputError, match="already holds an ensemble"):
        hhme.sweep(scenario(), {DOUBLING: [3]}, out=saved[0])
    hhme.ensemble(scenario(), 32, seed=3, out=saved[0])
    assert contents(saved[0]) == before


def test_failed_draws_are_counted_and_kept():
    with pytest.warns(hhme.HhmeWarning, match="1 of 4 draws failed.*latent_days"):
        found = hhme.ensemble(scenario(), table={LATENT: [1, -1, 2, 3]}, workers=1)
    assert found.to_frame().status.tolist() == ["ok", "failed", "ok", "ok"]
    assert set(found.bands("I").draws) == {3}
    assert "1 of 4 draws failed" in found.summary()["cautions"][0]
    with pytest.warns(hhme.HhmeWarning, match="from 0.75 to 1"):
        assert found.chance("I", 0) == 1
    with pytest.raises(hhme.InputError, match="every draw failed"):
        hhme.ensemble(scenario(), table={LATENT: [-1]})


def test_a_warning_names_the_first_draw_that_raised_it():
    table = {"transmission.sitp.1": [0.25, 0.25, 0.7, 0.25, 0.6, 0.7]}
    with pytest.warns(hhme.HhmeWarning):
        found = hhme.ensemble(scenario(uncertain=None), table=table, workers=1).warnings
    ends = [text.partition("for a target of ")[2] for text in found if "size 3" in text]
    assert ends == ["0.700 (first in draw 2)", "0.600 (first in draw 4)"]


@pytest.mark.parametrize("sampling", ["sobol", "random", "saltelli"])
def test_the_order_of_the_keys_does_not_change_the_draws(sampling):
    one = drawn(UNCERTAIN, 4, sampling, 1)
    other = drawn(dict(reversed(UNCERTAIN.items())), 4, sampling, 1)
    for key in UNCERTAIN:
        assert_array_equal(one[key], other[key])


def test_a_fit_in_memory_gives_its_draws():
    stored = hhme.load(Path(__file__).parents[1] / "fit/stored/fit-1.nc")
    draws = {"chain": np.arange(2), DOUBLING: np.array([3.0, 5.0])}
    fit = dataclasses.replace(stored, parameters={DOUBLING: {}}, draws=draws, converged=True)
    found = hhme.ensemble(scenario(), table=fit, workers=1)
    assert_allclose(found.values("growth_rate"), math.log(2) / draws[DOUBLING])
    with pytest.raises(hhme.InputError, match="sample=True"):
        hhme.ensemble(scenario(), table=dataclasses.replace(fit, draws=None))


def test_the_draws_of_an_unconverged_fit_come_with_a_warning(tmp_path):
    stored = hhme.load(Path(__file__).parents[1] / "fit/stored/fit-1.nc")
    fit = dataclasses.replace(stored, converged=False)
    fit.save(tmp_path / "fit")
    for table in (fit, tmp_path / "fit", tmp_path / "fit/draws.csv"):
        with pytest.warns(hhme.HhmeWarning, match="did not converge"):
            assert list(read_draws(table)[0]) == list(fit.parameters)


def test_draws_come_from_files_ensembles_and_fits(saved, tmp_path):
    folder, ensemble = saved
    first = ensemble.values("peak.I")[:2]
    frame = ensemble.to_frame()[list(UNCERTAIN)]
    frame.to_csv(tmp_path / "own.csv", index=False)
    frame.assign(chain=1).to_csv(tmp_path / "draws.csv", index=False)
    shutil.copy(folder / "scenario.toml", tmp_path)
    for table in (frame, ensemble, folder, folder / "draws.csv", tmp_path / "own.csv", tmp_path):
        found = hhme.ensemble(scenario(uncertain=None), 2, table=table, workers=1)
        assert_array_equal(found.values("peak.I"), first)
    manifest = json.loads((folder / "hhme.json").read_text()) | {"kind": "fit", "files": {}}
    (tmp_path / "hhme.json").write_text(json.dumps(manifest))
    assert_array_equal(hhme.ensemble(tmp_path, 2, workers=1).values("peak.I"), first)
    (tmp_path / "draws.csv").unlink()
    with pytest.raises(hhme.InputError, match="--sample"):
        hhme.ensemble(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LATENT}\n1\nx", r"line 3 \(disease.latent_days\): 'x' is not"),
        (f"{LATENT},{DOUBLING}\n1,\n", "line 2.*'' is not"),
        (f"{LATENT}\n1,5", "line 2: 2 cells"),
        (f"{LATENT},{LATENT}\n1,2", "twice"),
        ("disease.latent\n1", "column 'disease.latent'.*latent_days"),
        (f"{DOUBLING},transmission.r_star\n3,2", "same thing"),
        ("run.days\n3", "same days"),
        (LATENT, "a row for each draw"),
    ],
)
def test_faulty_tables_are_refused(tmp_path, text, message):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(hhme.InputError, match=message):
        hhme.ensemble(scenario(), table=tmp_path / "own.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": 0}, "at least 1"),
        ({"draws": {LATENT: [1]}}, "as `table`"),
        ({"seed": -1}, "at least 0"),
        ({"sampling": "sobel"}, "sobol"),
        ({"table": {LATENT: [1]}, "sensitivity": True}, "only one"),
        ({"table": {LATENT: [1]}, "draws": 2}, "has 1 draws"),
        ({"table": {LATENT: [1], DOUBLING: [1, 2]}}, "same number"),
        ({"table": {LATENT: [1, None]}}, "draw 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(hhme.InputError, match=message):
        hhme.ensemble(scenario(), **arguments)


def test_the_command_gives_intervals_and_chances(saved):
    folder, ensemble = saved
    words = "ensemble", folder, "--draws", 32, "--seed", 3, "--out", folder
    beds = np.quantile(ensemble.values("people.outcomes.beds.peak_occupancy"), 0.75)
    threshold = "--threshold", f"people.beds.occupancy={beds}"
    done = command(*words, *threshold)
    assert "8 of 32" in done.out
    assert "32 of 32 draws done (32 in an earlier run)" in done.out
    found = json.loads(command(*words, *threshold, "--json").out)
    assert found["thresholds"][0]["chance"] == 0.25
    assert found["figures"]["r_star"]["median"] == pytest.approx(
        np.median(ensemble.values("r_star"))
    )
    for wrong, cause in (("bed.occupancy=1", "beds.occupancy"), ("I", "NAME=NUMBER")):
        done = command(*words, "--threshold", wrong)
        assert (done.status, cause in done.err) == (2, True)
    assert "nothing is uncertain" in command("ensemble", "uk").err


def test_a_policy_is_compared_draw_by_draw(saved, tmp_path):
    folder = saved[0]
    policy = scenario(uncertain={**UNCERTAIN, BETWEEN: Distribution("uniform", low=0, high=0.2)})
    stricter = hhme.ensemble(policy, 32, seed=3, workers=1)
    comparison = hhme.compare({"mild": folder, "strict": stricter})
    values = {key: x[5] for key, x in stricter.draws.items()}
    runs = [scenario().with_values(values | change).run() for change in ({BETWEEN: 0.5}, {})]
    averted = comparison.averted()["strict"]
    assert averted[5] == pytest.approx(list(hhme.compare(runs).averted().values())[1], rel=1e-6)
    row = comparison.to_frame().set_index("figure").loc["people.cumulative_infections"]
    assert_allclose([row.low_95, row.high_95], 1e6 * np.quantile(averted, [0.025, 0.975]))
    assert row.chance == 1
    done = command("compare", folder, folder, "--out", tmp_path / "out")
    assert (done.status, "0 to 0" in done.out) == (0, True)
    assert {"comparison.csv", "figures/averted_infections.png"} <= set(contents(tmp_path / "out"))


def test_only_the_same_draws_are_paired():
    def run(draws=2, seed=0, **values):
        return hhme.ensemble(scenario(**values), draws, seed=seed, workers=1)

    baseline = run()
    for other, message in (
        (run(seed=1), "differ in transmission.doubling_time"),
        (run(3), "2 and 3 draws"),
        (run(uncertain={LATENT: UNCERTAIN[LATENT]}), "only one of .* draws transmission"),
        (run(**{"run.days": 41}), "different periods"),
        (scenario().run(), "single run"),
    ):
        with pytest.raises(hhme.InputError, match=message):
            hhme.compare(baseline, other)
    with pytest.warns(hhme.HhmeWarning, match=r"more than its policies: \[start\]"):
        hhme.compare(baseline, run(**{"start.prevalence": 2e-3}))
