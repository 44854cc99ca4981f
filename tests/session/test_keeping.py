"""No error costs a file, and whatever was told or journalled is seen."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from oracles import Spy, assert_same, bowl_problem, bowls, non_dominated, row_set, solve
from scripted import Scripted

import vede

MISTAKES = {
    "three outputs": (lambda x: (1, 2, 3), vede.InputError),
    "all fail": (lambda x: 1 / 0, vede.RunError),
}


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("mistake", MISTAKES)
def test_an_error_leaves_a_file_that_has_only_pending_trials(mistake):
    function, error = MISTAKES[mistake]
    with vede.Optimizer(bowl_problem(None), output="r.h5", population=10, evaluations=70) as search:
        asked = [trial.x.tolist() for trial in search.ask(4)]
    with pytest.raises(error):
        vede.optimize(bowl_problem(function), output="r.h5", resume=True)
    mended = vede.optimize(bowl_problem(), output="r.h5", resume=True)
    assert (mended.history.X[:4].tolist(), mended.failures, mended.evaluations) == (asked, 0, 70)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_an_error_before_any_result_leaves_the_folder_as_it_was(mistake):
    function, error = MISTAKES[mistake]
    with pytest.raises(error):
        solve(bowl_problem(function), output="r.h5")
    assert names() == []
    search = vede.Optimizer(bowl_problem(None), output="r.h5")
    search.tell(search.ask()[0], (1, 2))
    del search  # which leaves that result in the journal
    before = {name: Path(name).read_bytes() for name in names()}
    with pytest.raises(error):
        solve(bowl_problem(function), output="r.h5", overwrite=True)
    assert {name: Path(name).read_bytes() for name in names()} == before
    solve(bowl_problem(), evaluations=9, output="r.h5", overwrite=True)
    assert (names(), vede.load("r.h5").evaluations) == (["r.h5"], 9)


def limited(function):
    constraints = {"sag": {"max": 3}}
    return vede.Problem(function, [(-2, 2)] * 3, ["a", "b"], constraints, extras=["price"])


def priced(x):
    return None if x[0] > 1.5 else (*bowls(x), 2 + x[1], 7 * x[2])


def check_all_are_seen(path, X):
    result, outputs = vede.load(path), np.array([priced(x) or [np.nan] * 4 for x in X])
    assert (result.evaluations, result.failures) == (len(X), np.isnan(outputs[:, 0]).sum())
    best = outputs[outputs[:, 2] <= 3]
    best = best[non_dominated(best[:, :2])]
    assert row_set(*result.outputs.values()) == row_set(best)
    assert row_set(result.history.X) == row_set(X)
    assert len(json.loads(vede.export(path, part="history", format="json"))) == len(X)
    assert f"{len(X)} in" in vede.show(path)
    warm = solve(limited(priced), initial=path, evaluations=1, output="warm.h5", overwrite=True)
    assert row_set(X[~np.isnan(outputs[:, 0])]) == row_set(warm.record.given[:, 1:4])


@pytest.mark.parametrize("short_log", [0, 2**20])
def test_readers_see_what_an_optimizer_was_told_since_it_last_saved(short_log, monkeypatch):
    monkeypatch.setattr("vede.session.session.SHORT_LOG", short_log)
    search, told = vede.Optimizer(limited(None), output="r.h5", population=8, seed=1), []
    for count in (7, 20):
        for trial in search.ask(count)[:1:-1]:
            search.tell(trial, priced(trial.x))
            told.append(trial.x)
        check_all_are_seen("r.h5", np.array(told))
    assert vede.plot("r.h5", "r.svg").exists()


@pytest.mark.parametrize("mode", [{}, {"lookahead": 12}, {"asynchronous": True}])
def test_readers_see_what_a_killed_run_had_journalled(mode, monkeypatch):
    def simulate(x):
        if len(spy.X) == 38:
            for ending in (".h5", ".h5.journal"):
                shutil.copy(f"r{ending}", f"killed{ending}")
        return priced(x)

    monkeypatch.setattr("vede.session.session.SHORTEST_INTERVAL", 9)
    executor, spy = Scripted(3, lambda job: 1 + job.numbers[0] % 3 / 7), Spy(simulate)
    executor.optimize(
        limited(spy), "vede-adaptive", population=8, evaluations=40, output="r.h5", **mode
    )
    with h5py.File("killed.h5") as file:
        assert file.attrs["evaluations"] < 37
    check_all_are_seen("killed.h5", np.array(spy.X[:37]))


def test_the_history_says_how_each_evaluation_ended():
    class Script(vede.Algorithm):
        def ask(self, state, count):
            return np.array([[0.1], [0.5], [0.9], [0.1], [0.5]])

    def simulate(x):
        return None if x[0] == 0.5 else (np.nan, 1) if x[0] == 0.9 else (x[0], -1)

    problem = vede.Problem(simulate, [(0, 1)], 1, 1)
    solve(problem, Script(), population=5, generations=2, output="r.h5", history=True)
    with h5py.File("r.h5") as file:
        assert file["history/status"][5:].tolist() == [0, 1, 2, 3, 3]


@dataclass
class Sweep(vede.Algorithm):
    """It knows only from its state what it has proposed, and what it has been told."""

    def start(self, state):
        state.asked = state.told = 0

    def ask(self, state, count):
        state.asked += 1
        return np.array([[state.asked / 100, state.told / 100, state.rng.random()]])

    def tell(self, state, points):
        state.told += 1


@pytest.mark.lengthy
@settings(max_examples=8, phases=[Phase.generate])
@given(st.sampled_from([Sweep(), "vede-adaptive", "demo", "gde3", "nsga2"]), st.integers(0, 2**32))
def test_an_optimizer_that_is_reopened_goes_on_as_one_that_is_not(algorithm, seed):
    for path in Path().iterdir():
        path.unlink()
    rng, problem = np.random.default_rng(seed), bowl_problem(None)
    keywords = {"population": 6, "seed": 1, "resume": True}
    steady, reopened = (vede.Optimizer(problem, algorithm, output=n, **keywords) for n in "ab")
    for _ in range(10):
        count = int(rng.integers(5))
        assert [t.x.tolist() for t in steady.ask(count)] == [
            t.x.tolist() for t in reopened.ask(count)
        ]
        for trial in rng.permutation(steady.pending)[: rng.integers(5)]:
            outputs = None if trial.x[2] > 1.5 else bowls(trial.x)
            steady.tell(trial.number, outputs)
            reopened.tell(trial.number, outputs)
        if rng.random() < 0.5:
            reopened.close()
        del reopened  # as if the process had died
        reopened = vede.Optimizer(problem, algorithm, output="b", **keywords)
    assert row_set(steady.result().archive.X) == row_set(reopened.result().archive.X)


@pytest.mark.parametrize("algorithm", [Sweep(), "vede-adaptive"])
def test_a_killed_asynchronous_run_goes_on_from_its_algorithms_latest_state(algorithm):
    def simulate(x):
        if vede.current().number == 27 and not Path("killed.h5").exists():
            for ending in (".h5", ".h5.journal"):
                shutil.copy(f"r{ending}", f"killed{ending}")
        return bowls(x)

    keywords = {"population": 10, "evaluations": 45, "asynchronous": True, "history": True}
    keywords["on_failure"] = "stop"  # so that each job has one design, whatever the timing
    whole = solve(bowl_problem(simulate), algorithm, output="r.h5", **keywords)
    resumed = solve(bowl_problem(spy := Spy()), algorithm, output="killed.h5", resume=True)
    assert (resumed.history.X.tolist(), len(spy.X)) == (whole.history.X.tolist(), 1 + 45 - 27)
    assert_same(resumed, whole)
