import numpy as np
import pytest

from coverage_study import BETA, TRUTH, estimates


@pytest.mark.parametrize("kind", TRUTH)
def test_intervals_cover_the_truth_and_are_no_wider_than_the_errors(kind):
    truth, (low, mode, high) = TRUTH[kind][BETA], estimates(kind, [BETA], 20)[BETA]
    assert ((low < truth) & (truth < high)).sum() >= 17
    errors = 1.96 * (mode - truth) / np.where(mode > truth, mode - low, high - mode)
    assert abs(errors.mean()) < 0.6 and 0.6 < errors.std() < 1.4
