import moocore
import numpy as np
import pytest
from oracles import solve

import vede
from vede.results.front import choose_front
from vede.search import state


def sphere(m, n=4000):
    F = np.abs(np.random.default_rng(m).normal(size=(n, m))) ** 2  # crowded towards the edges
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    return F[np.lexsort(F.T[::-1])]


@pytest.mark.parametrize("m", [2, 3, 5])
def test_the_front_beats_a_stride_and_keeps_each_objectives_best(m):
    F = sphere(m)
    chosen = F[choose_front(F, 50)]
    assert len(np.unique(chosen, axis=0)) == 50
    assert np.array_equal(chosen.min(axis=0), F.min(axis=0))
    assert moocore.hypervolume(chosen, ref=1.1) > 1.01 * moocore.hypervolume(F[::80], ref=1.1)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_units_and_outliers_do_not_matter(m):
    F = sphere(m)
    scale = 2.0 ** np.linspace(-60, 60, m).round()
    assert np.array_equal(choose_front(F * scale, 50), choose_front(F, 50))
    outliers = np.where(np.eye(m), 1e7, -1e-9)
    spoiled = np.r_[F, outliers][np.lexsort(np.r_[F, outliers].T[::-1])]
    assert np.array_equal(spoiled[choose_front(spoiled, 50)], F[choose_front(F, 50)])


def test_a_front_over_many_decades_keeps_its_ends():
    x = np.geomspace(1e-3, 1e3, 3000)
    chosen = x[choose_front(np.c_[x, 1 / x], 50)]
    assert (chosen.min(), chosen.max()) == (x[0], x[-1])


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("m", [2, 3, 4])
def test_tiny_fronts(m, size):
    assert len(set(choose_front(sphere(m, 200), size))) == size


def test_past_its_cap_the_archive_thins_evenly_and_still_resumes(monkeypatch):
    monkeypatch.setattr(state, "ARCHIVE_POINTS", 200)
    line = vede.Problem(lambda X: np.c_[X, 1 - X], [(0, 1)], 2, vectorized=True)
    result = solve(line, generations=40)
    assert 100 < len(result.archive) <= 200
    assert np.diff(result.archive.F[:, 0], prepend=0, append=1).max() < 0.02
    solve(line, generations=17, output="r.h5")
    resumed = solve(line, generations=40, output="r.h5", resume=True)
    assert np.array_equal(resumed.archive.X, result.archive.X)
