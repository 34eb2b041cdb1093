"""The simulator against closed forms, with no ODE in sight."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme.plugin.sampling import round_fairly
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_ibm import simulate
from validators.small import SEIR, model, sir


def near(share, expected, trials):
    return abs(share - expected) < 4 * math.sqrt(expected * (1 - expected) / trials)


def test_outbreaks_in_households_of_three_follow_the_chain():
    beta, households = 0.8, 60_000
    run = simulate(sir(3, beta), 60, households=households, prevalence=1 / 3)
    alone = 1 / (1 + 2 * beta)
    two = (1 - alone) / (1 + beta) ** 2
    for share, expected in zip(run.outbreaks[0, 3], [0, alone, two, 1 - alone - two], strict=True):
        assert share == expected or near(share, expected, households)


def test_a_population_of_two_is_not_a_mean_field():
    runs = simulate(sir(1, 0, 3.0), 40, households=2, runs=800, start={"I": 0.5}, times=[0])
    lone = runs.prevalence("I")[:, 0] == 0.5
    assert near((runs.prevalence("R")[lone, -1] == 1).mean(), 1.5 / 2.5, lone.sum())


def test_one_case_dies_out_with_the_chance_one_over_r():
    runs = simulate(sir(1, 0, 2.5), 40, households=500, runs=800, prevalence=0.002, times=[0])
    lone = runs.prevalence("I")[:, 0] == 0.002
    assert near((runs.prevalence("R")[lone, -1] < 0.2).mean(), 1 / 2.5, lone.sum())


@pytest.mark.parametrize(
    ("imports", "exposure"),
    [
        (0.05, 0.5),
        (hhme.ImportSeries([2.5, 6], [0.1, 0.02]), 0.35 + 0.08),
        (hhme.ImportSeries(["2020-12-03", "2020-12-07"], [0, 0.1], "linear"), 0.2 + 0.4),
        (hhme.ImportSeries([-10, 10], [0.2, 0], "linear"), 0.5),
        (lambda day: 0.1 * math.sin(math.pi * day / 10), 2 / math.pi),
    ],
)
def test_imports_infect_at_their_integrated_rate(imports, exposure):
    run = simulate(sir(1), 10, imports=imports, start_date="2020-12-01", times=[])
    assert near(run.prevalence("S")[0, -1], math.exp(-exposure), 100_000)


@pytest.mark.parametrize(("uptake", "max_size", "met"), [(1, None, 1), (0.4, 2, 0.4), (1, 1, 0)])
def test_lone_people_infect_their_bubble_partners_only(uptake, max_size, met):
    bubbles = TemporaryBubbles(
        start=0, days=1, households=2, uptake=uptake, max_size=max_size, guest_scale=0.5
    )
    run = simulate(sir(1, 4.0), 5, prevalence=0.3, policies=[bubbles])
    expected = met * 0.7 * 0.3 * 2 / 3 * (1 - math.exp(-3))
    assert run.cumulative_infections()[0, -1] == pytest.approx(expected, rel=0.04, abs=0)
    assert run.outbreaks.shape == (1, 2, 2)


def test_support_bubbles_merge_real_households():
    bubbles = SupportBubbles(uptake=0.25, eligible={"class": "all", "at_most": 1})
    run = simulate(sir(1, 1.0, 1.0), 1, households=400, policies=[bubbles])
    assert run.outbreaks[0].sum(axis=1) == pytest.approx([0, 2 / 3, 1 / 3])


@given(st.integers(1, 300), st.integers(2, 5), st.floats(0, 1), st.integers(0, 99))
@pytest.mark.filterwarnings("ignore:the start gives")
def test_people_are_conserved_and_infections_counted(households, size, uptake, seed):
    bubbles = TemporaryBubbles(start=1, days=2, households=size, uptake=uptake, repeat=2)
    runs = simulate(
        model(), 8, households=households, runs=2, seed=seed, prevalence=0.1, policies=[bubbles]
    )
    by_class = runs.shares.sum(axis=3)
    assert by_class == pytest.approx(np.broadcast_to(by_class[:, :1], by_class.shape))
    assert runs.shares.min() >= 0
    susceptible = runs.prevalence("S")
    assert runs.cumulative_infections() == pytest.approx(susceptible[:, :1] - susceptible)


@given(st.lists(st.floats(0, 50), min_size=1, max_size=20), st.integers(0, 99))
def test_fair_rounding_keeps_each_number_and_the_sum(expected, seed):
    rounded = round_fairly(np.array(expected), np.random.default_rng(seed))
    assert (abs(rounded - expected) <= 1).all()
    assert abs(rounded.sum() - sum(expected)) <= 1


def test_the_seed_alone_decides():
    def shares(seed, threads):
        settings = {"households": 2000, "runs": 5, "prevalence": 0.01}
        return simulate(model(), 20, seed=seed, threads=threads, **settings).shares

    assert np.array_equal(shares(1, 1), shares(1, 3))
    assert not np.array_equal(shares(1, 1), shares(2, 1))


def test_error_shrinks_with_the_root_of_the_households():
    ode, sizes = model().project(30, prevalence=0.05).prevalence("R"), [250, 1000, 4000, 16_000]
    errors = []
    for households in sizes:
        runs = simulate(model(), 30, households=households, runs=120, prevalence=0.05)
        errors.append(np.sqrt(np.mean((runs.prevalence("R") - ode) ** 2)))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.08)


def test_intervals_progress_and_plot(tmp_path):
    disease = SEIR.extend([r"$\nothing$"], [hhme.Flow("R", r"$\nothing$", 0.1)])
    done = []
    runs = simulate(
        model(disease), 20, households=2000, runs=20, prevalence=0.02, progress=done.append
    )
    assert done == sorted(done) and done[-1] == 1
    ode = model(disease).project(20, prevalence=0.02)
    low, median, high = runs.interval("R", of="old")[:, -1]
    assert low < median < high and low < ode.prevalence("R", "old")[-1] < high
    figure = runs.plot(ode)
    figure.savefig(tmp_path / "runs.png")
    assert len(figure.axes) == 5


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"households": 0}, "households must be from 1"),
        ({"runs": 2.5}, "runs must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"days": math.nan}, "days must be above 0"),
        ({"days": "2020-12-25"}, "needs a start_date"),
        ({"times": [3, 2]}, "times must increase"),
        ({"imports": [1, 2, 3]}, "imports must be a number, or one for each"),
        ({"imports": lambda day: -1}, "not negative"),
        ({"policies": ["lockdown"]}, "hhme.Policy"),
        ({"model": model(beta_ext=None)}, "needs beta_int and beta_ext"),
        (
            {"policies": [TemporaryBubbles(start=day, days=2, households=2) for day in (0, 1)]},
            "overlap",
        ),
    ],
)
def test_bad_input_is_refused(wrong, message):
    with pytest.raises(hhme.InputError, match=message):
        simulate(**{"model": model(), "days": 5, "households": 10} | wrong)


def test_a_regrouping_of_a_third_party_is_refused():
    class Dormitories(TemporaryBubbles):
        def regroupings(self, space):
            return super().regroupings(space)[:1]

    with pytest.raises(hhme.InputError, match="cannot be simulated"):
        simulate(model(), 5, policies=[Dormitories(start=1, days=1, households=2)])
