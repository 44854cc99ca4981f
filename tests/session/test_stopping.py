import math
import time

import numpy as np
import pytest
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede


@pytest.mark.parametrize(
    ("limits", "evaluations", "reason"),
    [
        ({}, 25_000, "generations"),
        ({"evaluations": 1}, 1, "evaluations"),
        ({"evaluations": 99, "lookahead": 300}, 99, "evaluations"),
        ({"evaluations": 1e3, "generations": 11}, 1000, "evaluations"),
        ({"evaluations": 1001, "generations": 3, "time_limit": 999}, 300, "generations"),
        ({"evaluations": 333, "population": 37, "islands": 4, "lookahead": 50}, 333, "evaluations"),
    ],
)
def test_the_first_limit_stops_the_run(limits, evaluations, reason):
    spy = Spy(lambda X: X[:, :2])
    result = solve(bowl_problem(spy, vectorized=True), **limits)
    assert (len(np.vstack(spy.X)), result.evaluations) == (evaluations, evaluations)
    assert result.stop_reason == reason


def test_the_time_limit_stops_inside_a_generation_and_keeps_its_work():
    spy = Spy(lambda x: time.sleep(0.02) or bowls(x))
    result = solve(bowl_problem(spy), time_limit=0.2, population=1000)
    assert result.stop_reason == "time_limit"
    assert 1 <= result.evaluations == len(spy.X) <= 11
    assert result.F[:, 0].min() == min(spy.outputs)[0]


@pytest.mark.parametrize("lookahead", [None, 250])
def test_a_callback_sees_each_generation_and_may_stop(lookahead):
    seen = []

    def callback(status):
        seen.append(
            (status.generation, status.evaluations, len(status.population), status.archive.F)
        )
        return status.generation == 4

    result = solve(callback=callback, lookahead=lookahead)
    assert [entry[:3] for entry in seen] == [(g, 100 * g, 100) for g in (1, 2, 3, 4)]
    assert np.array_equal(seen[-1][3], result.archive.F)
    assert result.stop_reason == "callback"
    assert_same(result, solve(generations=4, lookahead=lookahead))


def test_a_front_that_no_longer_improves_stops_the_run_even_across_a_resume():
    settings = {"patience": 10, "improvement": 0.01, "generations": 2000}
    result = solve("zdt1", **settings)
    assert result.stop_reason == "stagnation"
    assert result.generations < 400
    assert np.abs(result.F[:, 1] - 1 + np.sqrt(result.F[:, 0])).mean() < 0.02
    solve("zdt1", **{**settings, "generations": result.generations - 3}, output="r.h5")
    assert_same(result, solve("zdt1", **settings, output="r.h5", resume=True))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"evaluation": 5}, "keyword 'evaluation'. Did you mean 'evaluations'"),
        ({"evaluations": 0}, "evaluations must be a whole number from 1"),
        ({"evaluations": 2.5}, "not 2.5"),
        ({"generations": True}, "not True"),
        ({"time_limit": float("nan")}, "time_limit.*nan"),
        ({"seed": -1}, "seed.*not -1"),
        ({"population": 10**9}, "population.*1,000,000"),
        ({"islands": 30}, "leaves one with 3 members, but gde3 needs at least 4.*at least 120"),
        ({"algorithm": "vede3", "population": 8}, "4 members, but vede3 needs at least 5"),
        ({"algorithm": "vede1", "islands": 1}, "at least 2 are needed"),
        ({"algorithm": "demo,gde3,nsga2", "islands": 2}, "at least 3 are needed"),
        ({"topology": "star"}, "Allowed: ring"),
        ({"migrants": 101}, "migrants is 101"),
        ({"resume": True}, "give output"),
        ({"output": "missing/r.h5"}, "folder missing does not exist"),
        ({"output": "/proc/r.h5"}, "cannot write to the folder /proc"),
        ({"output": "."}, "is a folder"),
        ({"callback": 3}, "function"),
        ({"comm": "world"}, "communicator"),
    ],
)
def test_wrong_settings_are_refused_before_any_evaluation(keywords, message):
    spy = Spy()
    with pytest.raises(vede.InputError, match=message):
        solve(bowl_problem(spy), **keywords)
    assert spy.X == []


def test_a_drawn_seed_is_shown_and_repeats_the_run(capsys):
    result = vede.optimize("zdt1", generations=2, output="r.h5")
    assert f"seed {result.seed}" in capsys.readouterr().err
    assert_same(result, solve("zdt1", None, generations=2, seed=vede.load("r.h5").seed))


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("stored", "given", "evaluations"),
    [
        ({"evaluations": 1000}, {"time_limit": 99}, 1000),
        ({"evaluations": 1000}, {"generations": 50}, 1000),
        ({"generations": 7}, {"evaluations": 2000, "patience": 50}, 700),
        ({"generations": 250}, {"evaluations": 30_000}, 25_000),
        ({"evaluations": 1000}, {"evaluations": math.inf, "generations": 12}, 1200),
        ({"patience": 1, "improvement": 1}, {"patience": math.inf}, 25_000),
        ({}, {"evaluations": 30_000}, 30_000),  # the default was no rule of the user's
        ({"generations": 3}, {"evaluations": 800}, 800),  # a budget that was spent is extended
    ],
)
def test_stop_rules_merge_one_by_one(stored, given, evaluations):
    problem = bowl_problem(lambda X: np.abs(X[:, :1] - [0, 1]), vectorized=True)
    solve(problem, **stored, output="r.h5", callback=lambda status: status.generation == 3)
    for _ in range(2):  # as a job that is requeued gives the same command again
        assert solve(problem, **given, output="r.h5", resume=True).evaluations == evaluations


def test_patience_outlasts_a_new_budget():
    solve(bowl_problem(), patience=5, improvement=0.5, generations=2, output="r.h5")
    assert (
        solve(bowl_problem(), generations=99, output="r.h5", resume=True).stop_reason
        == "stagnation"
    )
