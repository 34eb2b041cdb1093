"""Small projections that reach every path of the petsc backend."""

import numpy as np

import hhme
import models
from hhme_bubbles import TemporaryBubbles

EARLY = {"prevalence": 1e-12}
SEEDED = {"prevalence": 1e-4, "immunity": 0.01}
_EASING = hhme.Control(among=["old"], within=hhme.Series([0, 15], [0.1, 3], "linear"))


def care_home(disease, residents=8, **rates):
    """One composition has nearly all the states, so that two ranks must split it."""
    population = hhme.Population(["young", "old"], [[1, 1], [1, residents]], [0.9, 0.1])
    rates = {"beta_int": 0.1, "density_exponent": 0.6, "beta_ext": 0.04, **rates}
    return hhme.Model(population, disease, models.CONTACTS, **rates)


def one_composition(people):
    population = hhme.Population(["all"], [[people]], [1])
    return hhme.Model(population, hhme.sir(), beta_int=0.2, beta_ext=0.3)


def _stiff_waning():
    return hhme.seir(latent_days=1e-4).extend(flows=[hhme.Flow("R", "S", mean_days=30)])


def _in_one_group(model):
    mixing = model.mixing.with_home_groups({"all": ["young", "old"]})
    return hhme.Model(model.population, model.disease, mixing, beta_int=0.1, beta_ext=0.06)


def _pulse(day):
    return [1e-6 * (3.1 < day < 3.9), 0]


def _ill(homes):
    return homes.count("I") > 0


def _bubbles(**settings):
    return {**SEEDED, "policies": [TemporaryBubbles(start=5, days=3, households=2, **settings)]}


PROBLEMS = {
    "low prevalence": (models.families(hhme.sepir()), EARLY),
    "dying out": (models.families(hhme.sepir(), beta_ext=1e-3), EARLY),
    "stiff": (models.families(hhme.sepir(latent_days=1e-6)), EARLY),
    "waning": (models.families(models.waning()), SEEDED),
    "vaccination": (models.families(models.vaccinated()), EARLY),
    "pulse of imports": (models.families(hhme.sir()), {"imports": _pulse}),
    "no infection": (models.families(hhme.sir()), {}),
    "bubbles": (models.families(hhme.sir()), _bubbles(uptake=0.7, guest_scale=0.5)),
    "split": (care_home(hhme.sepir()), SEEDED),
    "split and stiff": (care_home(hhme.seir(latent_days=1e-5), 4), EARLY),
    "split with cycles": (care_home(models.waning()), SEEDED),
    "split with cycles, stiff": (care_home(_stiff_waning(), 3), EARLY),
    "split with cycles, shut in": (care_home(models.relapsing(), 5, beta_ext=0), SEEDED),
    "split with functions": (care_home(models.hospital(), 5), {**SEEDED, "observe": {"ill": _ill}}),
    "split, own start": (care_home(hhme.sir()), {"start": {"I": [0.01, 0.002], "R": 0.1}}),
    "split bubble": (one_composition(3), {**_bubbles(), "keep_distributions": True}),
    "split, rates that vary": (care_home(hhme.sir(), 5), {**SEEDED, "policies": [_EASING]}),
    "split, cases by group": (_in_one_group(care_home(hhme.seir(), 4)), SEEDED),
    "cases by group, after an epidemic": (
        _in_one_group(models.families(hhme.seir())),
        {**SEEDED, "immunity": 0.4, "immunity_from": "epidemic"},
    ),
    "cases by group, in bubbles": (_in_one_group(models.families(hhme.sir())), _bubbles()),
    "three states": (one_composition(1), {"prevalence": 1e-4}),
}


def figures(name, backend="default"):
    model, settings = PROBLEMS[name]
    result = model.replace(backend=backend).project(20, **settings)
    return {
        "rates": [result.growth_rate, result.r_star],
        "shares": result.shares,
        "incidence": result.infection_rates,
        "infections": result.infection_totals[1:],
        "households": result.households_infected_over_time,
        "outbreaks": result.single_outbreak_sizes,
        "observed": list(result.observed.values()),
        "distributions": [] if result.distributions is None else result.distributions,
    }


def assert_close(found, expected):
    """Each figure is held to its own size, down to a thousandth of its kind's largest."""
    assert isinstance(found, dict), found
    np.testing.assert_allclose(found["rates"], expected["rates"], rtol=1e-8)
    for name in expected.keys() - {"rates"}:
        wanted = np.array(expected[name])
        floor = 1e-3 * np.abs(wanted).max(axis=0, initial=0) if name != "distributions" else 1e-2
        assert (np.abs(np.array(found[name]) - wanted) <= 1e-4 * (abs(wanted) + floor)).all(), name
