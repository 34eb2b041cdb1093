import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import least_squares

import hhme
from brute import Brute
from models import CONTACTS, DISEASES, FAMILIES, SITP, families, random_models, uk

SIZES = hhme.Population(["people"], [[1], [2], [3], [4]], [3, 3, 2, 2])
ALONE = hhme.Population(["people"], [[1]], [1])


@pytest.mark.parametrize("stages", [1, 2, 5])
def test_sitp_of_an_erlang_period_has_its_closed_form(stages):
    disease = hhme.seir(infectious_days=6).with_stages("I", stages)
    model = hhme.Model(SIZES, disease, beta_int=0.2, density_exponent=0.7)
    expected = {n: 1 - (1 + 0.2 * 6 / (n - 1) ** 0.7 / stages) ** -stages for n in (2, 3, 4)}
    assert model.sitp == approx(expected, rel=1e-10)


def test_sitp_of_branches_is_their_mixture():
    model = hhme.Model(SIZES, hhme.sedur(infectious_days=5, detected=0.3), beta_int=0.2)
    assert model.sitp[2] == approx(0.3 * 1 / 2 + 0.7 * 0.5 / 1.5, rel=1e-10)


@pytest.mark.parametrize("denominator", ["others", "class"])
@pytest.mark.parametrize("name", ["sepir", "sedur", "staged", "hospital", "relapsing"])
def test_sitp_in_pairs_is_the_chance_of_a_second_case_under_q_int(name, denominator):
    pairs = hhme.Population(["young", "old"], [[1, 1], [0, 2]], [0.4, 0.6])
    model = hhme.Model(pairs, DISEASES[name], CONTACTS, beta_int=0.1, denominator=denominator)
    model = model.replace(density_exponent=0.6)
    table, q = model.states, model.q_int.toarray()
    well = table.xs("S", axis=1, level=1).sum(axis=1).to_numpy()
    cases = table.loc[:, (slice(None), list(model.disease.cases))].sum(axis=1).to_numpy()
    lone = (well == 1) & (cases == 1)
    chance = np.zeros(len(table))
    chance[lone] = np.linalg.solve(-q[np.ix_(lone, lone)], q[np.ix_(lone, well == 0)].sum(axis=1))
    new = lone & (table.xs("E", axis=1, level=1).sum(axis=1) == 1).to_numpy()
    mixed = (table["young"].sum(axis=1) == 1).to_numpy()
    assert model.sitp[2] == approx(chance[new] @ np.where(mixed, 0.2, 0.6)[new], rel=1e-10)


@given(st.floats(0.01, 2), st.floats(0, 1))
def test_the_fit_recovers_the_rates_behind_its_targets(beta, exponent):
    truth = hhme.Model(SIZES, hhme.sepir(), beta_int=beta, density_exponent=exponent)
    fitted = truth.calibrate(sitp=truth.sitp)
    assert (fitted.beta_int, fitted.density_exponent) == approx((beta, exponent), abs=1e-7)
    assert max(map(abs, fitted.calibration.sitp_residuals.values())) < 1e-8


@pytest.mark.filterwarnings("ignore:the best fit")
@pytest.mark.parametrize("targets", [[0.2, 0.22, 0.25], [0.6, 0.2, 0.05], [0.3, 0.25, 0.24]])
def test_the_fit_is_the_bounded_least_squares_one(targets):
    def misses(point):
        rate = point[0] * 9.64 / np.array([1, 2, 3]) ** point[1]
        return rate / (1 + rate) - targets

    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    best = least_squares(misses, [0.05, 0.5], bounds=([0, 0], [9, 1]), **tight).x
    model = hhme.Model(SIZES, hhme.seir()).calibrate(sitp=targets)
    assert (model.beta_int, model.density_exponent) == approx(best, abs=1e-7)


def test_a_poor_fit_and_an_open_exponent_warn():
    model = hhme.Model(SIZES, hhme.seir())
    with pytest.warns(hhme.HhmeWarning, match="the best fit gives"):
        model.calibrate(sitp=[0.1, 0.3, 0.6])
    with pytest.warns(hhme.HhmeWarning, match="cannot tell density_exponent"):
        assert model.calibrate(sitp=[0.3]).sitp[2] == approx(0.3)
    assert model.calibrate(sitp={3: 0.3}, density_exponent=1).sitp[3] == approx(0.3)


def test_sizes_that_share_one_denominator_leave_the_exponent_open():
    """Only the old infect, and both kinds of household have two of them."""
    homes = hhme.Population(["young", "old"], [[0, 2], [1, 2]], [1, 1])
    disease = hhme.Disease(
        ["S", "I", "R"], [hhme.Infection("S", "I")], [hhme.Flow("I", "R", 0.2)], {"I": [0, 1]}
    )
    contacts = hhme.Mixing(np.ones((2, 2)), np.ones((2, 2)))
    model = hhme.Model(homes, disease, contacts, denominator="class")
    with pytest.warns(hhme.HhmeWarning, match="cannot tell density_exponent"):
        fitted = model.calibrate(sitp=[0.3, 0.2])
    assert (fitted.beta_int, fitted.density_exponent) == approx((0.2 * 0.3 / 0.7, 0))


@pytest.mark.parametrize("unit", [1e-15, 1e9])
def test_the_fit_does_not_depend_on_the_unit_of_infectivity(unit):
    def fit(infectivity):
        processes = [hhme.Infection("S", "I")], [hhme.Flow("I", "R", 0.2)]
        disease = hhme.Disease(["S", "I", "R"], *processes, {"I": infectivity})
        model = hhme.Model(SIZES, disease).calibrate(sitp=[0.3, 0.25, 0.2])
        return model.beta_int * infectivity, model.density_exponent

    assert fit(unit) == approx(fit(1.0), rel=1e-7)


def test_cases_that_never_end_cannot_have_a_low_sitp():
    disease = hhme.Disease(["S", "I"], [hhme.Infection("S", "I")], [], {"I": 1})
    with pytest.raises(hhme.InputError, match="never end make it at least 1"):
        hhme.Model(SIZES, disease).calibrate(sitp=[0.3, 0.25])


def check_growth(model):
    inside, outside = Brute(model).jacobian()
    reach = np.abs(outside).sum(axis=0) > 0
    for _ in range(len(reach)):
        reach |= reach @ (inside > 0)
    inside, outside = inside[np.ix_(reach, reach)], outside[np.ix_(reach, reach)]
    assert model.growth_rate == approx(np.linalg.eigvals(inside + outside).real.max(), abs=1e-7)
    generations = np.linalg.solve(-inside, outside)
    assert model.r_star == approx(abs(np.linalg.eigvals(generations)).max(), rel=1e-9)


@pytest.mark.parametrize("beta_ext", [0.001, 0.04, 0.5])
@pytest.mark.parametrize("name", sorted(set(DISEASES) - {"vaccinated"}))
def test_growth_is_the_leading_eigenvalue_of_the_linearised_equations(name, beta_ext):
    check_growth(families(DISEASES[name], beta_ext=beta_ext))


@given(random_models())
def test_random_growth_is_the_leading_eigenvalue(model):
    check_growth(model)


def test_vaccination_plays_no_part_in_calibration():
    plain = families(hhme.seir(susceptibility=[0.5, 1]))
    assert families(DISEASES["vaccinated"]).growth_rate == approx(plain.growth_rate, rel=1e-9)


@pytest.mark.parametrize("name", ["sepir", "waning", "staged"])
@pytest.mark.parametrize(
    "target",
    [{"growth_rate": r} for r in (-0.03, 0.0, 0.4)] + [{"r_star": r} for r in (0.5, 1, 3)],
)
def test_targets_are_met(name, target):
    model = families(DISEASES[name]).calibrate(**target)
    afresh = families(DISEASES[name], beta_ext=model.beta_ext)
    ((key, value),) = target.items()
    assert getattr(afresh, key) == approx(value, abs=1e-9)
    assert model.growth_rate == approx(afresh.growth_rate, abs=1e-9)


def test_households_of_one_have_the_seir_closed_forms():
    model = hhme.Model(ALONE, hhme.seir(latent_days=2, infectious_days=5), beta_int=0)
    model = model.calibrate(doubling_time=4)
    rate = math.log(2) / 4
    assert model.r_star == approx((1 + 2 * rate) * (1 + 5 * rate), rel=1e-12)
    assert model.beta_ext == approx(model.r_star / 5, rel=1e-12)


@pytest.mark.parametrize(("name", "decay"), [("sepir", 1 / 5), ("staged", 2 / 9.64)])
def test_with_no_outside_transmission_infection_decays_at_its_slowest_rate(name, decay):
    model = families(DISEASES[name], beta_ext=0)
    assert (model.growth_rate, model.r_star) == (approx(-decay), 0)
    assert model.project(20, prevalence=0.01, immunity=0.1).shares[0, :, 0] @ [0.6, 1.45] == approx(
        0.89 * 2.05
    )
    closed = model.replace(mixing=hhme.Mixing(CONTACTS.home, np.zeros((2, 2))), beta_ext=1)
    assert (closed.growth_rate, closed.r_star) == (approx(-decay), 0)


def test_with_waning_the_slowest_decay_is_an_eigenvalue():
    model = families(DISEASES["waning"], beta_int=1.0, beta_ext=0)
    inside, _ = Brute(model).jacobian()
    assert model.growth_rate == approx(np.linalg.eigvals(inside).real.max(), rel=1e-8)
    assert model.growth_rate > -1 / 9.64


def test_cases_that_never_end_grow_with_no_finite_r_star():
    disease = hhme.Disease(["S", "I"], [hhme.Infection("S", "I")], [], {"I": 1})
    model = hhme.Model(ALONE, disease, beta_int=0, beta_ext=0.3)
    assert (model.growth_rate, model.r_star) == (approx(0.3), math.inf)
    result = model.replace(population=SIZES, beta_int=0.1).project(5, prevalence=0.01)
    assert result.secondary_attack_ratio(single_introduction=True) == approx({2: 1, 3: 1, 4: 1})
    assert model.project(20, prevalence=0.01).final["I"] == approx(
        1 / (1 + 99 * math.exp(-6)), 1e-5
    )


@pytest.mark.parametrize("name", ["sepir", "hospital", "waning"])
def test_the_start_has_the_shares_asked_for(name):
    model = families(DISEASES[name])
    shares, table = model.start(0.001, 0.1), model.states
    people = (shares @ table).groupby(level="compartment").sum() / FAMILIES.mean_size
    assert people[["S", "E", "R"]].tolist() == approx([0.899, 0.001, 0.1])
    assert_allclose(np.add.reduceat(shares, model.space.offsets[:-1]), FAMILIES.shares)
    assert shares.min() >= 0


def test_too_much_immunity_names_the_highest_that_is_feasible():
    with pytest.raises(hhme.InputError, match="highest feasible immunity") as refusal:
        uk().start(1e-5, 0.9)
    highest = float(str(refusal.value).split()[-1])
    assert uk().start(1e-5, highest).min() >= 0
    with pytest.raises(hhme.InputError):
        uk().start(1e-5, highest * 1.001)


@pytest.mark.parametrize(
    ("model", "target", "cause"),
    [
        (families(hhme.sepir()), {"growth_rate": -0.21}, "between households it is -0.2"),
        (families(hhme.sepir()), {"doubling_time": 0}, "must not be 0"),
        (families(hhme.sepir()), {"r_star": -1}, "at least 0"),
        (families(hhme.sepir()), {"r_star": 2, "growth_rate": 0.1}, "only one"),
        (families(hhme.sepir()), {"sitp": [1.0]}, "below 1"),
        (families(hhme.sepir()), {"sitp": [0.3, math.nan]}, "entry 2"),
        (families(hhme.sepir()), {"sitp": {9: 0.1}}, "no such households"),
        (families(hhme.sepir(), beta_int=None), {"r_star": 2}, "no beta_int"),
        (families(hhme.sepir(susceptibility=0)), {"growth_rate": 0.1}, "cannot be reached"),
        (families(hhme.sedur(undetected_infectivity=0)), {"sitp": [0.6, 0.4]}, "at most 0.5"),
        (hhme.Model(ALONE, hhme.sir()), {"sitp": SITP}, "no such households"),
    ],
)
def test_unreachable_targets_are_refused(model, target, cause):
    with pytest.raises(hhme.InputError, match=cause):
        model.calibrate(**target)


def test_cases_that_never_end_and_never_shed_leave_r_star_finite():
    flows = [hhme.Flow("E", "I", [0.5, 0]), hhme.Flow("I", "R", 0.2)]
    stuck = hhme.Disease(["S", "E", "I", "R"], [hhme.Infection("S", "E")], flows, {"I": 1})
    model = families(stuck, beta_int=0, beta_ext=0.1)
    assert model.r_star == approx(0.1 * CONTACTS.outside[0, 0] / 0.2, rel=1e-9)
    assert model.calibrate(r_star=2).beta_ext == approx(0.08, rel=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_class_that_nobody_can_infect_needs_no_recovery():
    def beta_ext(recovery):
        disease = hhme.Disease(
            ["S", "I", "R"],
            [hhme.Infection("S", "I")],
            [hhme.Flow("I", "R", [recovery, 0.2])],
            {"I": 1},
            susceptibility=[0, 1],
        )
        return families(disease).calibrate(r_star=2).beta_ext

    assert beta_ext(0) == approx(beta_ext(0.2), rel=1e-10)
