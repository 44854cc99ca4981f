import numpy as np
import pygmo
import pytest
from oracles import solve
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem


@pytest.mark.parametrize("name", ["bnh", "osy", "welded_beam"])
def test_pymoo_problems_with_constraints(name):
    theirs = get_problem(name)
    result = solve(theirs, generations=20)
    F, G = theirs.evaluate(result.X)
    assert result.feasible
    assert np.allclose(np.c_[F, G], np.c_[result.F, result.G])
    assert G.max() <= 0


def test_pymoo_integers_and_equalities():
    class Counts(PymooProblem):
        def _evaluate(self, X, out):
            assert X.dtype.kind == "i"
            out["F"], out["H"] = X[:, :2], X.sum(axis=1) - 12

    result = solve(Counts(n_var=3, n_obj=2, n_eq_constr=1, xl=0, xu=9, vtype=int))
    assert (result.stop_reason, result.evaluations) == ("exhausted", 1000)
    assert result.X.tolist() == [[0, 3, 9], [1, 2, 9], [2, 1, 9], [3, 0, 9]]


def test_pymoo_mixed_variables():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, X, out):
            assert [type(value) for value in X.values()] == [bool, str, int, float]
            out["F"] = [X["x"] + X["on"], len(X["kind"]) - X["n"] - X["x"]]

    variables = {
        "on": variable.Binary(),
        "kind": variable.Choice(options=["long", "ab"]),
        "n": variable.Integer(bounds=(0, 3)),
        "x": variable.Real(bounds=(0, 1)),
    }
    result = solve(Mixed(vars=variables, n_obj=2), generations=30)
    assert {tuple(x[:3]) for x in result.X[result.X[:, 3] > 0.01]} == {(False, "ab", 3)}


class Udp:
    def fitness(self, x):
        return [x[0] + x[2], 1 - x[0], x[1] - 2, 1 - x[2]]  # objectives, equality, inequality

    def get_bounds(self):
        return [0, 0, 0], [1, 5, 5]

    def get_nobj(self):
        return 2

    def get_nec(self):
        return 1

    def get_nic(self):
        return 1

    def get_nix(self):
        return 2


@pytest.mark.parametrize("given", [Udp(), pygmo.problem(Udp())])
def test_pygmo_constraints_are_reordered_and_its_integers_whole(given):
    result = solve(given, generations=30)
    assert result.feasible
    assert set(result.X[:, 1]) == {2}
    assert set(result.X[:, 2]) <= {1, 2}
    assert np.array_equal(result.G, np.c_[1 - result.X[:, 2], result.X[:, 1] - 2])


def test_pygmos_own_problems():
    result = solve(pygmo.zdt(1), generations=3)
    assert np.array_equal(result.F[0], pygmo.problem(pygmo.zdt(1)).fitness(result.X[0]))
