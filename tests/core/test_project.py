import datetime
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import hhme
from brute import Brute
from hhme import Control, Flow
from models import CONTACTS, DISEASES, FAMILIES, SITP, families, random_models, uk

ALONE = hhme.Population(["people"], [[1]], [1])
SHARE = {"rtol": 3e-5, "atol": 1e-9}


def assert_follows(result, brute, solution, tolerance=SHARE):
    states = solution(result.days).T
    grouped = np.array(
        [np.isin(brute.names, members) for members in brute.model.disease.reported.values()]
    )
    assert_allclose(result.shares, [brute.by_class(x) @ grouped.T for x in states], **tolerance)
    people = np.maximum(brute.model.population.class_means, 1e-300)
    assert_allclose(result.infection_totals, states[:, len(brute.states) :] / people, **tolerance)


@pytest.mark.parametrize("name", DISEASES)
def test_projections_match_brute_force(name):
    model = families(DISEASES[name])
    brute = Brute(model)
    solution = brute.solve(brute.spread(model.start(1e-3, 0.05)), 0, 80)
    result = model.project(80, prevalence=1e-3, immunity=0.05)
    assert_follows(result, brute, solution)

    slopes = (solution(result.days + 1e-5) - solution(result.days - 1e-5))[-2:].T / 2e-5
    assert_allclose(result.infection_rates, slopes / FAMILIES.class_means, rtol=3e-4, atol=1e-8)
    well = brute.view.count(model.disease.susceptible) == brute.view.count()
    assert result.households_infected == approx(solution(80)[:-2] @ ~well, rel=3e-5)
    watched = model.disease.infectious[0].split(".")[0]
    people = brute.view.count(watched) / FAMILIES.mean_size
    top = minimize_scalar(lambda day: -solution(day)[:-2] @ people, bounds=(0, 80))
    assert result.peak[watched] == approx(-top.fun, rel=3e-5)
    assert result.peak_day[watched] == approx(top.x, abs=0.005)


@given(random_models())
def test_random_projections_match_brute_force_and_conserve_mass(model):
    brute = Brute(model)
    solution = brute.solve(brute.spread(model.start(1e-4)), 0, 12)
    assert_follows(
        model.project(12, prevalence=1e-4), brute, solution, {"rtol": 1e-4, "atol": 1e-9}
    )
    kept = model.project(12, prevalence=1e-4, times=[0, 5], keep_distributions=True).distributions
    mass = np.add.reduceat(kept, model.space.offsets[:-1], axis=1)
    assert_allclose(mass, np.tile(model.population.shares, (3, 1)), rtol=1e-12)
    assert kept.min() > -1e-9


def test_uk_conserves_each_composition_and_stays_positive():
    model = uk()
    kept = model.project(90, prevalence=1e-5, keep_distributions=True).distributions
    mass = np.add.reduceat(kept, model.space.offsets[:-1], axis=1)
    assert_allclose(mass, np.tile(model.population.shares, (91, 1)), rtol=1e-12)
    assert kept.min() > -1e-10


def test_households_of_one_give_the_plain_seir_equations():
    def seir(_, x):
        new = 0.4 * x[0] * x[2]
        return [-new, new - x[1] / 1.16, x[1] / 1.16 - x[2] / 9.64, x[2] / 9.64]

    result = hhme.Model(ALONE, hhme.seir(), beta_int=1, beta_ext=0.4).project(150, prevalence=1e-6)
    start = [1 - 1e-6, 1e-6, 0, 0]
    plain = solve_ivp(seir, (0, 150), start, "DOP853", result.days, rtol=1e-12, atol=1e-18)
    assert_allclose(result.shares[:, 0], plain.y.T, **SHARE)


def test_identical_classes_lump_to_one():
    census = hhme.Population.named("england-wales-2011").truncate(max_size=5)
    split = census.split_class("adults", "vulnerable", 0.3)
    lumped = census.merge_classes({"people": ["children", "adults"]})
    results = [
        hhme.Model(population, hhme.sepir(), hhme.Mixing.uniform(population))
        .calibrate(sitp=SITP, doubling_time=3)
        .project(70, prevalence=1e-4, immunity=0.05)
        for population in (lumped, census, split)
    ]
    for other in results[1:]:
        assert other.beta_ext == approx(results[0].beta_ext, rel=1e-8)
        assert other.final == approx(results[0].final, rel=1e-6)
        assert_allclose(other.outbreak_sizes, results[0].outbreak_sizes, atol=1e-6)


def test_splitting_a_class_and_its_contacts_changes_nothing():
    whole = uk(4)
    split = hhme.Model(
        whole.population.split_class("adults", "vulnerable", 0.1),
        whole.disease,
        whole.mixing.split_class("adults", "vulnerable", 0.1),
    ).calibrate(sitp=SITP, doubling_time=3)
    assert split.beta_ext == approx(whole.beta_ext, rel=1e-8)
    finals = [model.project(60, prevalence=1e-4).final_by_class for model in (whole, split)]
    assert finals[1]["vulnerable"] == approx(finals[0]["adults"], rel=1e-6)


@pytest.mark.parametrize("rate", [0.231, 0.05, -0.02])
def test_the_equations_grow_at_the_calibrated_rate_from_a_tiny_prevalence(rate):
    result = uk().calibrate(growth_rate=rate).project(160 if rate < 0.1 else 45, prevalence=1e-12)
    for series in (result.prevalence("I"), result.incidence()):
        assert np.log(series[-1] / series[-4]) / 3 == approx(rate, rel=1e-5)


def test_a_waning_model_reaches_its_endemic_state():
    disease = hhme.sir(infectious_days=5).extend(flows=[Flow("R", "S", mean_days=30)])
    alone = hhme.Model(ALONE, disease, beta_int=0, beta_ext=0.5).project(1500, prevalence=1e-3)
    assert alone.final == approx({"S": 0.4, "I": 0.6 * 5 / 35, "R": 0.6 * 30 / 35}, rel=1e-6)
    assert alone.incidence()[-1] == approx(0.6 / 35, rel=1e-5)

    model = families(DISEASES["waning"])
    result = model.project(1500, prevalence=1e-3, times=[], keep_distributions=True)
    end = np.maximum(result.distributions[-1], 0)
    assert result.final["I"] > 0.1
    assert abs(end @ (model.q_int + model.q_ext(end))).sum() < 1e-7


@pytest.mark.parametrize("wanes", [False, True])
@pytest.mark.parametrize("minutes", [5, 0.01])
def test_a_stage_of_minutes_beside_one_of_weeks(minutes, wanes):
    disease = hhme.seir(latent_days=minutes / 1440, infectious_days=21)
    disease = disease.extend(flows=[Flow("R", "S", mean_days=60)] if wanes else [])
    model = hhme.Model(
        FAMILIES.truncate(max_size=2), disease, CONTACTS, beta_int=0.1, beta_ext=0.03
    )
    brute, steps = Brute(model), []
    solution = brute.solve(brute.spread(model.start(1e-4)), 0, 100, method="Radau", atol=1e-14)
    result = model.project(100, prevalence=1e-4, progress=steps.append)
    assert_follows(result, brute, solution, {"rtol": 1e-4, "atol": 1e-9})
    assert len(steps) < 2000  # explicit steps would number 10,000 or 5 million


def test_dated_controls_multiply_and_restart_the_integration():
    model = families(hhme.sepir())
    brute = Brute(model)
    state = brute.spread(model.start(1e-3))
    for period in (
        (0, 4.5, 1, 1),
        (4.5, 10, 0.5, 0.8),
        (10, 12.25, 0.5, 0.2),
        (12.25, 30, 1, 0.25),
    ):
        state = brute.solve(state, *period)(period[1])
    controls = [
        Control(start=4.5, end=12.25, within=0.5, between=0.8),
        Control(start=10, between=0.25),
        Control(start=31, between=0),
    ]
    result = model.project(30, prevalence=1e-3, policies=controls)
    assert_allclose(result.shares[-1], brute.by_class(state), **SHARE)
    assert_allclose(result.infection_totals[-1], state[-2:] / FAMILIES.class_means, **SHARE)
    assert result.growth_rate == model.growth_rate


def test_a_standing_control_changes_the_growth_and_the_start():
    model = families(hhme.sepir())
    result = model.project(30, prevalence=1e-3, policies=[Control(within=0.5, between=0.25)])
    changed = families(hhme.sepir(), beta_int=0.05, beta_ext=0.01).project(30, prevalence=1e-3)
    assert (result.growth_rate, result.r_star) == approx((changed.growth_rate, changed.r_star))
    assert_allclose(result.shares, changed.shares, rtol=1e-9)
    assert (result.beta_int, result.beta_ext) == (0.1, 0.04)


def test_calendar_dates_are_days_from_the_start_date():
    model, date = families(hhme.seir()), datetime.date
    by_date = model.project(
        date(2020, 3, 20),
        prevalence=1e-3,
        start_date="2020-02-20",
        policies=[Control(start=date(2020, 3, 1), end="2020-03-11", between=0.1)],
    )
    by_day = model.project(29, prevalence=1e-3, policies=[Control(start=10, end=20, between=0.1)])
    assert_allclose(by_date.shares, by_day.shares, rtol=1e-14)
    assert by_date.policies[0][1:] == (10, 20)


@pytest.mark.parametrize(
    ("imports", "exposure"),
    [
        (0.002, 0.002 * 20),
        (hhme.ImportSeries([3, 5.5, 9], [0.01, 0.002, 0]), 0.01 * 2.5 + 0.002 * 3.5),
        (hhme.ImportSeries([-2, 2, 10], [0, 0.004, 0.001], "linear"), 0.006 + 0.02 + 0.01),
        (lambda day: 1e-3 * (1 + np.sin(day)), 1e-3 * (21 - np.cos(20))),
        (lambda day: 0.01 * (7.3 <= day < 8.3), 0.01),
    ],
)
@pytest.mark.parametrize("latent_days", [1.16, 1e-4])
def test_imports_alone_infect_by_their_integral(imports, exposure, latent_days):
    model = families(hhme.seir(latent_days=latent_days), beta_int=0, beta_ext=0)
    result = model.project(20, imports=imports)
    assert result.cumulative_infections()[-1] == approx(-np.expm1(-exposure), rel=3e-5)
    assert result.final["S"] == approx(np.exp(-exposure), rel=1e-6)


def test_tiny_imports_start_an_epidemic_from_nothing():
    model = families(DISEASES["vaccinated"])
    brute = Brute(model)
    start = brute.spread(model.start())
    solution = brute.solve(start, 0, 60, imports=lambda day: [1e-9, 0], atol=1e-22)
    assert_follows(
        model.project(60, imports=[1e-9, 0]), brute, solution, {"rtol": 1e-4, "atol": 1e-13}
    )


def test_with_no_infection_nothing_happens():
    result = families(hhme.seir()).project(10)
    assert (result.final["S"], result.peak["I"], result.households_infected) == (approx(1), 0, 0)
    assert result.secondary_attack_ratio() == {}


def test_dated_flows_act_only_in_their_period_and_are_counted():
    disease = hhme.seir().extend(["V"], [Flow("S", "V", [0, 0.1], start=5, end=12)])
    result = families(disease).project(20)
    assert result.final_by_class["old"]["V"] == approx(-np.expm1(-0.7), rel=1e-6)
    assert_allclose(result.cumulative_entries("V"), result.prevalence("V"), atol=1e-7)
    assert result.cumulative_infections().max() == 0


def test_scaled_flows_and_observables_match_brute_force():
    model = families(DISEASES["hospital"])
    brute = Brute(model)
    solution = brute.solve(brute.spread(model.start(0.01)), 0, 40)
    result = model.project(40, prevalence=0.01, observe={"two": lambda h: h.count("I") >= 2})
    two = solution(result.days)[:-2].T @ (brute.view.count("I") >= 2)
    assert_allclose(result.observed["two"], two, **SHARE)
    days = np.linspace(0, 40, 4001)
    bed_days = np.trapezoid(brute.view.count("H") @ solution(days)[:-2], days) / FAMILIES.mean_size
    assert result.person_days("H") == approx(bed_days, rel=1e-5)
    assert result.cumulative_entries("H")[-1] == approx(bed_days / 6 + result.final["H"], rel=1e-5)


def test_outbreak_sizes_have_their_closed_forms():
    triples = hhme.Population(["people"], [[2], [3]], [1, 1])
    model = hhme.Model(triples, hhme.sir(infectious_days=4), beta_int=0.25, beta_ext=0)
    result = model.project(400, prevalence=0.1)
    expected = [[0, 1 / 2, 1 / 2, 0], [0, 1 / 3, 2 / 3 / 4, 1 / 2]]
    assert_allclose(result.single_outbreak_sizes[2:], expected, atol=1e-12)
    ratios = {2: 1 / 2, 3: (1 / 6 + 1) / 2}
    assert result.secondary_attack_ratio(single_introduction=True) == approx(ratios)
    assert result.secondary_attack_ratio() == approx(ratios, rel=1e-6)
    assert result.outbreak_sizes[2:, 0] == approx([0.8, 0.7])


def test_a_start_by_shares_places_people_independently():
    model = families(DISEASES["staged"])
    result = model.project(1, start={"I": [0.1, 0.2], "R": 0.3}, keep_distributions=True)
    assert_allclose(result.shares[0], [[0.6, 0, 0.1, 0.3], [0.5, 0, 0.2, 0.3]], atol=1e-14)
    table = model.states
    both = (table["old", "I.1"] == 2) & (table["young"].sum(axis=1) == 0)
    assert result.distributions[0][both] == approx([0.25 * 0.2**2])


def test_a_run_continues_from_its_own_distribution_into_added_compartments():
    class Sheltering(hhme.Policy):
        def change_disease(self, disease, classes):
            return disease.extend(["X"], [Flow("R", "X", 0.1, start=0)])

    model = families(hhme.seir())
    first = model.project(10, prevalence=0.01, keep_distributions=True)
    second = model.project(15, start=first.distributions[-1], policies=[Sheltering()]).final
    whole = model.project(25, prevalence=0.01).final
    assert second["I"] == approx(whole["I"], rel=1e-5)
    assert second["R"] + second["X"] == approx(whole["R"], rel=1e-5)


def test_many_batches_give_the_same_bits_on_any_number_of_threads(monkeypatch):
    census = hhme.Population.named("england-wales-2011").split_class("adults", "older", 0.3)
    results = []
    for threads in "13":
        monkeypatch.setenv("HHME_THREADS", threads)
        model = hhme.Model(census, hhme.sepir(), hhme.Mixing.uniform(census))
        results.append(model.calibrate(sitp=SITP, r_star=3).project(8, prevalence=0.01))
    assert results[0].n_states > 50_000
    assert (results[0].shares == results[1].shares).all()
    people = census.merge_classes({"all": census.classes})
    lumped = hhme.Model(people, hhme.sepir()).calibrate(sitp=SITP, r_star=3)
    assert results[0].final == approx(lumped.project(8, prevalence=0.01).final, rel=1e-6)


def test_a_solver_that_fails_gives_no_number():
    with pytest.raises(hhme.SolverError, match="failed on day 3"):
        families(hhme.sir()).project(9, imports=lambda day: 1e300 * (day > 3))


def test_a_model_too_large_is_refused_before_it_is_built(monkeypatch):
    model = hhme.Model(hhme.Population(["all"], [[1000]], [1]), hhme.sepir(), beta_int=1)
    for attempt in (
        lambda: model.calibrate(r_star=2),
        lambda: model.estimate(10),
        lambda: model.replace(beta_ext=1).project(10),
        lambda: model.q_int,
        lambda: model.states,
    ):
        with pytest.raises(hhme.TooLargeError, match=r"42,084,793,751 states.*Reduce"):
            attempt()
    monkeypatch.setenv("HHME_MEMORY_GB", "0.0001")
    with pytest.raises(hhme.TooLargeError, match="8,007 states"):
        uk()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"days": 0}, "days must be at least"),
        ({"days": 1e9}, "the limit is 100,000"),
        ({"days": "2020-01-01"}, "needs a start_date"),
        ({"prevalence": -1}, "prevalence must be at least 0"),
        ({"prevalence": float("nan")}, "finite"),
        ({"prevalence": 0.9}, "highest feasible prevalence"),
        ({"prevalence": 0.1, "start": {"E": 0.1}}, "either start"),
        ({"start": {"Ee": 0.1}}, "did you mean 'E'"),
        ({"start": {"E": 0.7, "R": 0.7}}, "add up to"),
        ({"start": [1.0]}, "1 entries"),
        ({"start": np.ones(110)}, "not the population's"),
        ({"imports": [1, 2, 3]}, "3 values, but there are 2 classes"),
        ({"imports": lambda day: -1}, "imports on day 0"),
        ({"imports": hhme.ImportSeries([2, 1], [0, 0])}, "must increase"),
        ({"times": [3, 2]}, "times must increase"),
        ({"policies": ["lockdown"]}, "Policy objects"),
        ({"observe": {"x": lambda homes: [1, 2]}}, "one number per state"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(hhme.InputError, match=cause):
        families(hhme.seir()).project(**{"days": 10, **settings})


def test_a_class_with_nobody_in_it_is_harmless():
    population = hhme.Population(["young", "old"], [[0, 1], [0, 3]], [1, 1])
    with_gap = replace(families(hhme.seir()), population=population)
    adults = hhme.Population(["old"], [[1], [3]], [1, 1])
    without = with_gap.replace(population=adults, mixing=hhme.Mixing([[1.1]], [[6.5]]))
    finals = [model.project(30, prevalence=0.01).final for model in (with_gap, without)]
    assert finals[0] == approx(finals[1], rel=1e-9)


def test_incidence_between_steps_is_nearly_as_exact_as_at_their_ends():
    model = families(DISEASES["sepir"])
    usual, exact = (model.project(59, prevalence=1e-4, tolerance=t) for t in (1e-6, 1e-10))
    present = exact.infection_rates > 0
    assert_allclose(usual.infection_rates[present], exact.infection_rates[present], rtol=3e-5)
