import numpy as np
import pytest
from oracles import Spy, bowl_problem, bowls, row_set, solve

import vede
from vede.algorithms.catalogue import CATALOGUE


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", CATALOGUE)
@pytest.mark.parametrize(("known", "unknown"), [(0, 5), (7, 3), (150, 0), (0, 130), (60, 70)])
def test_a_warm_start_spends_the_exact_budget_on_new_points(algorithm, known, unknown):
    X = np.random.default_rng(0).uniform(0, 1, (known + unknown, 3))
    F = np.array([bowls(x) for x in X])
    F[known:] = np.nan
    spy = Spy()
    result = solve(bowl_problem(spy), algorithm, initial=np.c_[X, F], evaluations=257, islands=2)
    assert len(spy.X) == result.evaluations == 257
    assert row_set(X[known:]) <= row_set(np.array(spy.X))
    assert not row_set(X[:known]) & row_set(np.array(spy.X)[:100])
    assert result.archive.F[:, 0].min() == np.r_[F[:known], spy.outputs][:, 0].min()


def test_an_earlier_run_is_built_on_and_not_repeated():
    earlier = solve("zdt1", generations=100, output="earlier.h5")
    for initial in ("earlier.h5", earlier):
        result = solve("zdt1", initial=initial, evaluations=100, seed=2)
        assert result.population.F[:, 1].max() < 1.2
        assert row_set(result.archive.X[result.archive.island == -1]) <= row_set(earlier.archive.X)
        assert (result.archive.island == -1).mean() > 0.8


def test_another_problems_run_gives_its_points_but_not_its_outputs():
    earlier = solve("zdt1", generations=20)
    result = solve("zdt2", initial=earlier, generations=1)
    assert row_set(earlier.X) <= row_set(result.population.X)
    assert np.array_equal(vede.get_problem("zdt2").evaluate(result.archive.X), result.archive.F)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ([[0, 0]], "rows of 3 variables, or of 5"),
        ([[0, 0, 0], [0, 9, 0]], "row 2: x2 is 9.0; allowed: -2 to 2"),
        ([[0, np.nan, 0]], "row 1: x2 is nan"),
        (np.empty((0, 3)), "1 to 1,000,000 points"),
        ("gone.csv", "cannot read gone.csv"),
        ("gone.h5", "no run file"),
    ],
)
def test_wrong_points_are_refused(initial, message):
    with pytest.raises(vede.InputError, match=message):
        solve(bowl_problem(), initial=initial)


@pytest.mark.parametrize("history", [False, True])
def test_bounds_that_leave_the_old_front_out(history, capsys):
    old = solve(bowl_problem(), generations=9, output="old.h5", history=history)
    result = solve(vede.Problem(bowls, [(-2, -1), (-2, 2), (-2, 2)], 2), initial=old, evaluations=1)
    assert "outside the bounds" in capsys.readouterr().err
    assert (result.archive.island == -1).any() == history
