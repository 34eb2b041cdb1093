import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import hhme
import models
from hhme.backends.petsc.partition import Layout


@given(models.random_models(), st.integers(1, 40))
def test_every_state_has_one_holder_and_petsc_numbers_them_rank_by_rank(model, ranks):
    space = model.space
    layout = Layout(space, ranks)
    runs = [
        space.offsets[block] + np.arange(first, stop)
        for rank in range(ranks)
        for block, first, stop in layout.pieces(rank)
    ]
    states = np.concatenate(runs)
    assert all(map(len, runs))
    assert sorted(states) == layout.places(states).tolist() == list(range(space.n_states))


def test_ranks_get_equal_numbers_of_events_without_splitting_small_blocks():
    model = models.uk()
    events = np.diff(model.q_int.indptr)
    layout = Layout(model.space, 4)
    loads = [
        sum(events[model.space.offsets[b] :][:stop].sum() for b, _, stop in layout.pieces(rank))
        for rank in range(4)
    ]
    assert layout.parts.max() == 1
    assert max(loads) < 1.05 * np.mean(loads)


def test_a_block_larger_than_a_share_is_spread_evenly():
    space = hhme.Space(hhme.Population(["all"], [[2], [40], [3]], [1, 1, 1]), hhme.sepir())
    layout = Layout(space, 7)
    held = [sum(stop - first for _, first, stop in layout.pieces(rank)) for rank in range(7)]
    assert layout.parts.tolist() == [1, 7, 1]
    assert max(held) < 1.01 * space.n_states / 7
