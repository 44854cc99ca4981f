import time

import numpy as np
import pytest
from oracles import Spy, assert_same, bowl_problem, bowls, row_set, solve

import vede
from vede.algorithms.surrogate import algorithm, memory
from vede.setup.settings import batch_size


def search(problem, evaluations=100, **keywords):
    keywords = {"population": 10, **keywords}
    return solve(problem, "vede-surrogate", evaluations=evaluations, **keywords)


def distance(X):
    """How far designs lie from the bowls' best, the line from 0 to 1 in every variable."""
    X = np.array(X, float)
    return np.median(np.linalg.norm(X - np.clip(X.mean(axis=1, keepdims=True), 0, 1), axis=1))


@pytest.mark.parametrize("name", ["zdt1:variables=10", "zdt2:variables=10", "tnk", "srn", "constr"])
def test_a_few_evaluations_beat_four_times_as_many_without_models(name):
    true = vede.true_front(name)
    ours = search(name, 120)
    theirs = solve(name, "vede-adaptive", evaluations=480, population=10)
    assert vede.indicators.igd_plus(ours.F, true) < vede.indicators.igd_plus(theirs.F, true)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "distorted",
    [
        lambda x: np.exp(3 * np.array(bowls(x))),
        lambda x: np.add(bowls(x), 1e9 * (x[0] < -0.2 or x[1] > 1.2)),
        lambda x: np.multiply(bowls(x), [1e-30, 1e40]),
        lambda x: np.multiply(bowls(x), [1e-250, 1e250]),
        lambda x: np.array(bowls(x)) + 1e9,
    ],
    ids=["decades", "cliffs", "units", "extremes", "offset"],
)
def test_awkward_outputs(distorted):
    assert distance(search(bowl_problem(distorted, 4), 150).X) < 0.1


@pytest.mark.statistical
def test_it_learns_where_evaluations_fail():
    """Half the space fails, and with it half the front, whose edge takes failures to find."""
    shares = []
    for seed, failure in enumerate([None, (np.inf, 0)] * 3, 1):
        spy = Spy(lambda x, failure=failure: failure if x[0] + x[1] > 1 or x[2] < -1 else bowls(x))
        assert distance(search(bowl_problem(spy), 150, seed=seed).X) < 0.3
        shares.append(np.mean([outputs is failure for outputs in spy.outputs[70:]]))
    assert np.mean(shares) < 0.36


def test_failures_at_random_do_not_lead_it_astray():
    rng = np.random.default_rng(0)
    assert (
        distance(search(bowl_problem(lambda x: None if rng.random() < 0.3 else bowls(x))).X) < 0.1
    )


def test_it_finds_a_feasible_region_that_no_first_point_is_in():
    spy = Spy(lambda x: (*bowls(x), np.sum((x - [0.7, 0.3] * 3) ** 2) - 0.1))
    result = search(bowl_problem(spy, 6, constraints=1), 120)
    assert min(outputs[2] for outputs in spy.outputs[:20]) > 0
    assert (result.feasible, len(result.X) > 15) == (True, True)


def test_an_equality_is_met():
    problem = bowl_problem(lambda x: (*bowls(x), x[0] - x[1] ** 2), equalities=1, tolerance=1e-3)
    result = search(problem)
    assert (result.feasible, len(result.X) > 10) == (True, True)


def test_hundreds_of_constraints():
    rows = np.random.default_rng(0).normal(size=(300, 3))
    result = search(bowl_problem(lambda x: (*bowls(x), *(rows @ x - 2)), constraints=300), 60)
    assert (result.feasible, len(result.X) > 10) == (True, True)


def test_noise_is_averaged_out():
    rng = np.random.default_rng(0)
    spy = Spy(lambda x: bowls(x) + rng.normal(0, 0.3, 2))
    search(bowl_problem(spy, 4), 150)
    assert distance(spy.X[100:]) < 0.4  # scouts among them; random designs give 2.1


@pytest.mark.lengthy
@pytest.mark.parametrize("lookahead", [None, 30])
def test_no_design_comes_twice_in_a_mixed_space(lookahead):
    spy = Spy(lambda x: (x[0] + x[1] + x[2], 9 - x[1] + x[0] + 1 / x[2]))
    variables = [vede.Real(1, 10, log=True), vede.Integer(0, 5), vede.Choice([1, 2, 4])]
    result = search(vede.Problem(spy, variables, 2), 700, lookahead=lookahead)
    assert len(row_set(np.array(spy.X))) == 700
    assert result.archive.X[:, 0].max() < 1.01


@pytest.mark.lengthy
@pytest.mark.parametrize(("objectives", "variables"), [(1, 5), (5, 8), (10, 12), (2, 100)])
def test_many_objectives_and_variables(objectives, variables):
    centres = np.random.default_rng(0).uniform(0, 0.5, (objectives, variables))
    function = lambda X: ((X[:, None] - centres) ** 2).sum(axis=2)  # noqa: E731
    problem = vede.Problem(function, [(-2, 2)] * variables, objectives, vectorized=True)
    seeds = range(1, 4 if variables == 100 else 2)  # there, about one run in six makes a slow start
    ours, theirs = (
        [np.median(solve(problem, name, evaluations=150, population=10, seed=s).F) for s in seeds]
        for name in ("vede-surrogate", "vede-adaptive")
    )
    assert np.median(ours) < 0.8 * np.median(theirs)


def test_a_large_batch_is_spread_along_the_front():
    spy = Spy()
    search(bowl_problem(spy), 512, population=256)
    along = np.array(spy.X[256:]).mean(axis=1)
    assert distance(spy.X[256:]) < 0.1
    assert np.histogram(along, 8, (0, 1))[0].min() >= 10


@pytest.mark.parametrize("settings", [{"lookahead": 40}, {"islands": 5}])
def test_points_that_are_out_or_on_other_islands_are_not_crowded(settings):
    spy = Spy()
    search(bowl_problem(spy), 90, **settings)
    along = np.sort([x.mean() for x in spy.X[50:]])
    assert np.median(np.diff(along)) > 0.008  # evenly spaced, they would be 0.025 apart


def test_the_islands_make_no_difference_to_the_search():
    one, four = (search("srn", 60, islands=islands) for islands in (1, 4))
    assert one.archive.X.tolist() == four.archive.X.tolist()


def test_it_learns_from_dominated_starting_points_and_from_other_algorithms():
    X = np.random.default_rng(0).uniform(-2, 2, (80, 3))
    spy = Spy()
    search(bowl_problem(spy), 10, initial=np.c_[X, [bowls(x) for x in X]])
    assert distance(spy.X) < 0.1
    mixed = solve(
        bowl_problem(), "vede-surrogate" + ",nsga2" * 9, population=80, generations=2,
        output="r.h5", history=True,
    ).history  # fmt: skip
    assert distance(mixed.X[80:][mixed.island[80:] == 0]) < 0.1


def test_the_models_fade_and_the_state_stops_growing(monkeypatch):
    monkeypatch.setattr(memory, "MOST_POINTS", 240)
    monkeypatch.setattr(algorithm, "FADE_EVALUATIONS", 0)
    monkeypatch.setattr(algorithm, "FADE_GENERATIONS", 5)
    consulted, with_models = [], algorithm._with_models

    def noting(state, *rest, **more):
        consulted.append((state.generation, len(state.memory)))
        return with_models(state, *rest, **more)

    monkeypatch.setattr(algorithm, "_with_models", noting)
    result = search("zdt1:variables=5", 3000)
    assert 5 <= len(consulted) <= 10
    assert max(size for _, size in consulted) <= 240
    assert vede.indicators.igd(result.F, vede.true_front("zdt1")) < 0.01


@pytest.mark.lengthy
def test_models_are_fitted_while_workers_evaluate(monkeypatch):
    def slow_study(self, state):
        for _ in range(10):
            time.sleep(0.01)
            moments.append(time.time())
            yield

    def simulate(x):
        began = time.time()
        time.sleep(0.3)
        with open("spans", "a") as file:
            print(began, time.time(), file=file)
        return bowls(x)

    moments = []
    monkeypatch.setattr(algorithm.Surrogate, "study", slow_study)
    search(bowl_problem(simulate), 8, population=2, workers=2)
    spans = np.loadtxt("spans")
    assert np.mean([((spans[:, 0] < t) & (t < spans[:, 1])).any() for t in moments[10:]]) > 0.6


@pytest.mark.parametrize(
    ("workers", "budget", "batch"),
    [(1, 200, 5), (4, 200, 4), (3, 1000, 24), (32, 200, 32), (256, 200, 50), (256, 5000, 256)],
)
def test_the_default_batch(workers, budget, batch):
    assert batch_size(workers, budget) == batch


def test_the_default_batch_is_shown_and_kept_on_resuming(capsys):
    keywords = {"population": None, "output": "r.h5", "resume": True, "progress": True}
    search("srn", 30, workers=3, **keywords)
    assert "population 3 on 1 island" in capsys.readouterr().err
    assert_same(search("srn", 45, **keywords), search("srn", 45, population=3))


@pytest.mark.parametrize(
    ("keywords", "pace", "advised"),
    [
        ({"evaluations": 300}, 0, True),
        ({"time_limit": 1.4}, 0.25, True),
        ({"evaluations": 5000}, 0, False),
        ({"evaluations": 300, "algorithm": "gde3"}, 0, False),
    ],
)
def test_the_default_algorithm_points_to_it(keywords, pace, advised, capsys):
    vede.optimize(bowl_problem(lambda x: time.sleep(pace) or bowls(x)), **keywords)
    assert capsys.readouterr().err.count("vede-surrogate") == advised


def test_too_many_variables_are_refused():
    with pytest.raises(vede.InputError, match="up to 1,000 variables, not 1,001"):
        search("zdt1:variables=1001")


def test_where_the_model_rounds_otherwise_a_resume_still_repeats_nothing(monkeypatch):
    spy, keywords = Spy(), {"output": "r.h5", "resume": True, "history": True, "recheck": False}
    search(bowl_problem(spy), 45, **keywords)
    monkeypatch.setattr("vede.algorithms.surrogate.acquisition.NUDGED", 0.1)
    resumed = search(bowl_problem(spy), 70, **keywords)
    assert np.array_equal(resumed.history.X, spy.X)
    assert len(row_set(resumed.history.X)) == 70
