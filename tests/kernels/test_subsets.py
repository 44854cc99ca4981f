import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clouds

from vede import kernels


def volume(Z):
    return moocore.hypervolume(Z, ref=1.1) if len(Z) else 0.0


@given(clouds(violations=False), st.sampled_from([0.1, 0.3, 5.0]))
def test_one_per_cell(cloud, cell):
    best = {}
    for row, z in enumerate(cloud.F):
        key = tuple(np.floor(z / cell))
        best[key] = min(best.get(key, (np.inf, 0)), (sum(z), row))
    expected = sorted(row for _, row in best.values())
    assert kernels.one_per_cell(cloud.F, cell).tolist() == expected


@given(st.integers(0, 999), st.integers(0, 11), st.integers(2, 5))
def test_largest_area_keeps_the_ends_and_is_near_the_best(seed, n, size):
    x = np.sort(np.random.default_rng(seed).random(n))
    Z = np.c_[x, 1 - x**2]
    chosen = kernels.largest_area(Z, size).tolist()
    assert len(set(chosen)) == min(n, size)
    if n > size:
        assert (chosen[0], chosen[-1]) == (0, n - 1)
        inner = itertools.combinations(range(1, n - 1), size - 2)
        assert volume(Z[chosen]) >= 0.95 * max(volume(Z[[0, *rows, n - 1]]) for rows in inner)


@given(clouds(objectives=(3,), most=25, violations=False), st.integers(0, 8))
def test_largest_volume_is_greedy(cloud, size):
    Z = cloud.F / max(1, cloud.F.max(initial=0))
    chosen = kernels.largest_volume(Z, size, 0, 1.1).tolist()
    assert len(set(chosen)) == min(size, len(Z))
    for k in range(len(chosen)):
        best = max(volume(Z[[*chosen[:k], row]]) for row in range(len(Z)))
        assert volume(Z[chosen[: k + 1]]) == pytest.approx(best, rel=1e-12)


def test_sampled_volume_chooses_nearly_as_well_as_exact():
    rng = np.random.default_rng(0)
    Z, directions = rng.dirichlet(np.ones(3), 300), np.abs(rng.normal(size=(3, 2048)))
    slopes = np.linalg.norm(directions, axis=0) / directions
    sampled, exact = (kernels.largest_volume(Z, 20, 2, 1.1, s) for s in (slopes, None))
    assert sampled[:2].tolist() == [0, 1]
    assert volume(Z[sampled]) > 0.995 * volume(Z[exact]) > volume(Z[:20])
