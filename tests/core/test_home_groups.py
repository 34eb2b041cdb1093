"""Cases by group give what the full model gives with the same averaged contacts."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import hhme
from hhme import Control, Flow, Infection, Series, Trigger
from hhme_bubbles import SupportBubbles, TemporaryBubbles
from hhme_oohi import HomeIsolation
from hhme_quarantine import Quarantine
from reference import assert_matches

CASE = Path(__file__).parents[1] / "planning" / "cases" / "home-groups.toml"
CLASSES = ["a", "b", "c", "d"]
HOMES = [
    [1, 0, 1, 0],
    [0, 1, 1, 1],
    [0, 0, 0, 1],
    [0, 0, 2, 0],
    [1, 1, 0, 1],
    [2, 0, 0, 0],
    [0, 1, 0, 0],
]
SEIR = hhme.seir(latent_days=2, infectious_days=4, susceptibility=[0.5, 0.8, 1, 1.3])
LEAKY = SEIR.extend(["V"], infections=[Infection("V", "E", [0.1, 0.2, 0.3, 0.6])])
VARIANTS = hhme.Disease(
    list("SIJR"),
    [Infection("S", "I", variant="x"), Infection("S", "J", [1, 0.5, 2, 1], "y")],
    [Flow("I", "R", 0.2), Flow("J", "R", 0.3)],
    {"I": 1, "J": 2},
    variants={"x": "I", "y": "J"},
)
KINDS = {
    "immunity": (SEIR, {"immunity": 0.05}),
    "epidemic": (SEIR, {"immunity": 0.4, "immunity_from": "epidemic"}),
    "shares": (
        LEAKY,
        {
            "prevalence": 0,
            "start": {"I": [0.01, 0, 0, 0.02], "R": [0.1, 0.3, 0, 0.2], "V": [0.2, 0, 0.5, 0]},
        },
    ),
    "branches": (
        hhme.sedur().extend(["H"], [Flow("D", "H", 0.1), Flow("H", "R", 0.2)], away=["H"]),
        {"immunity": 0.02},
    ),
    "relapse": (SEIR.extend(flows=[Flow("I", "E", 0.1)]), {}),
    "stiff": (hhme.seir(latent_days=1e-5), {"days": 5}),
    "controls": (
        SEIR,
        {
            "policies": [
                Control(start=2, involving="b", between=0.3),
                Control(within=Series([1, 9], [1, 0.3], "linear")),
                Control(between=0.2, trigger=Trigger("I", 0.012, 0.011)),
            ],
            "observe": {"b free": lambda homes: homes.count("S", "b") * homes.count("I")},
        },
    ),
    "campaigns": (
        LEAKY.extend(
            flows=[
                Flow("S", "V", coverage=[0, 0.2, 0.3, 0]),
                Flow("S", "V", coverage=Series([3], [[0.4, 0.4, 0, 0.4]]), whole_households=True),
                Flow("S", "V", coverage=Series([4, 9], [0, [0.5, 1, 0, 0.1]], "linear")),
                Flow("V", "S", [0.1, 0, 0.02, 0]),
                Flow("S", "R", [0, 0.01, 0, 0.03]),
            ]
        ),
        {"immunity": 0.01},
    ),
    "variants": (VARIANTS, {"imports": {"y": [1e-3, 0, 0, 1e-4]}}),
    "support": (
        SEIR,
        {
            "policies": [
                SupportBubbles(uptake=0.2, eligible={"class": "d", "at_most": 1}, max_size=4)
            ]
        },
    ),
    "pairs": (
        hhme.sir(),
        {
            "policies": [
                TemporaryBubbles(start=0, days=3, households=2, guest_scale=0.5, max_size=4)
            ]
        },
    ),
    "triples": (
        hhme.sir(),
        {"policies": [TemporaryBubbles(start=2, days=3, households=3, max_size=5)]},
    ),
}
GROUPINGS = [{"all": CLASSES}, {"x": ["a", "b"], "y": ["c", "d"]}, {"x": ["d", "b", "a"]}]


def grouped(disease, groups=GROUPINGS[1], seed=0, **given):
    random = np.random.default_rng(seed)
    population = hhme.Population(CLASSES, HOMES, random.uniform(1, 3, len(HOMES)))
    mixing = hhme.Mixing(*random.uniform(0.3, 2, (2, 4, 4)), CLASSES, home_groups=groups)
    return hhme.Model(population, disease, mixing, beta_int=0.2, density_exponent=0.4, **given)


def assert_as_full(model, asked):
    full = model.replace(mixing=model.mixing.with_home_groups(None))
    asked = {"days": 12, "prevalence": 0.01, **asked}
    found, expected = (m.calibrate(growth_rate=0.1).project(**asked) for m in (model, full))
    for name in (
        "shares",
        "infection_totals",
        "outbreak_sizes",
        "single_outbreak_sizes",
        "households_infected_over_time",
    ):
        assert_allclose(
            getattr(found, name), getattr(expected, name), rtol=5e-5, atol=1e-8, err_msg=name
        )
    summary = expected.summary()
    for name in ("states", "peak_day", "rising_at_end"):
        del summary[name]
    assert_matches(found.summary(), {key: value for key, value in summary.items() if value})
    return found


@pytest.mark.parametrize("kind", KINDS)
@given(groups=st.sampled_from(GROUPINGS), seed=st.integers(0, 99))
@settings(max_examples=4)
def test_reduced_equals_full(kind, groups, seed):
    disease, asked = KINDS[kind]
    model = grouped(disease, groups, seed)
    assert model.space.households is not model.space
    assert_as_full(model, asked)


def test_the_reference_case():
    result = hhme.Scenario.load(CASE).run()
    assert_matches(result.summary(), json.loads(CASE.with_suffix(".json").read_text()))
    assert 0.05 < result.summary()["home_moved"] < 0.5


@pytest.mark.parametrize(
    "policy",
    [
        Quarantine(detected_in=["I"], detection_rate=0.5, days=5),
        HomeIsolation(detected_in="I", adherence=0.7),
    ],
)
def test_rates_that_depend_on_the_household_keep_the_full_states(policy):
    with pytest.warns(hhme.HhmeWarning, match="home_groups only averages home"):
        assert_as_full(grouped(SEIR), {"policies": [policy]})


def test_the_count_of_states_is_that_of_the_design():
    """One group of K classes has K + 4 places, and so C(n + K + 3, n) states for n people."""
    population = hhme.Population(
        [f"c{a}" for a in range(9)], np.arange(1, 7)[:, None] * np.eye(9)[:6], [1] * 6
    )
    mixing = hhme.Mixing.uniform(population).with_home_groups({"all": population.classes})
    space = hhme.Model(population, hhme.sepir(), mixing).space
    assert space.households.n_states == sum(math.comb(n + 12, n) for n in range(1, 7)) == 27_131


def test_averaging_weighs_by_pairs_and_says_how_far_it_moved():
    population = hhme.Population(["a", "b"], [[2, 0], [1, 1]], [1, 3])
    mixing = hhme.Mixing([[1, 6], [2, 9]], np.ones((2, 2)), home_groups={"all": ["a", "b"]})
    averaged = hhme.Model(population, hhme.sir(), mixing).mixing
    assert_allclose(averaged.home, [[4, 4], [2, 2]])
    assert averaged.home_moved == approx((2 * 3 + 3 * 2) / (2 * 1 + 3 * 6 + 3 * 2))


def test_contacts_per_housemate_add_up_to_the_survey():
    population = hhme.Population(["a", "b"], [[3, 0], [1, 1], [0, 1]], [1, 1, 6])
    survey = hhme.Mixing([[3, 0.5], [0.1, 0.2]], np.ones((2, 2)))
    assert_allclose(survey.per_housemate(population).home, [[3 / 1.5, 0.5 * 4], [0.1 * 7, 0]])


def looks(homes):
    return homes.count("I", "b") > 0


@pytest.mark.parametrize(
    ("disease", "asked", "cause"),
    [
        (SEIR.extend(flows=[Flow("R", "S", 0.01, start=5)]), {}, "susceptible again after E"),
        (hhme.sir(infectious_days=[4, 5, 6, 6]), {}, "flow I → R differs between a and b"),
        (
            replace(SEIR, infectivity={"I": [1, 1, 1, 2]}),
            {},
            "infectivity in I differs between c and d",
        ),
        (
            SEIR.extend(flows=[Flow("I", "R", 0.1, scale=looks)]),
            {},
            "rule for flow I → R looks at the class",
        ),
        (SEIR, {"observe": {"ill": looks}}, "observable 'ill' looks at the class"),
        (
            SEIR,
            {"policies": [Control(within=0.5, among="a")]},
            "control at home differs between a and b",
        ),
        (SEIR, {"policies": [Control(within=0.5, involving="d", start=3)]}, "between c and d"),
    ],
)
def test_what_would_not_be_exact_is_refused(disease, asked, cause):
    with pytest.raises(hhme.InputError, match=f"home_groups would not be exact: .*{cause}"):
        grouped(disease, beta_ext=0.1).project(5, prevalence=0.01, **asked)


@pytest.mark.parametrize(
    ("groups", "cause"),
    [({"x": ["a"], "y": ["a"]}, "twice"), ({"x": ["e"]}, "unknown class"), ({"x": []}, "no class")],
)
def test_bad_groups(groups, cause):
    with pytest.raises(hhme.InputError, match=cause):
        grouped(SEIR, groups)


def test_a_refusal_suggests_groups_with_their_true_count(monkeypatch):
    rows = np.random.default_rng(0).multinomial(6, [1 / 8] * 8, 300)
    population = hhme.Population(list("abcdefgh"), rows, np.ones(300))
    model = hhme.Model(population, hhme.sepir(), hhme.Mixing.uniform(population))
    suggested = {"group1": list("ab"), "group2": list("cdefgh")}
    states = model.replace(mixing=model.mixing.with_home_groups(suggested)).space.n_states
    monkeypatch.setenv("HHME_MEMORY_GB", "0.01")
    with pytest.raises(
        hhme.TooLargeError, match=rf'home_groups = {{ group1 = \["a", "b"\], .* {states:,} states'
    ):
        model.estimate(10)


def test_a_checkpoint_resumes_and_a_stored_result_opens(tmp_path):
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    model, asked = (
        grouped(SEIR, beta_ext=0.1),
        {"prevalence": 0.01, "checkpoint": tmp_path / "saved"},
    )
    with pytest.raises(KeyboardInterrupt):
        model.project(20, **asked, checkpoint_every=0, progress=stop)
    with pytest.raises(hhme.InputError, match="another run"):
        model.replace(mixing=model.mixing.with_home_groups(None)).project(20, **asked)
    result = model.project(20, **asked)
    assert_allclose(result.shares, model.project(20, prevalence=0.01).shares, rtol=1e-5)
    result.save(tmp_path / "out")
    assert hhme.load(tmp_path / "out").summary() == result.summary()
