import ctypes
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path

import pytest
from jobs import alive, command, descendants, kill, lines, python, started, wait_until, write
from oracles import assert_same, bowl_problem, solve

import vede
from vede.executors.remote.slots import free_slot
from vede.storage.lock import Lock
from vede.system.processes import THREAD_VARIABLES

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


def test_an_executor_works_under_a_launcher():
    script = """
    import vede
    from mpi4py.futures import MPIPoolExecutor
    if __name__ == "__main__":
        with MPIPoolExecutor() as pool:
            print(vede.optimize("zdt1", executor=pool, evaluations=200).evaluations)
    """
    assert python("-m", "mpi4py.futures", write("p.py", script), ranks=2).stdout == "200\n"


@pytest.mark.parametrize(
    ("pool", "isolate", "signalled", "number"),
    [
        ("ThreadPoolExecutor", False, os.kill, signal.SIGTERM),
        ("ThreadPoolExecutor", True, os.kill, signal.SIGTERM),
        ("ProcessPoolExecutor", False, os.kill, signal.SIGTERM),
        ("ProcessPoolExecutor", False, os.killpg, signal.SIGTERM),
        ("ProcessPoolExecutor", True, os.kill, signal.SIGKILL),
    ],
)
def test_no_simulator_outlives_a_run_on_futures(pool, isolate, signalled, number):
    script = f"""
    import os, subprocess, time, vede, concurrent.futures as futures
    def f(x):
        helper = subprocess.Popen(["sleep", "200"])
        print(helper.pid, file=open("helpers", "a"), flush=True)
        helper.wait()
        time.sleep(200 * ('{pool}' != 'ThreadPoolExecutor'))  # nothing wakes a thread
    with futures.{pool}(1) as pool:
        vede.optimize(vede.Problem(f, [(0, 1)], 2, isolate={isolate}), executor=pool, output="r.h5")
    """
    with started(command(write("p.py", script)), stdout=None, stderr=None) as job:
        wait_until(lambda: lines("helpers"))
        others = descendants(job.pid)
        signalled(job.pid, number)
        try:
            assert job.wait(20) == (75 if number == signal.SIGTERM else -number)
            wait_until(lambda: not alive(int(lines("helpers")[0])), 10)
            Lock(Path("r.h5")).release()  # a fork that lives on does not hold it
        finally:
            kill(*others)


def test_ranks_and_threads_share_a_pools_cores(monkeypatch):
    for name in THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)

    def threads(x):
        return int(os.environ["OMP_NUM_THREADS"]), vede.current().slot

    cores = len(os.sched_getaffinity(0))
    with ProcessPoolExecutor(2) as pool:
        found = solve(vede.Problem(threads, [(0, 1)], 2), executor=pool, evaluations=8)
    assert set(found.F[:, 0]) == {max(1, cores // 2)}
    write("p.sh", "mkdir ../busy && sleep 0.05 && rmdir ../busy && echo 1 $2\n")
    text = 'command = "sh p.sh {{x}} {{slot}}"\nobjectives = ["a", "b"]\nvariables.x = [0, 1]\n'
    write("launch", 'shift 2; exec "$@"')
    write("p.toml", text + f'ranks = 2\nlauncher = "sh {Path.cwd()}/launch"\n')
    with ThreadPoolExecutor(3) as pool:
        assert solve("p.toml", executor=pool, evaluations=6).failures == 0


def test_slots_count_from_0_in_each_job_that_has_its_own_gpus(monkeypatch):
    def slots_of_two_jobs():
        with ExitStack() as stack:
            for job in "12":
                monkeypatch.setenv("SLURM_JOB_ID", job)
                yield [stack.enter_context(free_slot(f"{os.getpid()}")) for _ in range(2)]

    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert list(slots_of_two_jobs()) == [[0, 1], [2, 3]]
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0,1")
    assert list(slots_of_two_jobs()) == [[0, 1], [0, 1]]
