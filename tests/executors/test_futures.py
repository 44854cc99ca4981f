import ctypes
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from jobs import lines, python, write
from oracles import assert_same, bowl_problem, solve

import vede

KEYWORDS = {"population": 20, "islands": 2, "evaluations": 130}


def recording(pause=0.0):
    """A problem that notes each time it is unpickled, and each evaluation's process and slot."""
    here = Path.cwd()

    class Function:
        def __setstate__(self, state):
            self.note("loads")

        def note(self, name):
            with open(here / name, "a") as file:
                print(os.getpid(), file=file)

        def __call__(self, x):
            slot = here / f"slot-{vede.current().slot}"
            slot.mkdir()  # fails if another evaluation has it
            time.sleep(pause)
            slot.rmdir()
            self.note("calls")
            return float((x**2).sum()), float(((x - 1) ** 2).sum())

    function = Function()
    function.state = 1
    return bowl_problem(function)


@pytest.mark.parametrize("kind", ["threads", "fork", "spawn"])
def test_a_pool_gives_the_same_bits_and_gets_the_problem_once(kind):
    pool = ThreadPoolExecutor(3) if kind == "threads" else ProcessPoolExecutor(3, get_context(kind))
    with pool:
        assert_same(
            solve(recording(0.002), executor=pool, **KEYWORDS), solve(bowl_problem(), **KEYWORDS)
        )
    assert len(lines("loads")) == (len(set(lines("calls"))) if kind == "spawn" else 0)


def test_a_crash_breaks_a_pool_unless_the_function_is_isolated():
    for isolate in (True, False):
        problem = vede.Problem(
            lambda x: ctypes.string_at(0) if x[0] > 0.9 else x[0], [(0, 1)], 1, isolate=isolate
        )
        keywords = {"initial": [[0], [1], [0.5]], "evaluations": 3, "population": 4}
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            if isolate:
                assert solve(problem, executor=pool, **keywords).failures == 1
            else:
                with pytest.raises(vede.RunError, match="set isolate=True"):
                    solve(problem, executor=pool, output="r.h5", history=True, **keywords)
    assert vede.load("r.h5").evaluations == 1


def test_what_is_no_executor_is_refused():
    with pytest.raises(vede.InputError, match="or a Dask Client"):
        solve(executor=ThreadPoolExecutor)
    script = "import vede, concurrent.futures as f\n"
    script += "vede.optimize('zdt1', executor=f.ThreadPoolExecutor())"
    assert "takes the place of MPI" in python(write("p.py", script), ranks=2, status=None).stderr


@pytest.mark.lengthy
def test_dask_goes_on_when_a_worker_is_killed_and_another_is_added():
    from distributed import Client, LocalCluster

    def meddle(status):
        if status.generation == 2:
            os.kill(int(lines("calls")[-1]), signal.SIGKILL)
        elif status.generation == 3:
            cluster.scale(3)
            client.wait_for_workers(3)

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        result = solve(recording(0.02), executor=client, workers=4, callback=meddle, **KEYWORDS)
    assert_same(result, solve(bowl_problem(), **KEYWORDS))
    assert len(set(lines("calls"))) >= 3
    assert sorted(lines("loads")) == sorted(set(lines("calls")))
