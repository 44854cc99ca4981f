import math

import numpy as np
import pytest
from oracles import Spy, bowl_problem, bowls, non_dominated, row_set, solve

import vede
from vede import Choice, Integer, Problem, Real


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(bowls, [(0, 1), (3, 2)], 2), r"'x2': low \(3\) is above high \(2\)"),
        (lambda: Problem(bowls, [(0, math.nan)], 2), "finite.*nan"),
        (lambda: Problem(bowls, [(0, math.inf)], 2), "finite.*inf"),
        (lambda: Problem(bowls, [0, 1], 2), r"expected \(low, high\).*not 0"),
        (lambda: Problem(bowls, [("0", "1")], 2), "finite numbers"),
        (lambda: Problem(bowls, [["iron", "bronze"]], 2), "vede.Choice.*not.*iron"),
        (lambda: Problem(bowls, [], 2), "1 to 100,000 variables"),
        (lambda: Problem(bowls, 5, 2), "list or a dict.*not 5"),
        (lambda: Problem(bowls, [(0, 1)], 0), "objectives.*from 1 to 100, not 0"),
        (lambda: Problem(bowls, [(0, 1)], {"a": "maxx"}), "'maxx'. Did you mean 'max'"),
        (lambda: Problem(bowls, [(0, 1)], ["a"], ["a"]), "named 'a'"),
        (lambda: Problem(bowls, [(0, 1)], 2, -1), "constraints.*not -1"),
        (lambda: Problem(bowls, [(0, 1)], 2, timeout=0), "timeout.*above 0"),
        (lambda: Problem(3, [(0, 1)], 2), "callable"),
        (
            lambda: Problem(bowls, {"a": (0, 1)}, 2),
            "takes \\(x\\) but gets the keyword arguments a",
        ),
        (lambda: Problem(lambda a, b: 0, [(0, 1)] * 2, 1), "gets one array"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0.5, 2), "whole number"),
        (lambda: Choice([]), "1 to"),
        (lambda: Choice("abc"), "list of options"),
        (lambda: Choice({"a", "b"}), "list of options"),
        (lambda: Choice(["a", "a"]), "twice"),
    ],
)
def test_wrong_definitions_are_refused(make, message):
    with pytest.raises(vede.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda x: (1, 2, 3), False, "returned 3 outputs.*expected 2"),
        (lambda x: 1.0, False, "returned 1 outputs.*expected 2"),
        (lambda X: np.ones((2, len(X))), True, r"shape \(2, 1\).*expected \(1, 2\)"),
        (lambda x: {"f1": 1}, False, "keys"),
    ],
)
def test_the_wrong_number_of_outputs_is_refused_at_the_first_call(function, vectorized, message):
    spy = Spy(function)
    with pytest.raises(vede.InputError, match=message):
        solve(bowl_problem(spy, vectorized=vectorized))
    assert len(spy.X) == 1 + vectorized  # which tries one point alone


@pytest.mark.parametrize(
    "problem",
    [
        Problem(lambda x: [x[0], -x[1]], [(0, 9)] * 2, 2),
        Problem(lambda x: (x[0], -x[1:]), np.array([[0, 9]] * 2), 2),
        Problem(
            lambda a, b: {"q": -b, "p": a}, {"a": (0, 9), "b": (0, 9)}, {"p": "max", "q": "min"}
        ),
        Problem(lambda X: X * [1, -1], [(0, 9)] * 2, 2, vectorized=True),
        Problem(lambda a, b: (a, -b), {"a": (0, 9), "b": Integer(0, 9)}, 1, 1, vectorized=True),
    ],
)
def test_every_form_of_function_evaluates_alike(problem):
    assert problem.evaluate([[1, 2], [3, 4]]).tolist() == [[1, -2], [3, -4]]
    assert problem.evaluate([1, 2]).tolist() == [[1, -2]]
    assert problem.evaluate(np.empty((0, 2))).shape == (0, 2)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_write_to_its_argument(vectorized):
    def careless(x):
        outputs = np.stack([x[..., 0], 1 - x[..., 0]], axis=-1)
        x[:] = 99
        return outputs

    result = solve(bowl_problem(careless, vectorized=vectorized), generations=3)
    assert np.array_equal(result.archive.X[:, 0], result.archive.F[:, 0])


def beam(width, ribs, metal, load):
    assert (type(width), type(ribs), type(metal), type(load)) == (float, int, str, float)
    density = {"steel": 8, "aluminium": 3, "titanium": 5}[metal]
    return width * density + ribs, width * (ribs + density) * math.log10(load), width - 4


BEAM = {
    "width": (1, 5),
    "ribs": Integer(-1, 3),
    "metal": Choice(["steel", "aluminium", "titanium"]),
    "load": Real(1e1, 1e7, log=True),
}


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", vede.algorithms.catalogue.CATALOGUE)
def test_mixed_variables_and_a_maximised_objective(algorithm):
    spy = Spy(lambda x: beam(*x))
    problem = Problem(spy, list(BEAM.values()), {"mass": "min", "strength": "max"}, ["thin"])
    result = solve(problem, algorithm, population=100, generations=8)
    X, Y = np.array(spy.X), np.array(spy.outputs)
    assert set(X[:, 1]) == {-1, 0, 1, 2, 3}
    assert set(X[:, 2]) == set(BEAM["metal"].options)
    assert 1e1 <= X[:, 3].min() <= X[:, 3].max() <= 1e7
    assert 0.3 < (X[:100, 3] < 1e4).mean() < 0.7
    feasible = Y[Y[:, 2] <= 0]
    expected = feasible[non_dominated(feasible[:, :2] * [1, -1])]
    assert row_set(result.archive.F, result.archive.G) == row_set(expected)
    assert np.array_equal(problem.evaluate(result.X), np.c_[result.F, result.G])


def test_named_variables_and_choices_survive_the_run_file():
    result = solve(
        Problem(beam, BEAM, {"mass": "min", "é": "max"}, 1), generations=3, output="r.h5"
    )
    loaded = vede.load("r.h5")
    assert loaded.X.tolist() == result.X.tolist()
    assert np.array_equal(loaded.F, result.F)
    assert (loaded.variable_names, loaded.objective_names) == (list(BEAM), ["mass", "é"])


def test_options_may_be_any_objects():
    problem = Problem(lambda f, x: (f(x), x), {"f": Choice([math.sin, math.cos]), "x": (0, 3)}, 2)
    result = solve(problem, generations=3, output="r.h5")
    assert set(result.archive.X[:, 0]) == {math.sin, math.cos}
    assert set(vede.load("r.h5").archive.X[:, 0]) == {"sin", "cos"}


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", vede.algorithms.catalogue.CATALOGUE)
def test_equal_bounds_a_constant_objective_and_one_objective(algorithm):
    spy = Spy(lambda x: (7.0, x[0] ** 2))
    result = solve(Problem(spy, [(-1, 1), (0.3, 0.3)], 2), algorithm, generations=20)
    assert set(np.array(spy.X)[:, 1]) == {0.3}
    assert row_set(result.F) == {min(spy.outputs)}
    single = solve(Problem(lambda x: (x**2).sum(), [(-1, 1)] * 2, 1), algorithm, generations=40)
    assert single.F.shape[1] == 1
    assert single.F.max() < 1e-3
