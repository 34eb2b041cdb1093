import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import hhme
from brute import Brute
from hhme.assemble.matrices import Generator
from hhme.backends.backend import Backend
from hhme.backends.structure_cache import StructureCache
from hhme.enumerate.space import Piece
from hhme.kernels.state_flags import ACTIVE
from models import CONTACTS, DISEASES, FAMILIES, families, random_models


def some_distribution(model):
    shares = np.random.default_rng(1).random(model.space.n_states)
    mass = np.add.reduceat(shares, model.space.offsets[:-1])
    return shares * np.repeat(model.population.shares / mass, model.space.sizes)


def check_against_brute_force(model):
    brute, shares = Brute(model), some_distribution(model)
    grid = np.ix_(*[brute.places()] * 2)
    for ours, theirs in (
        (model.q_int, brute.q_int()),
        (model.q_ext(shares), brute.q_ext(brute.spread(shares))),
    ):
        assert isinstance(ours, sparse.csr_array)
        assert_allclose(ours.toarray(), theirs.toarray()[grid], atol=1e-13)
        assert_allclose(ours.sum(axis=1), 0, atol=1e-13)


@pytest.mark.parametrize("denominator", ["others", "class"])
@pytest.mark.parametrize("name", DISEASES)
def test_generators_match_brute_force(name, denominator):
    check_against_brute_force(families(DISEASES[name], denominator=denominator))


@given(random_models())
def test_random_generators_match_brute_force(model):
    check_against_brute_force(model)


def test_q_ext_adds_imports_without_the_class_susceptibility():
    alone = hhme.Population(["all"], [[1]], [1])
    model = hhme.Model(alone, hhme.sir(susceptibility=0.5), beta_int=0, beta_ext=2)
    assert model.q_ext([0.7, 0.3, 0], imports=0.01)[0, 1] == pytest.approx(0.5 * 2 * 0.3 + 0.01)


@given(random_models(cycles=False))
def test_without_cycles_q_int_is_triangular(model):
    assert sparse.tril(model.q_int, -1).nnz == 0


def large_blocks(disease, denominator):
    """Blocks with two factors, with several axes in each, and with guests."""
    model = families(disease, denominator=denominator)
    blocks = [
        hhme.Block(((3, 2),)),
        hhme.Block(((0, 1),)),
        hhme.Block(((1, 1), (1, 2)), (True, False), 0.4, 0.2),
        hhme.Block(((1, 1), (0, 1), (1, 1))),
        hhme.Block(((0, 5),)),
    ]
    return model.space.regrouped(blocks), model._engine


@pytest.mark.parametrize("denominator", ["others", "class"])
@pytest.mark.parametrize("name", DISEASES)
def test_kernels_match_the_assembled_matrix(name, denominator):
    space, engine = large_blocks(DISEASES[name], denominator)
    system = engine.system(engine.undated, space)
    generator = Generator(space, engine.parameters, system.rates, system.structure.pieces)
    x, force = np.random.default_rng(2).random(space.n_states), np.array([0.3, 0.7])
    q_int = generator.internal(0.2)
    expected = x @ (q_int + generator.external(force))
    assert_allclose(system.apply(x, 0.2, force, np.empty_like(x)), expected, atol=1e-12)
    assert_allclose(system.exit_rates(0.2), -q_int.diagonal(), atol=1e-12)

    live = system.flagged(ACTIVE)
    matrix = sparse.diags_array(np.where(live, 0.1, 1.0)) - sparse.diags_array(1.0 * live) @ q_int
    expected = spsolve(matrix.T.tocsc(), x, permc_spec="NATURAL")
    assert_allclose(system.resolve(0.1, 0.2, ACTIVE, x.copy()), expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["sepir", "sedur", "vaccinated"])
def test_readings_match_sums_over_states(name):
    space, engine = large_blocks(DISEASES[name], "others")
    system, disease = engine.system(engine.undated, space), DISEASES[name]
    x = np.random.default_rng(3).random(space.n_states) - 0.3
    people, touched, active = 0, 0, 0
    for i, block in enumerate(space.blocks):
        counts, shares = space.counts(i), x[space.offsets[i] : space.offsets[i + 1]]
        active += abs(shares) @ counts[..., engine.parameters.mask(disease.cases)].any(
            axis=(1, 2, 3)
        )
        counted = counts[:, np.array(block.counted or [True] * len(block.parts))]
        people += np.tensordot(shares, counted.sum(axis=1), 1)
        ill = counted[..., ~engine.parameters.mask(disease.susceptible)].any(axis=(2, 3))
        touched += shares @ ill.sum(axis=1)
    assert_allclose(system.read(x), [*people.ravel(), touched], rtol=1e-12)
    assert_allclose(
        system.shedding(x), (people * engine.parameters.infectivity).sum(axis=1), rtol=1e-12
    )
    assert_allclose(system.norms(x), [active, abs(x).sum()], rtol=1e-12)


def test_a_piece_of_a_block_keeps_what_stays_inside_it():
    class Middle(Backend):
        def pieces(self, space):
            return [Piece(3, 7, 50)]

    model = hhme.Model(FAMILIES, hhme.sepir(), CONTACTS, beta_int=0.2)
    model._engine._cache = StructureCache(Middle())
    system, x = model._engine.system(model._engine.undated), np.linspace(1, 2, 43)
    held = model.space.offsets[3] + np.arange(7, 50)
    expected = x @ model.q_int[held][:, held]
    assert_allclose(system.apply(x, 0.2, np.zeros(2), np.empty(43)), expected, atol=1e-13)
