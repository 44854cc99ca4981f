import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from jobs import command, descendants, kill, lines, started, vede_run, wait_until, write
from oracles import Spy, bowl_problem, bowls, non_dominated, row_set, solve

import vede
from vede.algorithms.catalogue import CATALOGUE


def distance(X):
    return np.median(np.linalg.norm(X - np.clip(X.mean(axis=1, keepdims=True), 0, 1), axis=1))


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", CATALOGUE)
def test_every_algorithm_searches_with_results_in_any_order(algorithm):
    rng, budget = np.random.default_rng(0), 70 if algorithm == "vede-surrogate" else 1200
    search = vede.Optimizer(
        bowl_problem(None), algorithm, population=20, evaluations=budget, seed=1
    )
    out, told = search.ask(30 if budget > 100 else 8), []
    while out:
        trial = out.pop(rng.integers(len(out)))
        search.tell(trial.number, bowls(trial.x))
        told.append(trial.x)
        out += search.ask()
    result, told = search.result(), np.array(told)
    assert (result.evaluations, result.stop_reason) == (budget, "evaluations")
    best = told[non_dominated(np.array([bowls(x) for x in told]))]
    assert row_set(result.archive.X) == row_set(best)
    has_closed_in = distance(told[-budget // 4 :]) < 0.6 * distance(told[:20])
    assert has_closed_in == (algorithm != "sample")


def gears(a, b, size):
    return None if a == b else {"teeth": a + b, "miss": abs(a * b - 12) + size, "product": a * b}


@pytest.mark.lengthy
@settings(max_examples=6, phases=[Phase.generate])
@given(
    st.sampled_from(
        ["vede-adaptive", "demo", "gde3,vede-adaptive", "vede-surrogate", "vede-surrogate,nsga2"]
    ),
    st.sampled_from([vede.Choice([1, 2]), vede.Real(0.1, 9, log=True)]),
    st.integers(0, 2**32),
)
def test_trials_that_are_out_survive_the_process_and_none_is_lost_or_repeated(
    algorithm, size, seed
):
    variables = {"a": vede.Integer(1, 5), "b": vede.Integer(1, 5), "size": size}
    problem = vede.Problem(None, variables, ["teeth", "miss"], extras=["product"])
    keywords = {"output": "lab.h5", "resume": True, "population": 8, "evaluations": 60, "seed": 1}
    for path in Path().glob("lab.h5*"):
        path.unlink()
    rng, out, told = np.random.default_rng(seed), {}, {}
    while True:
        search = vede.Optimizer(problem, algorithm, **keywords)
        assert {trial.number: trial.x for trial in search.pending} == out
        out |= {trial.number: trial.x for trial in search.ask(rng.integers(1, 20))}
        if not out:
            break
        for number in rng.permutation(list(out))[: rng.integers(1, 20)].tolist():
            told[number] = out.pop(number)
            search.tell(number, gears(**told[number]))
        if rng.random() < 0.5:
            search.close()
        del search  # as if the process had died
    search.close()
    result, is_discrete = vede.load("lab.h5"), isinstance(size, vede.Choice)
    assert result.stop_reason == ("exhausted" if is_discrete else "evaluations")
    assert len(told) + result.record.repeats == result.evaluations == (50 if is_discrete else 60)
    assert len({tuple(x.values()) for x in told.values()}) == len(told)
    assert [result.history.X[n].tolist() for n in told] == [[*x.values()] for x in told.values()]
    for part in (result.archive, result.population):
        works = part.X[:, 0] != part.X[:, 1]
        assert (part.outputs["product"] == part.X[:, 0] * part.X[:, 1])[works].all()


def test_wrong_calls_lose_nothing():
    with vede.Optimizer(bowl_problem(None), output="lab.h5") as search:
        first, second = search.ask(2)
        with pytest.raises(vede.InputError, match=r"trial 0 stays pending.*returned 3 outputs"):
            search.tell(0, (1, 2, 3))
        search.tell(first.number, (1, 2))
        for number, message in ((0, "told already"), (2, r"never asked for; pending: \[1\]")):
            with pytest.raises(vede.InputError, match=message):
                search.tell(number, (1, 2))
        with pytest.raises(vede.InputError, match="in use by another run"):
            vede.Optimizer(bowl_problem(None), output="lab.h5", resume=True)
        search.tell(second.number, (np.nan, 1))
    assert (search.result().F.tolist(), search.result().failures) == ([[1, 2]], 1)
    for wrong, message in (
        (search.ask, "is closed"),
        (lambda: vede.Optimizer("zdt1", workers=2), "workers is for `optimize`"),
        (lambda: solve(bowl_problem(None)), "vede.Optimizer"),
        (lambda: solve(asynchronous=True, lookahead=9), "exclude each other"),
    ):
        with pytest.raises(vede.InputError, match=message):
            wrong()


def test_optimize_finishes_the_trials_that_an_optimizer_left():
    with vede.Optimizer(bowl_problem(None), output="lab.h5", evaluations=9) as search:
        trials = search.ask(4)
    spy = Spy()
    assert vede.optimize(bowl_problem(spy), output="lab.h5", resume=True).evaluations == 9
    assert np.array_equal(spy.X[:4], [trial.x for trial in trials])


STRAGGLER = """
import os, time, vede

def f(x):
    number = vede.current().number
    while number == 5 and not os.path.exists("go"):
        time.sleep(0.01)
    time.sleep(0.11)
    if number is not None:
        print(number, *x, file=open("finished", "a"))
    return x[0], 1 - x[0] + x[1]

problem = vede.Problem(f, [(0, 1)] * 12, 2)  # so many that the straggler is no repeat
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", ["vede-adaptive", "demo", "vede-surrogate"])
def test_no_rank_waits_for_a_straggler_and_a_kill_loses_nothing(algorithm):
    words = [write("p.py", STRAGGLER), "--algorithm", algorithm, "--evaluations", 50, "--resume"]
    first = [*words, "--asynchronous", "--population", 4, "-o", "r.h5"]
    with started(command("-m", "vede.run", *first, ranks=7)) as job:
        wait_until(
            lambda: (
                len(lines("finished")) >= 49 - vede.load("r.h5").record.repeats
                if lines("finished")
                else 0
            )
        )
        time.sleep(0.5)
        kill(job.pid, *descendants(job.pid))
    Path("go").touch()
    vede_run(*words, "-o", "r.h5", ranks=3)
    result, finished = vede.load("r.h5"), np.loadtxt("finished")
    assert len(finished) + result.record.repeats == result.evaluations == 50
    assert finished[-1, 0] == 5
    assert np.array_equal(result.history.X[finished[:, 0].astype(int)], finished[:, 1:])


def test_an_outage_stops_it_and_those_designs_are_tried_again():
    spy = Spy(lambda x: None if len(spy.X) > 60 else bowls(x))
    keywords = {"population": 10, "evaluations": 300, "output": "r.h5", "resume": True}
    with pytest.raises(vede.RunError, match="seems to be down"):
        solve(bowl_problem(spy), "vede-adaptive", asynchronous=True, **keywords)
    again = Spy()
    assert solve(bowl_problem(again), None, **keywords).failures == 0
    assert row_set(spy.X[60:70]) <= row_set(again.X)


def test_migrants_arrive():
    class Still(vede.Algorithm):
        def ask(self, state, count):
            return state.population.X[:1]

    keywords = {"population": 20, "generations": 40, "asynchronous": True}
    apart, joined = (
        solve(bowl_problem(), [Still(), "nsga2"], topology=topology, **keywords).population
        for topology in ("none", "ring")
    )
    assert distance(joined.X[joined.island == 0]) < distance(apart.X[apart.island == 0]) / 2


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        (
            {"population": 4},
            "keep only 4 of the 6 workers busy. Add --asynchronous, or --lookahead 12",
        ),
        ({"population": 4, "asynchronous": True}, None),
        ({"evaluations": 4}, "Only 4 of the 6 workers are needed"),
    ],
)
def test_idle_workers_are_foreseen(keywords, advice, capsys):
    from concurrent.futures import ThreadPoolExecutor

    problem = bowl_problem(lambda x: time.sleep(0.01) or bowls(x))
    with ThreadPoolExecutor(6) as pool:
        result = vede.optimize(problem, executor=pool, **{"evaluations": 20, **keywords})
    said = capsys.readouterr().err
    assert advice in said if advice else "workers" not in said
    assert "lookahead" not in said + str(result) or keywords == {"population": 4}
