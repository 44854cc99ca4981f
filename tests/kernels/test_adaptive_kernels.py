import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clouds, plain_ranks, points, row_set

from vede import kernels


def unit(m):
    return np.array([np.zeros(m), np.ones(m)])


@given(clouds(), st.integers(0, 70))
def test_scale(cloud, count):
    F = cloud[:count].without_failures().F
    low, span = kernels.objective_scale(cloud, count)
    assert (span > 0).all()
    if len(F):
        assert np.array_equal(low, F.min(axis=0))
        assert np.array_equal(span[np.ptp(F, axis=0) > 0], np.ptp(F, axis=0)[np.ptp(F, axis=0) > 0])


@given(clouds(), st.integers(0, 70), st.integers(0, 70))
def test_the_fittest_come_from_the_best_fronts_with_copies_last(cloud, size, elite):
    rows = kernels.fittest(cloud, size, elite, kernels.objective_scale(cloud, 99))
    rank = np.full(len(cloud), np.inf)
    firsts = np.unique(np.c_[cloud.V, cloud.F], axis=0, return_index=True)[1]
    rank[firsts] = plain_ranks(cloud.F[firsts], cloud.V[firsts])
    assert len(set(rows)) == len(rows)
    assert rank[rows].tolist() == sorted(rank)[:size]


def values(F, reference):
    if F.shape[1] > 3:
        worse = (np.maximum(F[None] - F[:, None], 0) ** 2).sum(axis=2)
        return (worse + np.diag([np.inf] * len(F))).min(axis=1)
    return moocore.hv_contributions(F, ref=1e9 if F.shape[1] == 2 else reference)


@given(st.integers(0, 999), st.integers(12, 40), st.integers(2, 5))
def test_the_least_valuable_goes_one_at_a_time(seed, n, m):
    F = np.random.default_rng(seed).dirichlet(np.ones(m), n)
    kept, remaining = np.arange(n), {}
    while len(kept) > 5:
        kept = np.delete(kept, values(F[kept], F.max() + 0.2).argmin())
        remaining[len(kept)] = set(kept)
    rows = kernels.fittest(points(F), 10, 5, unit(m))
    assert (set(rows), set(rows[:5])) == (remaining[10], remaining[5])


@given(clouds(), st.integers(0, 60))
def test_survivors_are_the_fittest_of_newcomers_and_pool(cloud, split):
    scale = kernels.objective_scale(cloud, 99)
    kept, entered = kernels.survivors(cloud[:split], cloud[split:], 20, 6, scale)
    rows = kernels.fittest(cloud, 20, 6, scale)
    assert np.array_equal(kept.rows, cloud.rows[rows])
    assert entered == [row for row in rows[:6] if row < split]


@given(clouds())
def test_champions(cloud):
    m, valid = cloud.objectives, cloud.without_failures()
    directions = np.random.default_rng(0).random((5, m))
    found, expected = kernels.champions(cloud[:7], cloud[7:], directions, unit(m)), set()
    if len(valid):
        Z = valid.F - valid.F.min(axis=0)
        sector, sums = (Z[:, None] * directions).sum(axis=2).argmax(axis=1), Z.sum(axis=1)
        for rows in (np.flatnonzero(sector == k) for k in set(sector)):
            best = rows[sums[rows].argmin()], rows[np.lexsort((sums[rows], valid.V[rows]))[0]]
            expected |= row_set(valid.rows[list(best)])
    assert row_set(found.rows) == expected
    assert len(found) == len(expected)


def trials(operator, X, elite, outposts=0.0, reach=50):
    members, d = points(np.c_[np.arange(len(X)), -np.arange(len(X))], X=X), X.shape[1]
    shares = [float(name == operator) for name in kernels.OPERATORS]
    bounds, rng = np.array([[-reach] * d, [reach] * d]), np.random.default_rng(0)
    made, used = kernels.adaptive_trials(
        members[:-1], elite, members[-1], 400, shares, outposts, unit(2), bounds, rng
    )
    assert set(used) == {kernels.OPERATORS.index(operator)}
    return made


def test_a_jump_changes_one_variable_of_a_target_from_where_it_should():
    X = np.random.default_rng(1).random((8, 6))

    def targets(**where):
        differing = (trials("jump", X, 3, **where)[:, None] != X).sum(axis=2)
        assert (differing.min(axis=1) == 1).all()
        return set(differing.argmin(axis=1))

    assert (targets(), targets(outposts=1)) == ({0, 1, 2}, {7})


def test_steps_among_neighbours_follow_a_rotated_population():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(20, 2)) @ rng.normal(size=(2, 9))
    made = trials("neighbour DE", X, 10)
    assert np.linalg.matrix_rank(np.r_[X, made], tol=1e-9) == 2
    assert len(row_set(made)) == 400


def test_sparse_de_takes_a_few_variables_from_a_rand_1_mutant():
    X = np.random.default_rng(1).random((5, 40))
    sums = np.array(
        [a + F * (b - c) for a, b, c in itertools.product(X, repeat=3) for F in (0.5, 1)]
    )
    made = trials("sparse DE", X, 1)
    assert all(((u == sums) | (u == X[0])).all(axis=1).any() for u in made)
    assert (made != X[0]).mean() == pytest.approx(0.17, abs=0.03)


@pytest.mark.parametrize("operator", kernels.OPERATORS)
def test_trials_stay_inside_and_differ_even_in_a_pool_of_copies(operator):
    for X in (np.random.default_rng(1).uniform(-1, 1, (9, 4)), np.full((3, 4), 0.5)):
        made = trials(operator, X, 2, outposts=0.3, reach=1)
        assert np.abs(made).max() <= 1
        assert not (made == X[0]).all(axis=1).all()
