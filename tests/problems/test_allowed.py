import numpy as np
import pytest
from oracles import Spy, bowls, row_set, solve

import vede
from vede.problems.settling import repair

REAL = [(0, 1)] * 10
RARE = {  # each allows about one random design in a million, or fewer
    "rising": (REAL, lambda x: x[:-1] - x[1:]),
    "corner": (REAL, lambda x: x.sum() - 1),
    "ball": (REAL, lambda x: ((x - 0.6) ** 2).sum() - 0.22**2),
    "cube": (REAL, lambda x: np.abs(x - 0.7).max() - 0.125),
    "slab": (REAL, lambda x: abs(x.sum() - 4) - 1e-6),
    "shell": (REAL, lambda x: abs((x**2).sum() - 2) - 1e-6),
    "whole": ([vede.Integer(0, 99, size=6)], lambda x: [abs(x.sum() - 150), abs(x[0] - 2 * x[1])]),
    "order": (vede.Permutation(20), lambda x: np.argsort(x)[:9] - np.argsort(x)[1:10]),
}


@pytest.mark.lengthy
@pytest.mark.parametrize("name", RARE)
@pytest.mark.parametrize(("algorithm", "budget"), [("vede-adaptive", 200), ("gde3", 100)])
def test_values_lead_the_search_inside(name, algorithm, budget):
    (variables, check), spy = RARE[name], Spy(lambda x: (x[0] + x[-1], x[1] - x[-1]))
    problem = vede.Problem(spy, variables, 2, allowed=check)
    result = solve(problem, algorithm, population=20, evaluations=budget)
    assert max(np.max(check(x)) for x in spy.X) <= 0
    assert len(row_set(spy.X)) == len(spy.X) == budget - result.record.repeats > 0.9 * budget
    assert result.F.sum(axis=1).min() <= np.sum(spy.outputs[:20], axis=1).min()


@pytest.mark.lengthy
@pytest.mark.parametrize(("algorithm", "budget"), [(None, 2000), ("vede-surrogate", 60)])
@pytest.mark.parametrize("check", [lambda x: 2 - x.sum(), lambda x: x.sum() >= 2])
def test_an_optimum_on_the_boundary_is_reached(algorithm, budget, check):
    problem = vede.Problem(lambda x: x @ x, [(-1, 1)] * 4, 1, allowed=check)
    assert 1 <= solve(problem, algorithm, population=10, evaluations=budget).F.min() < 1.05


def test_true_or_false_is_enough_with_one_design_to_start_from(capsys):
    check, spy = lambda x: np.abs(x - 0.7).max() < 0.05, Spy()
    problem = vede.Problem(spy, REAL, 2, allowed=check)
    solve(problem, None, initial=[[0.7] * 10, [0.1] * 10], evaluations=300, islands=2)
    assert all(map(check, spy.X))
    assert len(row_set(spy.X)) == 300
    assert np.ptp(spy.X[:100], axis=0).min() > 0.05
    assert "1 of the initial points are not allowed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("variables", "check", "message"),
    [
        (REAL, lambda x: False, "no allowed design was found .* give one as `initial`"),
        (REAL, lambda x: [x[0] - 2, 1.5 - x[1]], "exceeds value 2 of `allowed` by 0.5"),
        (
            [vede.Integer(0, 9)] * 2,
            lambda x: 20 - x.sum(),
            "among all 100. The nearest, x1=9, x2=9",
        ),
        (REAL, lambda x: 1 + x.sum(), "exceeds value 1 of `allowed` by 1"),
        (REAL, lambda x: None, "allowed returned None"),
        (REAL, lambda x: x[99], r"allowed raised IndexError.*at x1="),
        (REAL, "x < 1", "must be a function"),
        ({"x": (0, 1)}, lambda y: True, r"takes \(y\) but gets any of \['x'\]"),
    ],
)
def test_checks_that_cannot_work_are_refused(variables, check, message, monkeypatch):
    monkeypatch.setattr(repair, "PATIENCE", 0.5)
    with pytest.raises(vede.InputError, match=message):
        solve(vede.Problem(lambda x: pytest.fail("evaluated"), variables, 2, allowed=check))


def test_a_tighter_check_refuses_a_resume_but_not_a_warm_start(capsys):
    solve(vede.Problem(bowls, REAL, 2), evaluations=200, output="r.h5", history=True)
    tighter = vede.Problem(spy := Spy(), REAL, 2, allowed=lambda x: x[0] > 0.5)
    with pytest.raises(vede.InputError, match="`allowed` changed"):
        solve(tighter, evaluations=300, output="r.h5", resume=True)
    result = solve(tighter, evaluations=50, initial="r.h5")
    assert min(result.archive.X[:, 0].min(), np.min(spy.X, axis=0)[0]) > 0.5
    left = (vede.load("r.h5").history.X[:, 0] <= 0.5).sum()
    assert f"{left} are not allowed" in capsys.readouterr().err


@pytest.mark.lengthy
def test_a_large_space_with_few_allowed_designs_simulates_none_twice():
    spy = Spy()
    problem = vede.Problem(spy, [vede.Integer(0, 999)] * 2, 2, allowed=lambda x: x.sum() - 3.5)
    solve(problem, None, population=10, evaluations=30)
    assert len(row_set(spy.X)) == len(spy.X) == 10
