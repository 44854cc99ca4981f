import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import clouds, dominance, plain_ranks, points

from vede import kernels


def crowding(F, spans):
    distance = np.zeros(len(F))
    for column, span in zip(F.T, spans, strict=True):
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / span
        distance[order[[0, -1]]] = np.inf
    return distance


def tie_free(seed, n, m):
    return points(np.random.default_rng(seed).random((n, m)))


@given(clouds(most=120))
def test_ranks_equal_peeling(cloud):
    assert kernels.ranks(cloud).tolist() == plain_ranks(cloud.F, cloud.V).tolist()
    assert kernels.non_dominated(cloud.F).tolist() == (plain_ranks(cloud.F) == 0).tolist()


@pytest.mark.parametrize("m", [2, 3])
def test_ranking_100_000_points_agrees_with_moocore(m):
    import moocore

    cloud = tie_free(m, 100_000, m)
    theirs = moocore.pareto_rank(np.ascontiguousarray(cloud.F))
    assert np.array_equal(kernels.ranks(cloud), theirs - theirs.min())


@given(clouds(), st.integers(0, 70), st.sampled_from([kernels.pruned, kernels.truncated]))
def test_survivors_are_distinct_rows_of_the_best_fronts(cloud, size, survive):
    survivors = survive(cloud, size)
    kept, rank = survivors.X[:, 0].astype(int), plain_ranks(cloud.F, cloud.V)
    assert np.array_equal(survivors.rows, cloud.rows[kept])
    assert len(set(kept)) == min(size, len(cloud))
    assert sorted(rank[kept]) == sorted(rank)[:size]


@given(st.integers(0, 999), st.integers(3, 60), st.integers(2, 4))
def test_truncation_orders_by_front_then_crowding(seed, n, m):
    cloud = tie_free(seed, n, m)
    rank, distance = plain_ranks(cloud.F), np.full(n, np.inf)
    for front in (rank == k for k in set(rank) if (rank == k).sum() > 2):
        distance[front] = crowding(cloud.F[front], np.ptp(cloud.F[front], axis=0))
    kept = kernels.truncated(cloud, n // 2).X[:, 0].astype(int)
    best = np.lexsort((-distance, rank))[: n // 2]
    assert np.array_equal(rank[kept], rank[best])
    assert np.allclose(distance[kept], distance[best])


@given(st.integers(0, 999), st.integers(12, 60), st.integers(2, 4))
def test_pruning_measures_crowding_anew_after_each_removal(seed, n, m):
    F = np.random.default_rng(seed).dirichlet(np.ones(m), n)
    kept, size = np.arange(n), max(2 * m, n // 2)
    while len(kept) > size:
        kept = np.delete(kept, crowding(F[kept], np.ptp(F, axis=0)).argmin())
    assert kernels.pruned(points(F), size).X[:, 0].tolist() == kept.tolist()


def halves(cloud):
    n = len(cloud) // 2
    beats = dominance(cloud.F, cloud.V)
    own, trial = np.arange(n), np.arange(n, 2 * n)
    return cloud[:n], cloud[n : 2 * n], own, trial, beats


@given(clouds())
def test_a_vede_trial_must_dominate(cloud):
    population, trials, own, trial, beats = halves(cloud)
    kernels.select_vede(population, trials, 0)
    assert population.X[:, 0].tolist() == np.where(beats[trial, own], trial, own).tolist()


@given(clouds(violations=False), st.sampled_from(["parent", "decision", "objective"]))
def test_a_demo_trial_replaces_joins_or_goes(cloud, rival):
    population, trials, own, trial, beats = halves(cloud)
    members, space = list(own), {"decision": cloud.X, "objective": cloud.F}.get(rival)
    for i, t in enumerate(trial):
        j = i if space is None else ((space[members] - space[t]) ** 2).sum(axis=1).argmin()
        if beats[t, members[j]]:
            members[j] = t
        elif not beats[members[j], t]:
            members.append(t)
    kernels.select_demo(population, trials, 0, rival)
    assert population.X[:, 0].tolist() == members


@pytest.mark.parametrize(
    ("parent", "trial", "stay"),
    [
        ([1, 1, 2, 2], [9, 9, 1, 2], [1]),  # infeasible, and no worse on any constraint
        ([1, 1, 5, 1], [0, 0, 1, 2], [0]),  # less in all, but more on one
        ([1, 1, 1, 0], [0, 0, -1, -3], [0]),  # an equality is violated on both sides
        ([0, 0, 1, 0], [9, 9, 0, 0.05], [1]),
        ([9, 9, 0, 0], [0, 0, 1, 0], [0]),
        ([1, 1, 0, 0], [1, 1, -1, 0], [1]),  # weak dominance is enough
        ([1, 1, 0, 0], [1, 2, 0, 0], [0]),
        ([1, 1, 0, 0], [0, 2, 0, 0], [0, 1]),
        ([1, 1, 9, 9], [np.nan, 0, 0, 0], [0]),
        ([np.nan, 0, 0, 0], [1, 1, 9, 9], [1]),
    ],
)
def test_gde3_selection(parent, trial, stay):
    both = kernels.scored([[0], [1]], [parent, trial], [1, 1], 1, 0.1)
    population = both[0]
    kernels.select_gde3(population, both[1], 0, 1, 0.1)
    assert population.X[:, 0].tolist() == stay


@given(clouds(), st.integers(0, 4))
def test_best_on_an_objective(cloud, count):
    last = cloud.objectives - 1
    expected = np.lexsort((cloud.F[:, last], cloud.V))[:count]
    assert kernels.best_on(cloud, last, count).X[:, 0].tolist() == expected.tolist()


def test_kernels_refuse_rows_that_are_not_there():
    cloud = tie_free(0, 5, 2)
    with pytest.raises(ValueError, match="no members 3 to 8"):
        kernels.select_vede(cloud, cloud.copy(), 3)
    with pytest.raises(ValueError, match="different problems"):
        cloud + tie_free(0, 5, 3)


@pytest.mark.parametrize("count", [2, 13, 14, 500])
def test_sorting_is_stable_however_the_values_are_spread(count):
    rng = np.random.default_rng(count)
    u = rng.random(count)
    spreads = [u, u**40, u.round(1), u * 1e-320, (u - 0.5) * 1.7e308 * 2, 1 + u * 1e-15, -1 / u**9]
    for values in [*spreads, np.where(u < 0.3, np.inf, u), np.where(u < 0.9, u * 1e-9, u)]:
        points = kernels.Points(np.c_[np.zeros(count), values, np.arange(count)], 1, 0)
        order = kernels.best_on(points, 0, count).X[:, 0]
        assert np.array_equal(order, np.argsort(values, kind="stable"))
