"""One fused step against the same step on assembled matrices, for pieces of awkward shapes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hhme
from fences import hostile_memory
from hhme.kernels.tableau import ERROR, WEIGHTS
from hhme.stepping.explicit import ExplicitMethod
from hhme.stepping.integrator import Leg, Problem
from hhme.stepping.lockstep import Lockstep
from models import waning

STEP = 0.02
DISEASES = {"sir": hhme.sir(), "seir": hhme.seir(), "waning": waning()}
# Rows and widths on either side of one, two and five vectors, and of a strip and a tile.
HOMES = {
    "narrow": [[1, 0], [0, 3], [1, 1], [1, 2], [2, 1], [3, 1], [4, 1], [8, 1], [12, 1]],
    "wide": [[1, 4], [2, 5], [1, 7], [3, 8], [1, 9]],
    "square": [[4, 4], [5, 5], [6, 4], [8, 3]],
}


def problem_of(disease, homes, beta_int=0.1):
    population = hhme.Population(
        classes=["a", "b"], compositions=homes, shares=np.full(len(homes), 1 / len(homes))
    )
    mixing = hhme.Mixing(home=[[1, 0.4], [0.7, 1.3]], outside=[[2, 1], [0.5, 3]])
    model = hhme.Model(population, disease, mixing, beta_int=beta_int, beta_ext=0.2)
    return model, from_anywhere(model)


def from_anywhere(model):
    shares = np.random.default_rng(0).dirichlet(np.ones(model.space.n_states))
    for first, stop in zip(model.space.offsets, model.space.offsets[1:], strict=False):
        shares[first:stop] /= len(model.space.sizes) * shares[first:stop].sum()
    engine = model._engine
    return Problem(engine.system(engine.undated), engine.undated, shares, 0.0, 2 * STEP, 1e-2)


def plain_step(model, start):
    """The new `H`, its slope and its error."""
    q_int, slopes = model.q_int, []
    for weights in WEIGHTS:
        shares = start + STEP * sum(w * k for w, k in zip(weights, slopes, strict=False))
        slopes.append(shares @ (q_int + model.q_ext(shares)))
    return shares, slopes[-1], STEP * ERROR @ slopes


def assert_step(model, problem, node):
    new, slope, _ = plain_step(model, problem.shares)
    assert_allclose(node.shares, new, rtol=1e-11)
    assert_allclose(node.readings, problem.system.read(new), rtol=1e-11)
    assert_allclose(node.slopes, problem.system.read(slope), atol=1e-12)


@pytest.mark.parametrize("homes", HOMES)
@pytest.mark.parametrize("disease", DISEASES)
def test_a_step_alone_and_in_lanes(disease, homes):
    sets = [problem_of(DISEASES[disease], HOMES[homes], beta) for beta in (0.1, 0.03)]
    model, problem = sets[0]
    method = ExplicitMethod(problem, 1.0)
    assert_step(model, problem, method.attempt(0.0, STEP))
    error = np.abs(plain_step(model, problem.shares)[2]).sum()
    assert method._tallies[0].sizes[1, 1] == pytest.approx(error, rel=1e-4)

    lanes, nodes = Lockstep(problem.system), [[], []]
    for (_, problem), own in zip(sets, nodes, strict=True):
        lanes.add(Leg(problem, None, own.append), 1.0)
    lanes.step()
    for (model, problem), (_, node) in zip(sets, nodes, strict=True):
        assert node.day == STEP
        assert_step(model, problem, node)


@st.composite
def shapes(draw, most_states=6000):
    """A chain of compartments of which each class skips some, so that factors have any length."""
    classes, length = draw(st.integers(1, 9)), draw(st.integers(2, 12))
    names, random = [f"C{n}" for n in range(length)], np.random.default_rng(draw(st.integers(0, 9)))
    flows = {}
    for cls in range(classes):
        chain = ["C1", *(name for name in names[2:] if draw(st.booleans()))]
        back = [draw(st.sampled_from(["C0", *chain[:-1]]))] if draw(st.booleans()) else []
        for ends in zip(chain, chain[1:] + back, strict=False):
            flows.setdefault(ends, np.zeros(classes))[cls] = random.uniform(0.1, 1)
    flows.setdefault(("C1", names[-1] if length > 2 else "C0"), np.full(classes, 0.3))
    used = [name for name in names if name == "C0" or any(name in ends for ends in flows)]
    disease = hhme.Disease(
        used,
        [hhme.Infection("C0", "C1")],
        [hhme.Flow(*ends, rates.tolist()) for ends, rates in flows.items()],
        {"C1": random.uniform(0.5, 1, classes).tolist()},
    )
    mixing = hhme.Mixing(*random.uniform(0.2, 2, (2, classes, classes)))

    def model_of(homes):
        population = hhme.Population(list("abcdefghi"[:classes]), homes, [1.0] * len(homes))
        return hhme.Model(population, disease, mixing, beta_int=0.02, beta_ext=0.05)

    homes = [np.eye(classes, dtype=int).tolist()[cls] for cls in range(classes)]
    for _ in range(draw(st.integers(1, 3))):
        home = [0] * classes
        for cls in draw(st.lists(st.integers(0, classes - 1), min_size=2, max_size=24)):
            more = [heads + (n == cls) for n, heads in enumerate(home)]
            if np.prod(model_of(homes).space.shape_of(more)) <= most_states:
                home = more
        homes += [home] * (home not in homes)
    return model_of(draw(st.permutations(homes)))


@given(shapes(), st.booleans())
def test_steps_on_any_shape_keep_to_their_own_memory_and_lane(model, at_end):
    with hostile_memory(at_end), np.errstate(invalid="ignore"):
        problem = from_anywhere(model)._replace(tolerance=1e6)
        method = ExplicitMethod(problem, 1.0)
        assert_step(model, problem, method.attempt(0.0, STEP))

        lanes, nodes = Lockstep(problem.system), []
        spoilt = Leg(problem._replace(shares=problem.shares * np.inf), None, lambda node: None)
        for leg in (spoilt, Leg(problem, None, nodes.append), spoilt):
            lanes.add(leg, 1.0)
        lanes.step()
        assert_step(model, problem, nodes[1])
