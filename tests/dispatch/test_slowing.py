"""Evaluations that turn slow after quick generations, while an island evaluates by itself."""

import os
import signal
import time
from pathlib import Path

import pytest
from jobs import lines
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", [None, "demo"])
@pytest.mark.parametrize("islands", [1, 3])
@pytest.mark.parametrize("slow_from", [48, 57, 71])
def test_an_interruption_loses_none_that_finished(algorithm, islands, slow_from):
    def slowing(x):
        if len(spy.X) == slow_from + 3:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.11 * (slow_from < len(spy.X) < slow_from + 3))
        return bowls(x)

    spy, settings = Spy(slowing), {"population": 24, "islands": islands, "generations": 5}
    with pytest.raises(KeyboardInterrupt):
        solve(bowl_problem(spy), algorithm, output="r.h5", **settings)
    assert vede.load("r.h5").evaluations == slow_from + 2
    resumed = solve(bowl_problem(spy), algorithm, output="r.h5", resume=True, **settings)
    assert len(spy.outputs) == 120 + 1  # the recheck
    assert_same(resumed, solve(bowl_problem(), algorithm, **settings))


@pytest.mark.lengthy
@pytest.mark.parametrize("where", [{}, {"timeout": 60}])
@pytest.mark.parametrize("pace", [0.05, 0.15])
def test_none_starts_after_the_time_limit(pace, where):
    def slowing(x):
        with open("calls", "a") as file:
            print(file=file)
        time.sleep(pace * (Path("calls").stat().st_size > 450))
        return bowls(x)

    result = solve(bowl_problem(slowing, **where), population=200, time_limit=1.5)
    assert (result.stop_reason, result.evaluations) == ("time_limit", len(lines("calls")))
    assert result.evaluations <= 451 + 1.5 / pace
