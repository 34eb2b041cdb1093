from math import comb

import numpy as np
import pytest
from hypothesis import given

import hhme
from models import DISEASES, FAMILIES, random_models, uk


@given(random_models())
def test_index_inverts_counts_and_states_are_distinct(model):
    space = model.space
    for block, heads in enumerate(model.population.compositions):
        counts = space.counts(block)
        assert len(np.unique(counts, axis=0)) == np.prod([comb(n + 3, 3) for n in heads])
        assert (counts.sum(axis=3)[:, 0] == heads).all()
        assert (space.index(counts) == np.arange(len(counts))).all()
        assert (counts[0, 0, :, model.disease.compartments.index("S")] == heads).all()


def test_the_uk_has_8007_states():
    table = uk().states
    assert table.shape == (8007, 10)
    assert table["adults", "E"].max() == 6


def test_a_run_of_states_is_listed_without_the_rest():
    home = hhme.Population(["residents"], [[1000]], [1])
    space = hhme.Space(home, hhme.sepir())
    assert space.n_states == comb(1004, 4)
    run = range(space.n_states - 3, space.n_states)
    counts = space.counts(0, run)
    assert counts[-1, 0, 0].tolist() == [0, 0, 0, 0, 1000]
    assert space.index(counts).tolist() == list(run)


def test_compartments_that_a_class_never_reaches_have_no_states():
    space = hhme.Space(FAMILIES, DISEASES["sedur"])
    assert space.shape_of((2, 2)) == (comb(5, 3), comb(6, 4))
    counts = np.zeros((1, 1, 2, 5), int)
    counts[0, 0, 0, 2] = 1
    with pytest.raises(hhme.InputError, match="young in a compartment that they never reach"):
        space.index(counts)


def test_parts_of_a_group_are_a_mixed_radix():
    space = hhme.Space(FAMILIES, hhme.sir())
    group = space.regrouped([hhme.Block(((1, 1), (0, 2)))])
    counts = group.counts(0)
    assert (space.index(counts[:, :1]) * 6 + space.index(counts[:, 1:]) == np.arange(54)).all()
