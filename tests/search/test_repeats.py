import numpy as np
import pytest
from oracles import Spy, assert_same, row_set, solve
from released.cases import PUBLISHED

import vede
from vede.search import repeats

SPACES = {
    "real": [(0, 1)] * 3,
    "mixed": [vede.Real(0.1, 1, log=True), vede.Integer(0, 4), vede.Choice([0, 1, 3])],
}


def corners(x):
    """The best designs have their first variable on a bound."""
    return x[0] + x[1], x[0] - x[1] + x[2]


def simulated(spy):
    return len(row_set(np.array(spy.X, float)))


@pytest.mark.lengthy
@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "algorithm", ["vede-adaptive", "vede-surrogate", "vede-adaptive,vede-surrogate"]
)
@pytest.mark.parametrize("more", [{}, {"islands": 4}, {"islands": 3, "lookahead": 70}])
def test_our_algorithms_simulate_no_design_twice(space, algorithm, more):
    spy, budget = Spy(corners), 200 if "surrogate" in algorithm else 4000
    problem = vede.Problem(spy, SPACES[space], 2)
    result = solve(problem, algorithm, population=40, evaluations=budget, **more)
    assert simulated(spy) == len(spy.X) == budget - result.record.repeats
    assert result.record.repeats <= (0.1 * budget if "lookahead" in more else 0)


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", PUBLISHED)
@pytest.mark.parametrize("lookahead", [0, 50])
def test_published_ones_keep_their_bits_and_the_log_answers_their_repeats(algorithm, lookahead):
    def failing(x):
        return None if x[1] == 2 else corners(x)

    plain, spy = Spy(failing), Spy(failing)
    settings = {"population": 20, "islands": 2, "lookahead": lookahead}
    expected = solve(
        vede.Problem(plain, SPACES["mixed"], 2), algorithm, evaluations=900, **settings
    )
    settings |= {"output": "r.h5", "resume": True, "history": True, "recheck": False}
    for budget in (450, 900):
        result = solve(
            vede.Problem(spy, SPACES["mixed"], 2), algorithm, evaluations=budget, **settings
        )
    assert_same(result, expected)
    assert [f.cause for f in result.failed] == [f.cause for f in expected.failed]
    assert simulated(spy) == len(spy.X) == simulated(plain) < len(plain.X) == len(result.history)
    assert f"{900 - len(spy.X)} of them were answered from the log" in str(vede.load("r.h5"))


def test_a_run_of_nothing_but_repeats_still_stops_on_time():
    class Stuck(vede.Algorithm):
        def ask(self, state, count):
            return state.population.X[:count]

    result = solve("zdt1", Stuck(), time_limit=0.3, output="r.h5", history=True)
    assert (result.stop_reason, result.evaluations - result.record.repeats) == ("time_limit", 100)


@pytest.mark.parametrize("algorithm", [None, "vede-surrogate", "gde3"])
@pytest.mark.parametrize("history", [False, True])
def test_a_warm_start_with_the_old_seed_goes_to_new_points(algorithm, history):
    if algorithm == "gde3" and not history:
        pytest.skip("the old points are not known, and its draws are fixed")
    spy = Spy(lambda x: (x[0], 1 - x[0] + x[1:].sum()))
    problem, settings = vede.Problem(spy, [(0, 1)] * 6, 2), {"population": 30, "evaluations": 30}
    solve(problem, algorithm, output="old.h5", history=history, **settings)
    solve(problem, algorithm, initial="old.h5", **settings)
    assert simulated(spy) == 60 == len(spy.X) - 1  # the recheck


def test_what_is_forgotten_does_not_depend_on_a_resume(monkeypatch):
    monkeypatch.setattr(repeats, "MEMORY", 300)
    problem = vede.Problem(spy := Spy(corners), SPACES["mixed"], 2)
    whole = solve(problem, None, population=20, evaluations=6000)
    assert simulated(spy) < 6000
    for budget in (1234, 3000, 6000):
        resumed = solve(
            problem, None, population=20, evaluations=budget, output="r.h5", resume=True
        )
    assert_same(resumed, whole)


def test_a_discrete_checkpoint_takes_a_hash_for_each_point(tmp_path):
    problem = vede.Problem(
        lambda X: X[:, 0] * 0.0 + X.sum(axis=1), [vede.Integer(0, 9)] * 200, 1, vectorized=True
    )
    for budget in (2000, 12_000):
        solve(problem, None, evaluations=budget, output=f"{budget}.h5", history=False)
    small, large = ((tmp_path / f"{budget}.h5").stat().st_size for budget in (2000, 12_000))
    assert (large - small) / 10_000 < 16
