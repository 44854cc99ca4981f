import itertools

import numpy as np
import pytest
from oracles import Spy, assert_same, non_dominated, row_set, solve

import vede
from vede.algorithms.catalogue import CATALOGUE


def gears(x):
    return abs(x[0] * x[1] - 17) + x[2], x[0] + 2 * x[1] - x[2]


VARIABLES = [vede.Integer(1, 9), vede.Integer(-3, 6), vede.Choice([1, 2, 4, 8, 16]), (2, 2)]


@pytest.mark.parametrize("algorithm", [*CATALOGUE, "demo,nsga2"])
@pytest.mark.parametrize("lookahead", [None, 70])
def test_a_small_space_is_exhausted_without_a_repeat(algorithm, lookahead):
    spy = Spy(gears)
    result = solve(
        vede.Problem(spy, VARIABLES, 2), algorithm, population=40, islands=2, lookahead=lookahead
    )
    grid = np.array(list(itertools.product(range(1, 10), range(-3, 7), [1, 2, 4, 8, 16], [2])))
    assert (result.stop_reason, result.evaluations, len(spy.X)) == ("exhausted", 450, 450)
    assert row_set(np.array(spy.X, dtype=float)) == row_set(grid)
    assert row_set(result.archive.X) == row_set(grid[non_dominated(np.array(gears(grid.T)).T)])


def test_no_repeat_across_a_warm_start_and_a_resume():
    spy, known = Spy(gears), [[1, 1, 1, 2, *gears([1, 1, 1])], [2, 2, 2, 2, np.nan, np.nan]]
    problem, settings = vede.Problem(spy, VARIABLES, 2), {"population": 30, "initial": known}
    solve(problem, evaluations=200, output="r.h5", **settings)
    result = solve(problem, evaluations=1000, output="r.h5", resume=True, recheck=False, **settings)
    assert len(row_set(np.array(spy.X))) == len(spy.X) == result.evaluations == 449
    assert (1, 1, 1, 2) not in row_set(np.array(spy.X))
    assert_same(result, solve(problem, evaluations=1000, **settings))


def test_a_space_of_one_point():
    result = solve(vede.Problem(lambda x: x, [(1, 1), vede.Integer(2, 2)], 2))
    assert (result.stop_reason, result.evaluations, result.F.tolist()) == ("exhausted", 1, [[1, 2]])
