"""Coefficients change without a rebuild, and nothing stale is kept."""

import math

import pytest
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme import Flow
from hhme.backends import structure
from hhme.stepping.integrator import Problem, integrate
from models import CONTACTS, families


@pytest.fixture
def builds(monkeypatch):
    made, real = [], structure.build_pattern
    monkeypatch.setattr(structure, "build_pattern", lambda *a: made.append(real(*a)) or made[-1])
    return made


def test_rates_contacts_controls_and_dates_rebuild_nothing(builds):
    def vaccinating(*flows, **durations):
        return hhme.seir(**durations).extend(["V"], flows)

    model = families(vaccinating(Flow("S", "V", 0.01, start=3)))
    weekly = [Flow("S", "V", [0.01, 0.001 * day], start=day, end=day + 1) for day in range(1, 8)]
    for changes in (
        {},
        {"beta_int": 0.3, "density_exponent": 0.1, "denominator": "class"},
        {"mixing": hhme.Mixing(CONTACTS.outside, CONTACTS.home)},
        {"disease": vaccinating(*weekly, latent_days=[2, 3], susceptibility=[0.5, 1])},
    ):
        settings = {"prevalence": 0.01, "policies": [hhme.Control(start=2, within=0.5)]}
        found = model.replace(**changes).project(9, **settings)
        assert len(builds) == 1
        names = ("population", "disease", "mixing", "beta_int", "beta_ext", "density_exponent")
        fresh = hhme.Model(**{name: getattr(model, name) for name in names} | changes)
        assert (found.shares == fresh.project(9, **settings).shares).all()
        del builds[1:]


def outside(scale):
    return hhme.sir().extend(outside_scales=[hhme.OutsideScale(scale)])


def recovery(scale):
    return hhme.sir().extend(flows=[Flow("I", "R", 0.2, scale=scale)])


def dated(scale):
    return hhme.sir().extend(flows=[Flow("I", "R", 0.2, scale=scale, start=3)])


@pytest.mark.parametrize("disease", [outside, recovery, dated, lambda _: hhme.sir()])
def test_functions_see_a_variable_that_has_changed(disease):
    def figures(model, function):
        result = model.project(30, prevalence=1e-3, observe={"seen": function})
        return result.final["R"], result.observed["seen"][-1], result.growth_rate, model.r_star

    def changing(homes):
        return level * (homes.count("I") > 0)

    level = 1.0
    model = families(disease(changing)).calibrate(growth_rate=0.2)
    for level in (1.0, 0.1, 0.6):

        def fixed(homes, level=level):
            return level * (homes.count("I") > 0)

        fresh = families(disease(fixed), beta_ext=model.beta_ext)
        assert figures(model, changing) == approx(figures(fresh, fixed), rel=1e-8)
        assert_allclose(model.q_int.toarray(), fresh.q_int.toarray())


@pytest.mark.parametrize("latent_days", [1e-9, None])
def test_the_integrator_stops_at_a_root_of_a_reading(latent_days):
    """With no recovery the epidemic is logistic, and reaches a half at log(99) / 0.3."""
    flows = [Flow("E", "I", mean_days=latent_days or 1)]
    disease = hhme.Disease(
        ["S", "E", "I"],
        [hhme.Infection("S", "E" if latent_days else "I")],
        flows if latent_days else [],
        {"I": 1},
    )
    model = hhme.Model(hhme.Population(["all"], [[1]], [1]), disease, beta_int=0, beta_ext=0.3)
    engine = model._engine
    problem = Problem(engine.system(engine.early), engine.early, model.start(0.01), 0, 50, 1e-8)

    def half(before, after):
        low, high = before.readings[2] - 0.5, after.readings[2] - 0.5
        return None if high < 0 else before.day + (after.day - before.day) * low / (low - high)

    *_, last = integrate(problem, event=half)
    assert last.day == approx(math.log(99) / 0.3, abs=1e-5)
    assert last.readings[2] == approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "parameter"),
    [
        ({"days": -1}, ("days",)),
        ({"immunity": 0.99}, ("immunity",)),
        ({"times": [3, 2]}, ("times",)),
        ({"imports": lambda day: -1}, ("imports",)),
        ({"observe": {"bad": lambda homes: -1}}, ("observe", "bad")),
        ({"policies": [hhme.Control(), hhme.Control(start="2020-01-01")]}, ("policies", 1)),
    ],
)
def test_errors_carry_their_parameter(settings, parameter):
    with pytest.raises(hhme.InputError) as refusal:
        families(hhme.sir()).project(**{"days": 5, "prevalence": 1e-3, **settings})
    assert refusal.value.parameter[: len(parameter)] == parameter
