import zlib
from pathlib import Path

import numpy as np
import pytest
from jobs import vede_run, write
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede
from vede.search.streaks import chance_of_streak


@pytest.mark.lengthy
@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("down_from", [60, 97, 200])
@pytest.mark.parametrize(
    "settings",
    [
        {"algorithm": None},
        {"algorithm": None, "population": 8, "islands": 2, "lookahead": 12},
        {"algorithm": "demo,vede2", "population": 12, "patience": 40},
        {"algorithm": "gde3", "population": 5},
    ],
)
def test_it_stops_the_run_and_a_resume_makes_up_for_it(settings, down_from, history):
    def simulate(x):
        if down_from < len(spy.X) <= down_until:
            raise ConnectionError("no licence")
        return bowls(x)

    spy, down_until, settings = Spy(simulate), np.inf, {"evaluations": 500, **settings}
    stored = {"output": "r.h5", "resume": True, "history": history}
    with pytest.raises(vede.RunError, match=r"in a row failed.*resume.*no licence"):
        solve(bowl_problem(spy), **settings, **stored)
    assert len(spy.X) <= down_from + 117
    saved, down_until = vede.load("r.h5"), 0
    assert (saved.stop_reason, saved.failures) == ("failed", 0)
    resumed = solve(bowl_problem(spy), **settings, **stored)
    assert len(spy.outputs) + resumed.record.repeats == 500 + 1
    assert_same(resumed, solve(bowl_problem(), **settings))


def test_the_surrogate_forgets_it_too():
    spy = Spy(lambda x: None if 30 < len(spy.X) < down_until else bowls(x))
    settings, down_until = {"population": 4, "evaluations": 60}, np.inf
    with pytest.raises(vede.RunError, match="in a row"):
        solve(bowl_problem(spy), "vede-surrogate", output="r.h5", **settings)
    down_until = 0
    resumed = solve(bowl_problem(spy), "vede-surrogate", output="r.h5", resume=True)
    assert_same(resumed, solve(bowl_problem(), "vede-surrogate", **settings))


def test_simulations_that_are_skipped_do_not_hide_it():
    def simulate(x):
        return (None, None, x[0]) if x[0] > 0 else None if len(spy.X) > 150 else (*bowls(x), x[0])

    with pytest.raises(vede.RunError, match="in a row"):
        solve(bowl_problem(spy := Spy(simulate), constraints=1), evaluations=5000)


@pytest.mark.lengthy
@pytest.mark.parametrize("ranks", [0, 4])
def test_the_command_ends_with_status_1(ranks):
    problem = """
        import os, vede
        def simulate(x):
            with open("calls", "a") as file:
                print(file=file)
            if os.path.getsize("calls") > 130 and not os.path.exists("mended"):
                raise OSError("scratch is gone")
            return x[0], 1 - x[0] + x[1]
        problem = vede.Problem(simulate, [(0, 1)] * 2, 2)
    """
    flags = [write("p.py", problem), "--evaluations", 2000, "--resume", "-o", "r.h5"]
    assert "seems to be down" in vede_run(*flags, ranks=ranks, status=1).stderr
    assert "simulator is down" in vede_run(*flags, ranks=ranks, status=1).stderr
    assert Path("calls").stat().st_size < 310
    Path("mended").touch()
    vede_run(*flags, ranks=ranks)
    assert (vede.load("r.h5").evaluations, vede.load("r.h5").failures) == (2000, 0)


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", [None, "gde3", "demo"])
@pytest.mark.parametrize("population", [5, 100])
@pytest.mark.parametrize("by_design", [False, True])
def test_a_problem_that_mostly_fails_runs_to_the_end(algorithm, population, by_design):
    rng = np.random.default_rng(population)

    def simulate(x):
        luck = zlib.crc32(x.tobytes()) / 2**32 if by_design else rng.random()
        return bowls(x) if luck < 0.08 else None

    result = solve(bowl_problem(simulate), algorithm, population=population, evaluations=3000)
    assert result.evaluations == 3000 > result.failures > 1500


def test_so_does_a_search_that_walks_into_failures_and_few_checks_are_paid_for():
    class Walk(vede.Algorithm):
        def ask(self, state, count):
            return state.rng.uniform(1.99, 2, (count, 3))

    spy = Spy(lambda x: None if x.min() >= 1.99 else bowls(x))
    assert solve(bowl_problem(spy), Walk(), generations=30).failures == 2900
    assert 3000 < len(spy.X) <= 3008


def test_the_chance_of_a_streak_is_the_beta_binomial_one():
    from scipy.stats import betabinom

    for length, failures, successes in [(16, 0, 30), (40, 90, 10), (3, 0, 0)]:
        expected = betabinom(length, failures + 1, successes + 1).pmf(length)
        assert chance_of_streak(length, failures, successes) == pytest.approx(expected)
