"""pytest-mpi tests, which tests/executors/test_pytest_mpi.py starts under `mpirun -n 5`."""

import math
import os
import time

import numpy as np
import pytest
from mpi4py import MPI
from oracles import Spy, assert_same, bowl_problem, bowls, row_set, solve
from threadpoolctl import threadpool_info

import vede
from vede.algorithms.catalogue import CATALOGUE
from vede.executors.mpi.channel import Channel

pytestmark = pytest.mark.mpi(min_size=5)
WORLD = MPI.COMM_WORLD


def assert_as_alone(problem, algorithm, **settings):
    together = solve(problem, algorithm, **settings)
    channel = Channel(WORLD)  # in whose waits the other ranks leave their cores to the first
    if WORLD.rank == 0:
        channel.send(range(WORLD.size), solve(problem, algorithm, comm=MPI.COMM_SELF, **settings))
    alone = channel.receive(math.inf)[1]
    channel.close()
    assert_same(together, alone)


@pytest.mark.parametrize("algorithm", [*CATALOGUE, "demo,gde-eda,nsga2,vede2"])
@pytest.mark.parametrize("topology", ["ring", "random"])
def test_every_rank_gets_the_bits_of_one_process(algorithm, topology):
    budget = 250 if algorithm == "vede-surrogate" else 850
    assert_as_alone(
        "constr", algorithm, population=100, islands=4, evaluations=budget, topology=topology
    )


@pytest.mark.parametrize("algorithm", [None, "demo", "gde3", "vede1"])
@pytest.mark.parametrize(("islands", "lookahead"), [(2, None), (2, 9), (4, 70), (6, 200)])
def test_timing_and_failures_do_not_matter(algorithm, islands, lookahead):
    def uneven(x):  # a closure, with delays that differ from run to run
        time.sleep(0.003 * (os.urandom(1)[0] < 20))
        return 1 / 0 if x[0] > limit else bowls(x)

    limit = 1.5
    settings = {"islands": islands, "lookahead": lookahead, "population": 48, "evaluations": 333}
    assert_as_alone(bowl_problem(uneven), algorithm, **settings)


@pytest.mark.parametrize(
    ("algorithm", "lookahead"),
    [("vede-surrogate", None), ("vede-surrogate", 30), ("demo,vede-surrogate,vede-surrogate", 20)],
)
def test_the_model_gives_the_same_bits_at_any_timing(algorithm, lookahead):
    def uneven(x):
        time.sleep(0.02 * (os.urandom(1)[0] < 60))
        return None if x[0] > 1.5 else bowls(x)

    islands = 3 if "," in algorithm else None
    settings = {"islands": islands, "lookahead": lookahead, "population": 12, "evaluations": 75}
    assert_as_alone(bowl_problem(uneven), algorithm, **settings)


@pytest.mark.parametrize("lookahead", [None, 30])
def test_no_discrete_point_is_simulated_twice_on_any_rank(lookahead):
    spy = Spy()
    problem = vede.Problem(spy, [vede.Integer(-3, 4)] * 3, 2)
    settings = {"islands": 3, "evaluations": 450, "lookahead": lookahead}
    solve(problem, "demo,nsga2,vede1", **settings)
    calls = [x for part in WORLD.allgather(spy.X) for x in part]
    assert len(row_set(np.array(calls))) == len(calls) == 450
    assert_as_alone(problem, "demo,nsga2,vede1", **settings)


def test_quick_points_are_evaluated_where_they_are_asked_for_and_none_on_the_master():
    asked = []

    class Noting(vede.Algorithm):
        def ask(self, state, count):
            asked.append((state.island, state.rng.random((count, 3))))
            return asked[-1][1]

    spy = Spy()
    solve(bowl_problem(spy), Noting(), generations=21)
    counts = WORLD.allgather(len(spy.X))
    assert (counts[0], sum(counts)) == (0, 2100)
    if WORLD.rank:
        assert {island for island, _ in asked} == {WORLD.rank - 1}
        assert len(asked) >= 10  # of 20: on a busy machine, a generation can seem slow
        assert row_set(np.vstack([X for _, X in asked])) <= row_set(np.array(spy.X))


@pytest.mark.parametrize(("pace", "generations"), [(0.1, 1), (0.004, 6)])
def test_free_ranks_take_over_from_a_slow_one(pace, generations):
    spy = Spy(lambda x: time.sleep(pace * (8 if WORLD.rank == 1 else 1)) or bowls(x))
    solve(bowl_problem(spy), population=80, generations=generations)
    assert WORLD.allgather(len(spy.X))[1] < 80 * generations / 8  # an equal share is a quarter


@pytest.mark.parametrize("algorithm", [None, "demo,vede2,gde-eda,nsga2"])
@pytest.mark.parametrize("islands", [4, 8])
def test_islands_that_come_back_in_mid_generation_give_the_same_bits(algorithm, islands):
    def stumbling(x):
        time.sleep(0.11 * (len(spy.X) % 97 == 20 * WORLD.rank))
        return None if x[0] > 1.5 else bowls(x)

    spy, settings = Spy(stumbling), {"islands": islands, "population": 48, "evaluations": 900}
    together = solve(bowl_problem(spy), algorithm, **settings)
    assert WORLD.allreduce(len(spy.X)) == 900
    plain = bowl_problem(lambda x: None if x[0] > 1.5 else bowls(x))
    assert_same(together, solve(plain, algorithm, comm=MPI.COMM_SELF, **settings))


def test_the_time_limit_counts_every_evaluation_of_every_island():
    spy = Spy(lambda x: time.sleep(0.05 * (WORLD.rank == 2 and len(spy.X) > 600)) or bowls(x))
    result = solve(bowl_problem(spy), population=800, islands=4, time_limit=1)
    assert (result.stop_reason, result.evaluations) == ("time_limit", WORLD.allreduce(len(spy.X)))


def test_spare_ranks_evaluate_for_a_single_island():
    spy = Spy(lambda x: time.sleep(0.005) or bowls(x))
    solve(bowl_problem(spy), islands=1, generations=3)
    master, *others = WORLD.allgather(len(spy.X))
    assert (master, sum(others)) == (0, 300)
    assert min(others) >= 20


@pytest.mark.parametrize("lookahead", [2, 3])
def test_lookahead_bounds_the_evaluations_in_flight(lookahead):
    spans = []

    def timed(x):
        began = time.monotonic()
        time.sleep(0.02)
        spans.append((began, time.monotonic()))
        return bowls(x)

    solve(bowl_problem(timed), "demo", islands=1, population=8, generations=5, lookahead=lookahead)
    spans = np.array([span for part in WORLD.allgather(spans) for span in part])
    assert max(((spans[:, 0] <= t) & (t < spans[:, 1])).sum() for t in spans[:, 0]) == lookahead


def test_a_waiting_rank_uses_under_a_tenth_of_a_core():
    def one_slow_rank(x):
        time.sleep(0.4 * (WORLD.rank == 1))
        return bowls(x)

    began, cpu = time.perf_counter(), time.process_time()
    solve(bowl_problem(one_slow_rank), population=16, islands=4, generations=2)
    assert (time.process_time() - cpu) / (time.perf_counter() - began) < 0.1


def test_messages_of_megabytes_arrive_whole_and_in_order():
    channel = Channel(WORLD)
    sizes = (1_000_000, 1, 500_000)
    for size in sizes:
        channel.send([(WORLD.rank + 1) % 5], np.random.default_rng(WORLD.rank).random(size))
    for size in sizes:
        source, data = channel.receive(60)
        assert np.array_equal(data, np.random.default_rng(source).random(size))
    channel.close()
    assert_as_alone("zdt1:variables=20000", "vede1", islands=4, generations=3)


def test_the_users_own_messages_and_communicators_are_left_alone():
    pending = WORLD.isend("mine", (WORLD.rank + 1) % 5)
    half = WORLD.Split(WORLD.rank % 2)
    result = solve(comm=half, seed=WORLD.rank % 2, islands=2, generations=3)
    assert_same(result, solve(comm=MPI.COMM_SELF, seed=WORLD.rank % 2, islands=2, generations=3))
    assert WORLD.recv() == "mine"
    pending.wait()


def test_a_drawn_seed_and_the_callback_belong_to_the_master():
    calls = []
    result = solve(seed=None, generations=3, callback=calls.append)
    assert len(set(WORLD.allgather(result.seed))) == 1
    assert WORLD.allgather(len(calls)) == [3, 0, 0, 0, 0]


def test_an_error_on_one_rank_is_raised_on_all():
    with pytest.raises(vede.InputError, match=r"returned 3 outputs.* on rank"):
        solve(bowl_problem(lambda x: (1, 2, 3)))
    one_row = bowl_problem(lambda X: X[: 1 if WORLD.rank == 3 else None, :2], vectorized=True)
    with pytest.raises(vede.InputError, match=r"rank 3 on .*returned shape \(1, 2\)"):
        solve(one_row)
    with pytest.raises(vede.InputError, match="disagree on seed: 0 on rank 0, but 1 on rank 1"):
        solve(seed=WORLD.rank)
    with pytest.raises(vede.InputError, match="start more ranks"):
        solve(workers=2)


def test_blas_keeps_to_its_share_unless_the_user_has_set_it(monkeypatch):
    def threads(x):
        return max(pool["num_threads"] for pool in threadpool_info()), 0

    problem, own = bowl_problem(threads), threads(None)[0]
    share = max(1, len(os.sched_getaffinity(0)) // 4)
    assert solve(problem, generations=1, population=8).F[0, 0] == share
    assert threads(None)[0] == own
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert solve(problem, generations=1, population=8).F[0, 0] == own
