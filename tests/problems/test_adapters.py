import itertools

import numpy as np
import pygmo
import pytest
from oracles import solve
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core import variable
from pymoo.core.individual import Individual
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem
from pymoo.problems.dynamic.df import DF1
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import vede


@pytest.mark.parametrize("name", ["bnh", "osy", "welded_beam"])
def test_pymoo_problems_with_constraints(name):
    theirs = get_problem(name)
    result = solve(theirs, generations=20)
    F, G = theirs.evaluate(result.X)
    assert result.feasible
    assert np.allclose(np.c_[F, G], np.c_[result.F, result.G])
    assert G.max() <= 0


def test_pymoo_integers_and_equalities():
    class Sums(PymooProblem):
        def _evaluate(self, X, out):
            assert X.dtype.kind == "i"
            out["F"], out["H"] = X[:, :2], X.sum(axis=1) - 12

    result = solve(Sums(n_var=3, n_obj=2, n_eq_constr=1, xl=0, xu=9, vtype=int))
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


@pytest.mark.lengthy
@pytest.mark.parametrize("tolerances", [[0.3, 0.5], [0, 0.5], [1.5, 0], [0, 0]])
@pytest.mark.parametrize("algorithm", ["gde3", "vede-surrogate"])
def test_what_pygmo_calls_feasible_and_nothing_else(tolerances, algorithm):
    class Continuous(Udp):
        def get_nix(self):
            return 0

    theirs = pygmo.problem(Continuous())
    theirs.c_tol = tolerances
    solve(
        theirs, algorithm, population=20, evaluations=60 if "-" in algorithm else 900, output="r.h5"
    )
    result = vede.load("r.h5")
    assert result.feasible == (tolerances[0] > 0)
    assert {theirs.feasibility_x(x) for x in result.archive.X} == {result.feasible}
    assert (result.G[:, 0].max() > 0) == (tolerances[1] > 0) or not result.feasible


@pytest.mark.parametrize(
    "wrapper", [ConstraintsAsObjective, ConstraintsAsPenalty, ConstraintsFromBounds]
)
def test_pymoos_constraint_wrappers(wrapper):
    theirs = wrapper(get_problem("g1"))
    result = solve(theirs, generations=2)
    out = theirs.evaluate(result.X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    assert (result.failures, result.F.tolist()) == (0, out["F"].tolist())


class Counts(ElementwiseProblem):
    def __init__(self, **keywords):
        super().__init__(**{"n_var": 3, "n_obj": 2, "xl": -0.5, "xu": 5.5, **keywords})

    def _evaluate(self, x, out):
        out["F"], out["H"] = [x.sum(), ((x - 3) ** 2).sum()], [x[0] - 1][: self.n_eq_constr]


@pytest.mark.parametrize(
    ("declared", "points"),
    [
        *(
            ({"vtype": kind}, 216)
            for kind in (int, np.int32, np.dtype(int), "int", variable.Integer)
        ),
        ({"type_var": int}, 216),
        ({"type_var": np.bool_}, 8),
        ({"type_var": np.double}, 300),
    ],
)
def test_each_way_that_pymoo_declares_a_type(declared, points):
    assert solve(Counts(**declared), evaluations=300).evaluations == points


def test_pymoos_tolerance_on_equalities(monkeypatch):
    config = Individual.default_config()
    config["cv_eq"]["eps"] = 0.25
    monkeypatch.setattr(Individual, "default_config", lambda: config)
    assert 0.2 < np.abs(solve(Counts(n_eq_constr=1), generations=30).G).max() <= 0.25
    config["cv_eps"] = 0.1
    with pytest.raises(vede.InputError, match="cv_eps"):
        solve(Counts(n_eq_constr=1))


def test_pymoos_permutation_problems_get_permutations():
    for foreign in (create_random_flowshop_problem(3, 5), create_random_tsp_problem(5)):
        result = solve(foreign)
        every = foreign.evaluate(np.array(list(itertools.permutations(range(5)))))
        assert (result.evaluations, result.F.min()) == (120, every.min())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (DF1, "changes with time"),
        (lambda: Counts(vtype=object), "operators of their own"),
    ],
)
def test_what_cannot_carry_over_from_pymoo_is_refused(make, message):
    with pytest.raises(vede.InputError, match=message):
        solve(make())
