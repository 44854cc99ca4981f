import numpy as np
import pygmo
import pytest
from oracles import non_dominated, solve
from pymoo.problems import get_problem as pymoo_problem

import vede
from vede import indicators
from vede.testproblems.fronts import facets
from vede.testproblems.functions import NAMES


def sample(problem, n=200):
    low, high = problem.spec.space.limits
    return np.r_[np.random.default_rng(0).uniform(low, high, (n, len(low))), [low, high]]


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "srn"])
def test_values_and_bounds_are_pymoos(name):
    ours, theirs = vede.get_problem(name), pymoo_problem(name)
    X = sample(ours)
    assert np.array_equal(ours.spec.space.limits, theirs.bounds())
    assert np.allclose(ours.evaluate(X), np.hstack(theirs.evaluate(X, return_values_of=["F", "G"])))


def test_tnk_is_pymoos_but_for_the_scale_of_a_constraint():
    X = sample(vede.get_problem("tnk"))[:-2]
    theirs = np.hstack(pymoo_problem("tnk").evaluate(X))
    assert np.allclose(vede.get_problem("tnk").evaluate(X) * [1, 1, 1, 2], theirs)


@pytest.mark.parametrize("number", range(1, 8))
@pytest.mark.parametrize("m", [2, 3, 6])
def test_dtlz_is_pymoos_and_pygmos(number, m):
    ours = vede.get_problem(f"dtlz{number}", objectives=m)
    X = sample(ours)
    assert X.shape[1] == m - 1 + {1: 5, 7: 20}.get(number, 10)
    theirs = pymoo_problem(f"dtlz{number}", n_var=X.shape[1], n_obj=m)
    assert np.allclose(ours.evaluate(X), theirs.evaluate(X))
    fitness = pygmo.problem(pygmo.dtlz(number, X.shape[1], m)).fitness
    assert np.allclose(ours.evaluate(X), [fitness(x) for x in X])


def test_values_worked_out_on_paper():
    assert vede.get_problem("sch").evaluate([3]).tolist() == [[9, 1]]
    assert vede.get_problem("constr").evaluate([0.5, 2]).tolist() == [[0.5, 6, -0.5, -1.5]]
    zdt6 = vede.get_problem("zdt6").evaluate([0.25] + [0.0625] * 9)
    assert zdt6[0] == pytest.approx([0.632121, 5.427350], abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_a_points_bits_do_not_depend_on_its_batch(name):
    problem = vede.get_problem(name)
    X = sample(problem, 60)
    assert np.array_equal(problem.evaluate(X), np.vstack([problem.evaluate(x) for x in X]))


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "name", [*NAMES, *(f"dtlz{i}:objectives={m}" for i in (1, 2, 5, 7) for m in (2, 4))]
)
def test_no_point_dominates_the_true_front_and_none_of_it_is_missing(name):
    front = vede.true_front(name)
    assert non_dominated(front).all()
    assert 500 < len(front) < 1100
    algorithm = "gde3:CR=0.9" if name in ("constr", "srn", "tnk") else "gde3:CR=0.1"
    result = solve(name, algorithm, generations=600)
    assert not any((point - 1e-9 > result.archive.F).all(axis=1).any() for point in front)
    if front.shape[1] < 4:
        scale = np.ptp(front, axis=0)
        assert indicators.igd(result.archive.F / scale, front / scale) < 0.02
        assert indicators.epsilon(front / scale, result.archive.F / scale) < 0.05


def test_srns_front_is_whole():
    f1 = vede.true_front("srn")[:, 0]
    assert (f1.min(), f1.max()) == pytest.approx((10.1, 223), rel=0.01)


def test_the_piecewise_linear_fronts_give_known_distances():
    assert indicators.convergence([[0.5, 0.5, 0.5]], facets("dtlz1", 3)) == pytest.approx(3**-0.5)
    assert indicators.convergence([[1, 2, 2]], facets("dtlz4", 3)) == pytest.approx(2, abs=1e-4)
    for name, m in (("dtlz7", 3), ("zdt3", 2), ("tnk", 2)):
        assert indicators.convergence(vede.true_front(name, 50), facets(name, m)) < 1e-4
