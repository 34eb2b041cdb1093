"""Small models that the validators' tests share."""

import hhme
from hhme_bubbles import SupportBubbles
from hhme_oohi import OutOfHouseholdIsolation

PEOPLE = hhme.Population(
    ("young", "old"), [[0, 1], [0, 2], [1, 1], [2, 1], [1, 2]], [25, 25, 15, 20, 15]
)
MIXING = hhme.Mixing([[1.8, 0.6], [1.2, 1.0]], [[1.5, 0.7], [0.2, 1.0]])
SEIR = hhme.seir(latent_days=1.5, infectious_days=[3, 4], susceptibility=[0.7, 1])
SUPPORT = SupportBubbles(uptake=0.6, eligible={"class": "old", "at_most": 1}, max_size=4)
LEAVING = OutOfHouseholdIsolation(
    detection_rate=1,
    probability=0.8,
    detected_in="I",
    stay_days=5,
    isolates="old",
    protects="young",
)


def model(disease=SEIR, **changes):
    rates = {"beta_int": 0.3, "density_exponent": 0.5, "beta_ext": 0.25}
    return hhme.Model(PEOPLE, disease, MIXING, **rates | changes)


def sir(size, beta_int=0.0, beta_ext=0.0):
    """Households of one size, with a mean infectious period of one day."""
    population = hhme.Population(("all",), [[size]], [1])
    return hhme.Model(population, hhme.sir(infectious_days=1), beta_int=beta_int, beta_ext=beta_ext)


def failed(verdict):
    return [check for check in verdict.checks if not check["agrees"]]
