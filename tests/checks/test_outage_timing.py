"""Outages that begin at any moment among uneven evaluations, on scripted workers."""

import shutil
import signal
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from oracles import Spy, assert_same, bowl_problem, bowls, solve
from scripted import Scripted

import vede
from vede.errors import Interrupted

STORED = {"output": "r.h5", "resume": True}


@pytest.fixture(autouse=True)
def _few_checkpoints(monkeypatch):
    monkeypatch.setattr("vede.session.session.SHORTEST_INTERVAL", 15)


def meshed(x):
    return None if zlib.crc32(x.astype(float).tobytes()) % 20 == 0 else bowls(x)


def with_outage(executor, begins, *, at_start_only=False, variables=((-2, 2),) * 3):
    """Without a licence a simulation cannot start, and without its disk it cannot end."""

    def simulate(x):
        if (executor.began if at_start_only else executor.time) > begins:
            raise OSError("down")
        return meshed(x)

    return vede.Problem(simulate, list(variables), 2)


def causes(result):
    return {failed.cause for failed in result.failed}


@pytest.mark.lengthy
@settings(max_examples=30, phases=[Phase.generate])
@given(
    st.sampled_from(["vede-adaptive", "demo", "gde3", "nsga2,vede-adaptive"]),
    st.sampled_from([{}, {"lookahead": 20}, {"asynchronous": True}]),
    st.sampled_from([(-2, 2), vede.Integer(-2, 2)]),
    st.integers(0, 2**32),
)
def test_it_is_noticed_and_no_failure_of_it_outlasts_a_resume(algorithm, mode, kind, seed):
    for path in Path().glob("r.h5*"):
        path.unlink()
    rng, variables = np.random.default_rng(seed), [(-2, 2), kind, kind]
    executor = Scripted(workers := int(rng.integers(1, 9)), lambda job: rng.lognormal(0, 1))
    begins, at_start_only = rng.uniform(60, 120) / workers + 5, rng.random() < 0.5
    problem = with_outage(executor, begins, at_start_only=at_start_only, variables=variables)
    keywords = {"population": 8, "islands": 2, "evaluations": 400, **mode}
    with pytest.raises(vede.RunError, match="seems to be down"):
        executor.optimize(problem, algorithm, **keywords, **STORED, history=True)
    assert sum(time > begins for time, _, _ in executor.submitted) < 60
    assert causes(vede.load("r.h5")) <= {"returned None"}
    mended = vede.Problem(meshed, variables, 2)
    resumed = solve(mended, algorithm, **keywords, **STORED)
    assert (resumed.evaluations, len(resumed.history)) == (400, 400)
    assert causes(resumed) <= {"returned None"}
    if "asynchronous" not in mode:
        assert_same(resumed, solve(mended, algorithm, **keywords))


def test_an_evaluation_that_was_running_when_it_began_is_tried_again():
    executor = Scripted(2, lambda job: 5 if list(job.numbers) == [38] else 1)
    keywords = {"population": 10, "evaluations": 120}
    with pytest.raises(vede.RunError, match="seems to be down"):
        executor.optimize(with_outage(executor, 22), "nsga2", **keywords, **STORED)
    assert (19, 38) in [(time, *job.numbers) for time, _, job in executor.submitted]
    resumed = solve(bowl_problem(meshed), "nsga2", **keywords, **STORED)
    assert_same(resumed, solve(bowl_problem(meshed), "nsga2", **keywords))


@pytest.mark.parametrize("mode", [{}, {"asynchronous": True}])
@pytest.mark.parametrize("limit", [{"evaluations": 100}, {"time_limit": 100}])
def test_a_run_that_ends_a_few_evaluations_into_it_is_no_success(limit, mode):
    executor = Scripted(1)
    with pytest.raises(vede.RunError, match="seems to be down"):
        executor.optimize(with_outage(executor, 94), population=10, **limit, **mode, **STORED)
    resumed = solve(bowl_problem(meshed), evaluations=100, **STORED)
    assert (resumed.evaluations, causes(resumed) - {"returned None"}) == (100, set())


def test_one_that_ends_on_failures_of_its_designs_pays_for_one_check():
    spy = Spy(lambda x: None if (vede.current().number or 0) >= 95 else bowls(x))
    result = solve(bowl_problem(spy), population=10, evaluations=100)
    assert (result.stop_reason, result.failures, len(spy.X)) == ("evaluations", 5, 101)


@pytest.mark.parametrize("mode", [{}, {"asynchronous": True}])
@pytest.mark.parametrize("is_killed", [False, True])
@pytest.mark.parametrize("short_log", [0, 2**20])
def test_nor_does_one_outlast_a_signal_or_a_kill(mode, is_killed, short_log, monkeypatch):
    def seconds(job):
        if executor.time == 105:  # the files are as a kill would leave them
            for path in Path().glob("r.h5*"):
                shutil.copy(path, path.name.replace("r", "killed", 1))
        return 1

    monkeypatch.setattr("vede.session.session.SHORT_LOG", short_log)
    executor = Scripted(1, seconds, [(105.5, Interrupted(signal.SIGTERM))])
    keywords = {"population": 10, "evaluations": 150, **mode}
    with pytest.raises(Interrupted):
        executor.optimize(with_outage(executor, 96), **keywords, **STORED)
    assert "OSError: down" in causes(vede.load("killed.h5"))
    spy, output = Spy(meshed), "killed.h5" if is_killed else "r.h5"
    resumed = solve(bowl_problem(spy), **keywords, output=output, resume=True, recheck=False)
    assert (causes(resumed), len(resumed.history)) == ({"returned None"}, 150)
    assert len(spy.X) <= 150 - 95
    if not mode:
        assert_same(resumed, solve(bowl_problem(meshed), **keywords))


def test_a_repeat_of_a_later_numbers_failure_is_tried_again_too():
    class Echo(vede.Algorithm):
        """Number 25, the second island's first design, is number 40, the first one's ninth."""

        def ask(self, state, count):
            state.asked = getattr(state, "asked", 0) + 1
            is_echo = state.asked == (9, 1)[state.island]
            return np.zeros((1, 3)) if is_echo else state.rng.random((1, 3))

    executor = Scripted(30, lambda job: {1: 20, 40: 100}.get(sum(job.numbers), 1))
    keywords = {"population": 4, "islands": 2, "lookahead": 24, "evaluations": 300}
    with pytest.raises(vede.RunError, match="seems to be down"):
        executor.optimize(with_outage(executor, 90), Echo(), **keywords, **STORED)
    assert (40 in executor.numbers(), 25 in executor.numbers()) == (True, False)
    assert causes(solve(bowl_problem(meshed), Echo(), **STORED)) <= {"returned None"}


def test_failures_that_were_told_stay_and_those_of_a_killed_outage_are_pending_again():
    def simulate(x):
        if vede.current().number == 46:
            for ending in (".h5", ".h5.journal"):
                shutil.copy(f"r{ending}", f"killed{ending}")
        return None if (vede.current().number or 0) >= 40 else bowls(x)

    keywords = {"population": 10, "evaluations": 47, "asynchronous": True}
    Scripted(1).optimize(bowl_problem(simulate), **keywords, **STORED)
    search = vede.Optimizer(bowl_problem(None), output="killed.h5", resume=True)
    assert search.result().failures == 0
    for trial in search.pending + search.ask(7):
        search.tell(trial, None)
    del search
    assert solve(bowl_problem(), output="killed.h5", resume=True).failures == 7


def test_quick_failures_among_slow_successes_are_no_streak():
    """On 40 workers, every failure of a generation arrives before any of its successes."""

    def fails(x):
        return zlib.crc32(x.tobytes()) % 2

    executor = Scripted(40, lambda job: 1 if fails(job.values[0]) else 10)
    problem = bowl_problem(lambda x: None if fails(x) else bowls(x))
    assert executor.optimize(problem, population=40, generations=30).failures > 400
    assert {job.purpose for _, _, job in executor.submitted} == {"search"}


def test_an_optimizer_says_so_once(capsys):
    search = vede.Optimizer(bowl_problem(None), population=10)
    for trial in search.ask(60):
        search.tell(trial, bowls(trial.x) if trial.number < 40 else None)
    assert capsys.readouterr().err.count("The last 16 trials all failed") == 1
    assert search.result().failures == 20


def test_it_is_taken_back_from_a_generation_that_has_a_result_without_a_time():
    settings = {"population": 10, "evaluations": 200, "output": "r.h5", "resume": True, "seed": 1}
    with vede.Optimizer(bowl_problem(), **settings) as optimizer:
        for trial in optimizer.ask(41):
            optimizer.tell(trial, bowls(trial.x))
        optimizer.add(trial.x / 2, bowls(trial.x / 2))
    spy = Spy(lambda x: None if len(spy.X) > 4 else bowls(x))
    with pytest.raises(vede.RunError, match="in a row"):
        vede.optimize(bowl_problem(spy), **settings, progress=False)
    assert vede.load("r.h5").failures == 0
