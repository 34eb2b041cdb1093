"""Small models for tests, and Hypothesis strategies that draw more."""

from hypothesis import strategies as st

import hhme
from hhme import Flow, Infection

SITP = [0.345, 0.274, 0.230, 0.200, 0.177]
FAMILIES = hhme.Population(
    ["young", "old"], [[0, 1], [0, 2], [1, 1], [2, 1], [1, 2]], [0.3, 0.25, 0.1, 0.15, 0.2]
)
CONTACTS = hhme.Mixing([[1.8, 1.5], [0.9, 1.1]], [[5.0, 2.7], [0.9, 6.5]])


def uk(max_size=6):
    population = hhme.Population.named("england-wales-2011").truncate(max_size=max_size)
    model = hhme.Model(population, hhme.sepir(), hhme.Mixing.named("uk"))
    return model.calibrate(sitp=SITP, doubling_time=3)


def families(disease, **rates):
    rates = {"beta_int": 0.1, "density_exponent": 0.6, "beta_ext": 0.04, **rates}
    return hhme.Model(FAMILIES, disease, CONTACTS, **rates)


def waning():
    return hhme.seir().extend(flows=[Flow("R", "S", mean_days=[20, 30])])


def vaccinated():
    return hhme.seir(susceptibility=[0.5, 1]).extend(
        ["V"],
        [Flow("S", "V", [0.0, 0.03]), Flow("V", "S", mean_days=50)],
        infections=[Infection("V", "E", [0.5, 0.3])],
    )


def _with_company(homes):
    return homes.present() > 1


def _half_once_ill(homes):
    return 1 - 0.5 * (homes.count("I") > 0)


def hospital():
    """Away from home, at a rate that depends on the household, with an outside scale."""
    return hhme.seir().extend(
        ["H"],
        [Flow("I", "H", [0, 0.2], scale=_with_company), Flow("H", "R", mean_days=6)],
        infectivity={"H": 0.1},
        away=["H"],
        outside_scales=[hhme.OutsideScale(_half_once_ill)],
    )


def out_of_order():
    """Listed against the flows, with infection itself branching."""
    return hhme.Disease(
        ["R", "B", "S", "A"],
        [Infection("S", "A", [0.7, 0.2]), Infection("S", "B", [0.3, 0.8])],
        [Flow("B", "R", [0.2, 0.3]), Flow("A", "B", 0.5), Flow("A", "R", 0.1)],
        {"A": [1, 2], "B": 0.5},
    )


def relapsing():
    return hhme.seir().extend(flows=[Flow("I", "E", 0.2)])


DISEASES = {
    "sir": hhme.sir(),
    "sepir": hhme.sepir(latent_days=[1, 2], susceptibility=[0.6, 1]),
    "sedur": hhme.sedur(detected=[0, 0.7]),
    "staged": hhme.seir().with_stages("I", 2),
    "waning": waning(),
    "vaccinated": vaccinated(),
    "hospital": hospital(),
    "out of order": out_of_order(),
    "relapsing": relapsing(),
}


@st.composite
def random_models(draw, cycles=True):
    classes = draw(st.integers(1, 3))
    heads = st.lists(st.integers(0, 2), min_size=classes, max_size=classes)
    rows = draw(st.lists(heads.filter(lambda row: 0 < sum(row) <= 4), min_size=1, max_size=3))
    positive = st.floats(0.1, 2)
    each = st.lists(positive, min_size=classes, max_size=classes)
    matrix = st.lists(each, min_size=classes, max_size=classes)
    flows = [Flow("E", "I", draw(each)), Flow("I", "R", draw(each))]
    extras = [("E", "R"), *([("R", "S"), ("I", "E")] if cycles else [])]
    flows += [
        Flow(*ends, draw(each)) for ends in draw(st.sets(st.sampled_from(extras)).map(sorted))
    ]
    return hhme.Model(
        hhme.Population(
            "abc"[:classes].replace("", " ").split(), rows, [draw(positive) for _ in rows]
        ),
        hhme.Disease(
            draw(st.permutations(["S", "E", "I", "R"])),
            [Infection("S", "E")],
            flows,
            {"I": draw(each), "E": draw(st.sampled_from([0, 0.3]))},
            draw(each),
        ),
        hhme.Mixing(draw(matrix), draw(matrix)),
        beta_int=draw(st.floats(0, 1)),
        density_exponent=draw(st.floats(0, 1)),
        beta_ext=draw(st.floats(0.01, 0.5)),
        denominator=draw(st.sampled_from(["others", "class"])),
    )
