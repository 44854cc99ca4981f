import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import clouds

from vede import kernels

matrices = arrays(
    float,
    st.tuples(st.integers(0, 6), st.just(4)),
    elements=st.sampled_from([0, 1, -2, 0.05, np.nan, np.inf, -np.inf]),
)


@given(matrices)
def test_scoring(Y):
    scored = kernels.scored(np.zeros((len(Y), 1)), Y, [1, -1], 1, 0.1)
    valid = np.isfinite(Y).all(axis=1)
    G = np.where(np.isfinite(Y), Y, 0)[:, 2:]
    violation = np.maximum(G[:, 0], 0) + np.maximum(np.abs(G[:, 1]) - 0.1, 0)
    violation *= np.where(np.isfinite(Y[:, 2:]).all(axis=1), 1, 1e100)
    counts = valid | (violation > 0)
    known = counts[:, None] & np.isfinite(Y[:, :2])
    assert np.array_equal(scored.V, np.where(counts, violation, np.inf))
    assert np.array_equal(scored.F, np.where(known, Y[:, :2] * [1, -1], np.inf))
    assert np.array_equal(scored.without_failures().rows, scored.rows[counts])
    each = kernels.scored(np.zeros((len(Y), 1)), Y, [1, -1], 1, np.array([0, 0.1]))
    assert np.array_equal(each.rows, scored.rows)
    assert kernels.all_finite(Y) == valid.all()


@given(matrices)
def test_clipping(X):
    bounds = np.array([[-1.0] * 4, [0.5] * 4])
    if np.isnan(X).any() or not 1 <= len(X) <= 5:
        with pytest.raises(ValueError, match="got"):
            kernels.clipped_rows(X, bounds, 5)
    else:
        assert np.array_equal(kernels.clipped_rows(X, bounds, 5), np.clip(X, -1, 0.5))


@given(clouds())
def test_points_act_like_their_rows(cloud):
    rows = cloud.rows.copy()
    assert np.array_equal(
        (cloud[::2] + cloud[cloud.V > 0]).rows, np.r_[rows[::2], rows[cloud.V > 0]]
    )
    assert np.array_equal(pickle.loads(pickle.dumps(cloud)).rows, rows)
    cloud.copy().X[:] = cloud[:].X[:] = -1
    assert np.array_equal(cloud.rows, rows)


@given(st.floats(1e-30, 1e6), st.floats(-8, 8))
def test_portable_power(x, y):
    assert kernels.portable_power(x, y) == pytest.approx(x**y, rel=1e-10, abs=0)


@given(matrices, matrices)
def test_extending_in_place(A, B):
    points, more = kernels.Points(A, 2, 0), kernels.Points(B, 2, 0)
    kernels.extend(points, more)
    kernels.extend(points, points)
    assert points.rows.tobytes() == np.vstack([A, B, A, B]).tobytes()


def test_arrays_of_any_layout_are_read_by_value():
    A = np.arange(24.0).reshape(6, 4)
    for other in (A.astype(">f8"), np.asfortranarray(A), A.astype(int), A.repeat(2, 0)[::2]):
        assert np.array_equal(kernels.clipped_rows(other, [[0] * 4, [99] * 4], 6), A)
