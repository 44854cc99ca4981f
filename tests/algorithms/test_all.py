import numpy as np
import pytest
from jobs import ROOT
from oracles import Spy, assert_same, bowl_problem, bowls, non_dominated, points, row_set, solve

import vede
from vede.algorithms.catalogue import CATALOGUE

every_algorithm = pytest.mark.parametrize("algorithm", CATALOGUE)


@every_algorithm
def test_the_archive_is_the_non_dominated_set_of_all_that_was_evaluated(algorithm):
    spy = Spy()
    result = solve(bowl_problem(spy), algorithm, islands=3, evaluations=1234, front_size=20)
    X, F = np.array(spy.X), np.array(spy.outputs)
    assert len(X) == result.evaluations == 1234
    assert row_set(result.archive.X, result.archive.F) == row_set(np.c_[X, F][non_dominated(F)])
    assert len(result.X) == min(20, len(result.archive))
    assert row_set(result.X, result.F) <= row_set(X, F)
    assert np.abs(X).max() <= 2


@every_algorithm
def test_the_seed_decides(algorithm):
    first, again, other = (solve("zdt3", algorithm, generations=5, seed=s) for s in (1, 1, 2))
    assert_same(first, again)
    assert not np.array_equal(first.population.X, other.population.X)


@pytest.mark.lengthy
@every_algorithm
def test_inequalities_and_equalities(algorithm):
    def function(x):
        return *bowls(x), 0.5 - x[0], x[1] - 0.25

    problem = bowl_problem(function, constraints=1, equalities=1, tolerance=0.01)
    result = solve(problem, algorithm, evaluations=150 if algorithm == "vede-surrogate" else None)
    assert result.feasible
    assert result.archive.X[:, 0].min() >= 0.5
    assert np.abs(result.archive.X[:, 1] - 0.25).max() <= 0.01


@every_algorithm
def test_where_nothing_is_feasible_the_least_violating_points_are_returned(algorithm):
    spy = Spy(lambda x: (*bowls(x), 1 + abs(x[0])))
    result = solve(bowl_problem(spy, constraints=1), algorithm, generations=20)
    assert not result.feasible
    assert set(result.G[:, 0]) == {np.array(spy.outputs)[:, 2].min()}
    assert "no feasible point" in str(result)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if not name.startswith("vede")])
def test_migrants_must_earn_their_place_and_duplicates_are_dropped(name):
    algorithm = vede.get_algorithm(name)
    state = vede.State(bowl_problem(variables=1).spec, 8, 0, 1, np.random.default_rng(0))
    state.population = points([[i, 7 - i] for i in range(7)] + [[9, 9]])
    algorithm.start(state)
    before = row_set(state.population.rows)
    algorithm.immigrate(state, points([[10, 10], [3, 4]], X=[-1, 3]))
    assert row_set(state.population.rows) == before
    algorithm.immigrate(state, points([[2.5, 4.5], [2.5, 4.5]], X=[-2, -2]))
    assert sorted(state.population.X[:, 0]) == [-2, *range(7)]


def test_demo_uses_accepted_candidates_at_once():
    spy = Spy(lambda X: np.c_[X[:, 0], -X[:, 0]])
    problem = vede.Problem(spy, [(-1e6, 1e6)], 2, vectorized=True)
    solve(
        problem,
        "demo",
        population=8,
        generations=2,
        initial=np.random.default_rng(0).random((8, 1)),
    )
    assert [len(X) for X in spy.X] == [8] + [1] * 8
    x = np.vstack(spy.X)[:, 0]

    def reachable(pool):
        return set((pool[:, None, None] + 0.5 * (pool[:, None] - pool)).ravel())

    assert all(x[i] in reachable(x[:i]) for i in range(8, 16))
    assert not set(x[8:]) <= reachable(x[:8])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("nsga", "Did you mean 'nsga2'"),
        ("demo:cr=0.5", "setting of demo: 'cr'. Did you mean 'CR'"),
        ("demo:CR=2", "CR must be .* from 0 to 1, not 2"),
        ("demo:CR", "setting=value"),
        ("gde-eda:CR=0.5", "delta .* from 0.5 to 1"),
        ("vede1:scheme=best", "best/1"),
        ([], "list"),
        (vede.Algorithm, "instance"),
    ],
)
def test_wrong_algorithms_are_refused(given, message):
    with pytest.raises(vede.InputError, match=message):
        solve("zdt1", given)


def test_settings_are_the_same_as_text_and_as_objects():
    text = solve("zdt1", "demo:CR=0.6:F=1,nsga2:mutations=2", generations=4)
    objects = [vede.get_algorithm("demo", CR=0.6, F=1), vede.get_algorithm("nsga2", mutations=2)]
    assert_same(text, solve("zdt1", objects, generations=4))
    assert not np.array_equal(text.F, solve("zdt1", "demo,nsga2", generations=4).F)


def test_the_example_of_an_own_algorithm_converges_and_resumes():
    steps = f"{ROOT}/examples/own_algorithm.py:Steps"
    whole = solve(bowl_problem(), steps, islands=2, generations=40)
    assert np.ptp(whole.X, axis=1).mean() < 0.1
    solve(bowl_problem(), steps, islands=2, generations=15, output="r.h5")
    assert_same(whole, solve(bowl_problem(), steps, generations=40, output="r.h5", resume=True))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda self, state, count: np.zeros((count + 1, 30)), "1 to 100 rows and 30 columns"),
        (lambda self, state, count: np.full((1, 30), np.nan), "NaN"),
        (lambda self, state, count: None, "must return an array"),
        (lambda self, state, count: setattr(self, "n", 1), "Set state.n instead"),
        (lambda self, state, count: setattr(state, "n", [1]) or state.population.X, "state.n is"),
    ],
)
def test_mistakes_in_an_own_algorithm_are_named(ask, message):
    with pytest.raises(vede.InputError, match=message):
        solve("zdt1", type("Mine", (vede.Algorithm,), {"ask": ask})())
