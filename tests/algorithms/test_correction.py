"""How much of the full results a coarse level is found to leave open."""

import numpy as np
import pytest

from vede.algorithms.surrogate.correction import Correction, unexplained
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector


def left_open(full, coarse, rng):
    families = Families.of([], 6)
    process = Process(first_vector(families), Sites(rng.random((full.size, 6)), families))
    return unexplained([Correction(process, full, coarse, may_compress=True)], 8)


@pytest.mark.parametrize("poorest", [1, 1000])
@pytest.mark.parametrize(("agrees", "low", "high"), [(True, 0, 0.2), (False, 0.7, 3)])
def test_the_latest_pairs_decide_however_poor_the_first_were(poorest, agrees, low, high):
    found = []
    for seed in range(9):
        rng = np.random.default_rng(seed)
        full, other = 1 + rng.random((2, 1, 24))
        coarse = 1.1 * (full if agrees else other) + 0.005 * other
        full[:, :4] *= poorest
        coarse[:, :4] = 1.1 * full[:, :4]
        found.append(left_open(full, coarse, rng))
    assert low <= np.median(found) <= high


def test_results_that_differ_only_by_rounding_do_not_count_against_a_level():
    rng = np.random.default_rng(0)
    full, coarse = 0.1 + 1e-16 * rng.normal(size=(2, 1, 4))
    assert left_open(full, coarse + 0.01, rng) == 0
