import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import hhme
from hhme import Control, Delay, Flow, Outcome, Trigger
from hhme.project.curve import GAUSS_POINTS
from hhme.project.outcomes import Events

POPULATION = hhme.Population(["young", "old"], [[0, 1], [1, 1], [0, 2]], [3, 4, 3])
BEDS = Outcome("beds", "I", probability=[0.01, 0.2], delay=Delay(4, 2.5), stay=Delay(7, 0.6))


def model_of(*flows, more=()):
    flows = flows or [Flow("I", "R", 0.25)]
    disease = hhme.Disease(
        compartments=["S", "E", "I", *more, "R"],
        infections=[hhme.Infection("S", "E")],
        flows=[Flow("E", "I", 0.5), *flows],
        infectivity={"I": 1.0},
    )
    mixing = hhme.Mixing.uniform(POPULATION)
    return hhme.Model(POPULATION, disease, mixing, beta_int=0.2, beta_ext=0.45)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1.5, 2.5), min_size=1, max_size=4), st.floats(0, 2), st.floats(0, 3))
def test_gammas_of_one_scale_add_their_shapes(logs, log_mean, fixed):
    shapes = 10 ** np.array(logs)
    scale = 10 * 10**log_mean / shapes.sum()
    delays = [Delay(fixed), *(Delay(shape * scale, shape) for shape in shapes)]
    pulse = Events(np.array([0, 2, 1e5]), np.zeros((12, 1)), [(2.0, np.ones(1))])
    truth = stats.gamma(shapes.sum(), 2 + fixed, scale)
    days = np.append(0, truth.mean() * np.array([0.5, 0.9, 1, 1.1, 3, 50]))
    rates, totals = pulse.after(delays, days)
    assert totals[:, 0] == pytest.approx(truth.cdf(days), abs=1e-7)
    assert rates[:, 0] == pytest.approx(truth.pdf(days), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    "delays", [[(6, 0.2)], [(10, 1000), (5, 0.3)], [(0.01, 3), (30, 0.5), (2, 1.7)]]
)
def test_exponential_growth_is_scaled_by_the_laplace_transform(delays):
    edges = np.arange(0, 2501.0, 2)
    rates = np.exp(0.05 * (edges[:-1, None] + 2 * GAUSS_POINTS)).reshape(-1, 1)
    found, totals = Events(edges, rates).after([Delay(*d) for d in delays], np.array([2400.3]))
    factor = np.prod([(1 + 0.05 * mean / shape) ** -shape for mean, shape in delays])
    assert found[0, 0] == pytest.approx(factor * np.exp(0.05 * 2400.3), rel=1e-7)
    assert totals[0, 0] == pytest.approx(found[0, 0] / 0.05, rel=1e-7)


def test_a_rate_that_stops_is_followed_just_after_it_does():
    events = Events(np.array([0, 10, 40.0]), np.repeat([1.0, 0.0], 6)[:, None])
    days, truth = np.array([1e-3, 10, 10.001, 10.5, 40]), stats.gamma(0.3, scale=5 / 0.3)
    rates, totals = events.after([Delay(5, 0.3)], days)
    assert rates[:, 0] == pytest.approx(truth.cdf(days) - truth.cdf(days - 10), rel=1e-6)
    assert totals[-1, 0] == pytest.approx(integrate.quad(truth.cdf, 30, 40)[0], rel=1e-8)


def test_an_erlang_outcome_equals_explicit_compartments():
    chance = np.array([0.05, 0.3])
    explicit = model_of(
        Flow("I", "R", 0.25 * (1 - chance)),
        Flow("I", "W1", 0.25 * chance),
        Flow("W1", "W2", 2 / 5),
        Flow("W2", "H1", 2 / 5),
        Flow("H1", "H2", 2 / 8),
        Flow("H2", "R", 2 / 8),
        more=["W1", "W2", "H1", "H2"],
    )
    outcomes = [
        Outcome("admitted", "R", probability=chance, delay=Delay(5, 2), stay=Delay(8, 2)),
        Outcome("halfway", "admitted", delay=Delay(4, 1)),
    ]
    run = {"start": {"E": 1e-3}, "policies": [Control(between=0.3, start=25, end=40)]}
    result = model_of().project(150, outcomes=outcomes, **run)
    truth = explicit.project(150, times=np.arange(15000) / 100, tolerance=1e-9, **run)
    for of in (None, "young", "old"):
        beds = truth.prevalence("H1", of) + truth.prevalence("H2", of)
        for name, expected in {
            "admitted": 2 / 5 * truth.prevalence("W2", of),
            "admitted.total": truth.cumulative_entries("H1", of),
            "admitted.occupancy": beds,
            "halfway.total": truth.cumulative_entries("H2", of),
        }.items():
            assert result.series(name, of) == pytest.approx(expected[::100], rel=1e-4, abs=1e-9)
    beds = truth.prevalence("H1") + truth.prevalence("H2")
    assert result.peak_occupancy["admitted"] == pytest.approx(beds.max(), rel=1e-5)
    assert result.peak_occupancy_day["admitted"] == pytest.approx(beds.argmax() / 100, abs=0.02)
    assert result.n_states < truth.n_states


def test_figures_do_not_depend_on_the_output_times():
    daily, sparse = (
        model_of().project(2000, prevalence=1e-4, outcomes=[BEDS], times=times)
        for times in (None, [33])
    )
    assert sparse.peak_occupancy == daily.peak_occupancy
    assert sparse.peak_occupancy_day == daily.peak_occupancy_day
    assert sparse.series("beds.occupancy")[0] == pytest.approx(daily.series("beds.occupancy")[33])
    entered = daily.cumulative_entries("I", "old")[-1]
    assert sparse.series("beds.total", "old")[-1] == pytest.approx(0.2 * entered, rel=1e-7)


def test_a_fixed_delay_shifts_the_curve_and_a_fixed_stay_is_a_window():
    result = model_of().project(80, prevalence=1e-3, outcomes=[Outcome("x", delay=4, stay=10)])
    assert result.series("x") == pytest.approx([0] * 4 + [*result.incidence()[:-4]], rel=1e-6)
    total = result.cumulative_infections()
    assert result.series("x.occupancy")[14:] == pytest.approx(total[10:-4] - total[:-14], rel=1e-4)


def test_people_who_move_at_once_count():
    campaign = Flow("S", "R", coverage=hhme.Series([10], [0.6]))
    outcomes = [Outcome("sore", "R", delay=1, stay=Delay(2, 1))]
    model = model_of(Flow("I", "R", 0.25), campaign)
    with pytest.warns(hhme.HhmeWarning):
        result = model.project(30, outcomes=outcomes)
    expected = 0.6 * np.exp(-(result.days - 11) / 2) * (result.days >= 11)
    assert result.series("sore.occupancy") == pytest.approx(expected, abs=1e-8)
    assert result.peak_occupancy["sore"] == pytest.approx(0.6)
    assert result.peak_occupancy_day["sore"] == pytest.approx(11)


@pytest.mark.parametrize(("on", "above"), [("beds.occupancy", 0.004), ("beds", 0.0008)])
def test_a_trigger_on_an_outcome_fires_at_its_thresholds(on, above):
    control = Control(between=0.1, trigger=Trigger(on, above, above / 2), label="lockdown")
    run = {"prevalence": 1e-4, "outcomes": [BEDS]}
    days = model_of().project(200, policies=[control], **run).triggered["lockdown"]
    assert len(days) >= 3
    ends = [*days[1::2], None]
    dated = [Control(between=0.1, start=a, end=b) for a, b in zip(days[::2], ends, strict=False)]
    replay = model_of().project(200, policies=dated, times=days, tolerance=1e-9, **run)
    assert replay.series(on)[:-1] == pytest.approx(np.resize([above, above / 2], len(days)), 1e-4)


def test_a_checkpoint_resumes_a_trigger_and_knows_what_it_watched(tmp_path):
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    control = Control(between=0.1, trigger=Trigger("beds.occupancy", 0.004, 0.002), label="c")
    run = {"days": 120, "prevalence": 1e-4, "policies": [control]}
    saved = {**run, "checkpoint": tmp_path, "checkpoint_every": 0}
    with pytest.raises(KeyboardInterrupt):
        model_of().project(outcomes=[BEDS], progress=stop, **saved)
    with pytest.raises(hhme.CheckpointError, match="controls"):
        model_of().project(outcomes=[Outcome("beds", "I", stay=3)], **saved)
    resumed = model_of().project(outcomes=[BEDS], **{**saved, "checkpoint_every": 600})
    whole = model_of().project(outcomes=[BEDS], **run)
    assert resumed.triggered["c"] == pytest.approx(whole.triggered["c"], abs=1e-3)
    assert resumed.series("beds.occupancy") == pytest.approx(whole.series("beds.occupancy"), 1e-4)


@pytest.mark.parametrize(
    ("outcomes", "words"),
    [
        (lambda: [Outcome("a", "b"), Outcome("b")], "listed after its source"),
        (lambda: [Outcome("a"), Outcome("a")], "already in use"),
        (lambda: [Outcome("I")], "already in use"),
        (lambda: [Outcome("r_t")], "already in use"),
        (lambda: [Outcome("a.b")], "has a dot"),
        (lambda: [Outcome("a", "infection")], "did you mean 'infections'"),
        (lambda: [Outcome("a", "S")], "nobody arrives"),
        (lambda: [Outcome("a", probability=[0.1] * 3)], "3 values"),
        (lambda: [Outcome("a", probability=1.5)], "at most 1"),
        (lambda: [Outcome("a", delay={"mean": 3})], "mean and shape"),
        (lambda: [Outcome("a", delay=Delay(3, 0))], "shape"),
        (lambda: [Outcome("a", stay=0)], "occupies nothing"),
        (lambda: Outcome("a"), "must be a list"),
    ],
)
def test_bad_outcomes_are_refused(outcomes, words):
    with pytest.raises(hhme.InputError, match=words):
        model_of().project(10, prevalence=1e-3, outcomes=outcomes())
