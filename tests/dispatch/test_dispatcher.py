"""The dispatcher, on scripted workers."""

import signal
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import Spy, assert_same, bowl_problem, bowls, solve
from scripted import Scripted

import vede
from vede.errors import Interrupted
from vede.executors.executor import Joined, Lost


def sometimes(x):
    return None if x[0] > 1.5 else bowls(x)


@settings(max_examples=40)
@given(
    st.sampled_from(["vede-adaptive", "demo", "gde3,nsga2"]),
    st.sampled_from([0, 25]),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_whoever_joins_or_is_lost_the_bits_are_the_same(algorithm, lookahead, is_quick, seed):
    rng, workers, script = np.random.default_rng(seed), [1, 2, 3], []
    scale = 0.001 if is_quick else 1
    for joiner, time in enumerate(np.sort(rng.uniform(0, 30 * scale, 12)), 4):
        if workers and rng.random() < 0.6:
            script.append((time, Lost(workers.pop(rng.integers(len(workers))))))
        else:
            workers.append(joiner)
            script.append((time, Joined(joiner)))
    executor = Scripted(3, lambda job: scale * rng.lognormal(), [*script, (40 * scale, Joined(99))])
    keywords = {"population": 10, "islands": 2, "lookahead": lookahead, "evaluations": 75}
    result = executor.optimize(bowl_problem(spy := Spy(sometimes)), algorithm, **keywords)
    assert_same(result, solve(bowl_problem(whole := Spy(sometimes)), algorithm, **keywords))
    assert len(spy.X) == len(whole.X)


def test_a_lost_job_is_run_again_before_any_other_and_is_no_failure():
    executor = Scripted(2, script=[(0.5, Lost(1)), (2.5, Joined(7))])
    result = executor.optimize(bowl_problem(), population=6, evaluations=6, on_failure="stop")
    starts = [(time, worker, *job.numbers) for time, worker, job in executor.submitted]
    assert starts == [
        (0, 1, 0),
        (0, 2, 1),
        (1, 2, 0),
        (2, 2, 2),
        (2.5, 7, 3),
        (3, 2, 4),
        (3.5, 7, 5),
    ]
    assert (result.evaluations, result.failures, result.seconds) == (6, 0, 4.5)
    assert result.record.timing[:, 0].tolist() == [0, 0, 4, 2]


def test_with_no_worker_left_it_waits_and_keeps_its_time_limit():
    executor = Scripted(1, script=[(3.5, Lost(1))])
    result = executor.optimize(bowl_problem(), population=6, time_limit=60)
    assert (result.stop_reason, result.evaluations) == ("time_limit", 3)
    assert 60 <= executor.time < 60.5


def test_no_job_starts_after_the_time_limit_and_those_that_run_are_kept():
    executor = Scripted(3, lambda job: 100 if job.numbers[0] == 4 else 10)
    result = executor.optimize(bowl_problem(), population=50, time_limit=35)
    assert [time for time, _, _ in executor.submitted] == [0, 0, 0, 10, 10, 10, 20, 20, 30, 30]
    assert (result.stop_reason, result.evaluations, result.seconds) == ("time_limit", 10, 110)


@pytest.mark.parametrize("algorithm", ["vede-adaptive", "demo"])
def test_asynchronous_workers_never_wait_for_a_straggler(algorithm):
    executor = Scripted(4, lambda job: 1000 if job.numbers[0] == 2 else 1)
    result = executor.optimize(
        bowl_problem(), algorithm, population=5, evaluations=301, asynchronous=True
    )
    assert Counter(time for time, _, _ in executor.submitted) == {0: 4} | dict.fromkeys(
        range(1, 100), 3
    )
    assert (result.evaluations, result.generations, result.seconds) == (301, 60, 1000)


def test_lookahead_bounds_what_is_in_flight():
    executor = Scripted(9)
    executor.optimize(bowl_problem(), "demo", population=4, lookahead=3, evaluations=60)
    assert max(Counter(time for time, _, _ in executor.submitted).values()) == 3


def test_quick_designs_share_a_job_and_slow_ones_do_not():
    for each, longest in ((0.001, range(20, 51)), (0.2, [1])):
        executor = Scripted(2, lambda job, each=each: each * len(job.numbers))
        executor.optimize(bowl_problem(), population=200, generations=3)
        assert max(len(job.numbers) for _, _, job in executor.submitted) in longest
        assert sorted(executor.numbers()) == list(range(600))


def test_a_failure_is_tried_again_as_often_as_asked():
    def simulate(x):
        job = executor.evaluate.current.job
        return None if job.attempt < {3: 2, 5: 9}.get(job.numbers[0], 0) else bowls(x)

    executor = Scripted(3)
    result = executor.optimize(bowl_problem(simulate, retries=2), population=8, evaluations=8)
    assert sorted(executor.numbers()) == [0, 1, 2, 3, 3, 3, 4, 5, 5, 5, 6, 7]
    assert [failed.number for failed in result.record.failed] == [5]


def test_a_reference_design_goes_first_survives_its_worker_and_holds_no_other_up():
    keywords = {"population": 6, "output": "r.h5", "resume": True}
    solve(bowl_problem(), evaluations=6, **keywords)
    executor = Scripted(3, lambda job: 1 if job.numbers else 50, [(10, Lost(1))])
    assert executor.optimize(bowl_problem(), evaluations=12, **keywords).seconds >= 60
    checks = [(time, worker) for time, worker, job in executor.submitted if job.purpose != "search"]
    assert ([time for time, _ in checks], checks[0][1]) == ([0, 10], 1)
    assert max(time for time, _, job in executor.submitted if job.numbers) == 2


def test_a_signal_cancels_the_running_jobs_and_keeps_the_finished_ones():
    executor = Scripted(
        3, lambda job: 1 + job.numbers[0] / 10, [(1.15, Interrupted(signal.SIGTERM))]
    )
    with pytest.raises(Interrupted):
        executor.optimize(bowl_problem(), population=20, output="r.h5")
    assert sorted(executor.cancelled) == [1, 2, 3]
    assert (vede.load("r.h5").stop_reason, vede.load("r.h5").evaluations) == ("interrupted", 2)
