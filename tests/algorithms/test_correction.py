"""How much of the full results a coarse level is found to leave open."""

import numpy as np
import pytest

from vede.algorithms.surrogate.correction import Correction, unexplained
from vede.algorithms.surrogate.families import Families
from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector


@pytest.mark.parametrize("poorest", [1, 1000])
@pytest.mark.parametrize(("agrees", "low", "high"), [(True, 0, 0.2), (False, 0.7, 3)])
def test_the_latest_pairs_decide_however_poor_the_first_were(poorest, agrees, low, high):
    families, found = Families.of([], 6), []
    for seed in range(9):
        rng = np.random.default_rng(seed)
        full, other = 1 + rng.random((2, 1, 24))
        coarse = 1.1 * (full if agrees else other) + 0.005 * other
        full[:, :4] *= poorest
        coarse[:, :4] = 1.1 * full[:, :4]
        process = Process(first_vector(families), Sites(rng.random((24, 6)), families))
        found.append(unexplained([Correction(process, full, coarse, may_compress=True)], 8))
    assert low <= np.median(found) <= high
