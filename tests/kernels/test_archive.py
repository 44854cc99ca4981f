import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clouds, non_dominated, points, row_set

from vede import kernels


@given(clouds(most=400), st.integers(1, 50), st.booleans())
def test_archive_is_the_non_dominated_set(cloud, batch, repeats):
    if repeats:
        cloud.X[:] %= 2
    archive = kernels.Archive(cloud)
    for start in range(0, len(cloud), batch):
        archive.add(cloud[start : start + batch], start)
    members, labels = archive.contents()
    expected = cloud.rows[non_dominated(cloud.F, cloud.V) & np.isfinite(cloud.V)]
    assert row_set(members.rows) == row_set(expected)
    assert len(members) == len(archive) == len(row_set(expected))
    assert np.array_equal(cloud.rows[labels], members.rows)
    keys = np.column_stack([members.F, labels]).tolist()
    assert keys == sorted(keys)
    if len(members):
        assert archive.extent() == [*members.F.min(axis=0), *members.F.max(axis=0)]


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize("order", ["random", "sorted", "improving"])
def test_large_archives(m, order):
    rng = np.random.default_rng(m)
    F = rng.dirichlet(np.ones(m), 20_000 if m < 10 else 6000)
    if order == "sorted":
        F = F[np.argsort(F[:, 0])]
    if order == "improving":
        F *= np.linspace(1.2, 1, len(F))[:, None]
    archive = kernels.Archive(points(F))
    for start in range(0, len(F), 500):
        archive.add(points(F)[start : start + 500], start)
        held = archive.contents()[0].F
        assert archive.extent() == [*held.min(axis=0), *held.max(axis=0)]
    expected = moocore.is_nondominated(F, keep_weakly=True)
    assert sorted(archive.contents()[1]) == np.flatnonzero(expected).tolist()
    assert np.array_equal(kernels.non_dominated(F), expected)


@pytest.mark.parametrize("m", [1, 2, 3, 6])
def test_long_runs_of_equal_and_infinite_objectives(m):
    rng = np.random.default_rng(m)
    F = np.round(rng.dirichlet(np.ones(m), 3000) * 6 + np.linspace(2, 0, 3000)[:, None])
    F[F > 6] = np.inf
    archive = kernels.Archive(points(F))
    for end in range(300, 3001, 300):
        archive.add(points(F)[end - 300 : end], end - 300)
        expected = moocore.is_nondominated(F[:end].clip(max=9), keep_weakly=True)
        assert sorted(archive.contents()[1]) == np.flatnonzero(expected).tolist()
        assert np.array_equal(kernels.non_dominated(F[:end]), expected)


@given(clouds(violations=False, most=200))
def test_covers(cloud):
    archive, held = kernels.Archive(cloud), cloud[::2]
    archive.add(held)
    expected = [bool((f >= held.F).all(axis=1).any()) for f in cloud.F]
    assert [archive.covers(f) for f in cloud.F] == expected
