import math
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import assert_same, bowl_problem, bowls, solve

import vede


def failing(how):
    return bowl_problem(lambda x: how() if x[0] > 0.5 else bowls(x))


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: sys.exit(3), "SystemExit: 3"),
        (lambda: None, "returned None"),
        (lambda: math.nan, "returned nan"),
        (lambda: (0, None), "returned nan for f2"),
        (lambda: (-math.inf, 0), "returned -inf for f1"),
        (lambda: (1j, 0), "returned something other than real numbers"),
        (lambda: "diverged", "returned 'diverged' in place of numbers"),
    ],
)
def test_a_failure_is_recorded_and_the_run_goes_on(how, cause, capsys):
    result = solve(failing(how), generations=10, output="r.h5", history=True)
    failed = result.history.X[:, 0] > 0.5
    assert result.evaluations == 1000
    assert result.failures == failed.sum() > 30
    assert np.array_equal(np.isnan(result.history.F).all(axis=1), failed)
    assert np.array_equal([f.x for f in vede.load("r.h5").failed], result.history.X[failed])
    assert {f.cause for f in result.failed} == {cause}
    assert result.archive.X[:, 0].max() <= 0.5
    assert capsys.readouterr().err.count("An evaluation failed") == 1
    assert f"Failures     {result.failures}" in str(result)


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", vede.algorithms.catalogue.CATALOGUE)
def test_a_failure_loses_even_to_an_infeasible_point(algorithm):
    problem = bowl_problem(lambda x: None if x[0] > -1 else (*bowls(x), 1e300), constraints=1)
    result = solve(problem, algorithm, generations=25, islands=2)
    assert not result.feasible
    assert np.isfinite(result.archive.F).all()
    assert np.isfinite(result.population.F).mean() > 0.7


def test_the_first_failure_is_shown_with_its_point_and_traceback(capsys):
    solve(failing(lambda: 1 / 0), generations=1)
    shown = capsys.readouterr().err
    assert "at x1=" in shown
    assert f'File "{__file__}"' in shown
    assert "vede/problems" not in shown


def test_only_the_guilty_points_of_a_batch_fail():
    def batch(X):
        if (X[:, 0] > 0.5).any():
            raise ZeroDivisionError
        return [bowls(x) for x in X]

    vectorized = solve(bowl_problem(batch, vectorized=True), generations=5)
    assert_same(vectorized, solve(failing(lambda: 1 / 0), generations=5))


@pytest.mark.parametrize("evaluations", [7, 1000])
def test_a_first_population_that_wholly_fails_stops_the_run(evaluations):
    with pytest.raises(vede.RunError, match=rf"first {min(evaluations, 100)} .*KeyError: 'oops'"):
        solve(bowl_problem(lambda x: {}["oops"]), evaluations=evaluations, output="r.h5")
    assert list(Path().iterdir()) == []  # so that the same command works once it is mended


def test_given_points_do_not_hide_that_every_evaluation_fails():
    with pytest.raises(vede.RunError, match="first 100 evaluations failed"):
        solve(bowl_problem(lambda x: None), initial=[[0, 0, 0, 0, 3]])


def test_stopping_at_the_first_failure_keeps_the_work_before_it():
    calls = []

    def simulate(x):
        calls.append(x)
        return 1 / 0 if len(calls) == 251 else bowls(x)

    settings = {"generations": 5, "output": "r.h5", "resume": True, "on_failure": "stop"}
    with pytest.raises(vede.RunError, match="ZeroDivisionError"):
        solve(bowl_problem(simulate), **settings)
    assert len(calls) == 251
    assert vede.load("r.h5").stop_reason == "failed"
    assert_same(solve(bowl_problem(simulate), **settings), solve(bowl_problem(), generations=5))
    assert len(calls) == 501 + 1  # the recheck
