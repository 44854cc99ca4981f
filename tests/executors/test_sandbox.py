import ctypes
import os
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from jobs import alive, command, descendants, lines, started, vede_run, wait_until, write
from oracles import assert_same, bowl_problem, bowls, solve

import vede
from vede.loading import as_problem


@pytest.mark.lengthy
@pytest.mark.parametrize(("algorithm", "lookahead"), [(None, None), ("demo", 6), ("vede2", 90)])
def test_workers_give_the_same_bits_with_a_closure(algorithm, lookahead):
    shift, before = np.arange(3) / 10, descendants(os.getpid())
    problem = bowl_problem(lambda x: None if x[0] > 1.5 else bowls(x - shift))
    settings = {"islands": 2, "evaluations": 555, "lookahead": lookahead}
    assert_same(
        solve(problem, algorithm, workers=3, **settings), solve(problem, algorithm, **settings)
    )
    assert set(descendants(os.getpid())) <= set(before)


class Heavy:
    def __init__(self):
        self.table = np.ones(50 * 2**17)

    def __setstate__(self, state):
        vars(self).update(state)
        with open("arrivals", "a") as file:
            print(os.getpid(), file=file)

    def __call__(self, x):
        time.sleep(0.01)
        return x[0] * self.table[-1], os.getpid()


@pytest.mark.lengthy
def test_a_problem_of_50_mb_is_sent_once_to_each_worker(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from test_sandbox import Heavy

    result = solve(
        bowl_problem(Heavy()), workers=2, population=40, generations=3, output="r.h5", history=True
    )
    assert sorted(map(int, lines("arrivals"))) == sorted(set(result.history.F[:, 1]))
    assert len(lines("arrivals")) == 2


def test_a_timeout_stops_c_code_crashes_and_grandchildren():
    def nasty(x):
        if x[0] == 1:
            child = subprocess.Popen(["sleep", "100"], start_new_session=True)
            Path("pid").write_text(str(child.pid))
            ctypes.PyDLL(None).sleep(100)  # holds the interpreter's lock
        if x[0] == 2:
            ctypes.string_at(0)
        if x[0] == -1:
            os._exit(4)
        return x[0], -x[0]

    initial = [[1.0], [0.5], [2.0], [-1.0], [0.25]]
    result = solve(bowl_problem(nasty, 1, timeout=1), population=5, generations=1, initial=initial)
    assert [f.cause for f in result.failed] == [
        "timed out after 1 s",
        "the process was killed by signal 11 (Segmentation fault)",
        "the process exited with status 4",
    ]
    assert result.X.tolist() == [[0.25], [0.5]]
    assert not alive(int(Path("pid").read_text()))


def test_a_crash_in_a_workers_batch_fails_the_guilty_point_only():
    problem = bowl_problem(
        lambda X: os._exit(1) if (X == 2).any() else np.c_[X, -X], 1, vectorized=True
    )
    result = solve(problem, population=4, generations=1, initial=[[0], [2], [1], [-1]], workers=1)
    assert ([f.x[0] for f in result.failed], len(result.X)) == ([2], 3)


def test_a_problem_that_cannot_be_sent_names_the_remedy_which_works():
    lock = threading.Lock()
    with pytest.raises(vede.InputError, match=r"file\.py:name"):
        solve(bowl_problem(lambda x: lock and bowls(x)), workers=2)
    write(
        "my-problem.py",
        "import threading, vede\nlock = threading.Lock()\n"
        "p = vede.Problem(lambda x: lock and x, [(0, 1)] * 2, 2)",
    )
    assert solve("my-problem.py:p", workers=2, generations=2).failures == 0


FLAKY = """
import os, subprocess, time, zlib
import vede

def simulate(x):
    luck = zlib.crc32(x.tobytes()) % 100
    if luck < 2 and not os.environ.get("DRY"):
        child = subprocess.Popen(["sleep", "100"])
        with open("pids", "a") as file:
            print(os.getpid(), child.pid, file=file)
        child.wait()
    if luck < 22:
        raise RuntimeError("diverged")
    return x[0] + x[1] ** 2, 1 - x[0] + x[2] ** 2

problem = vede.Problem(simulate, [(0, 1)] * 3, 2, timeout=None if os.environ.get("DRY") else 1)
"""


@pytest.mark.lengthy
@pytest.mark.parametrize(("ranks", "flags"), [(4, []), (0, ["--workers", 3])])
def test_a_simulator_that_fails_and_hangs(ranks, flags, monkeypatch):
    write(f"flaky{ranks}.py", FLAKY)
    settings = [
        "--algorithm",
        "gde3",
        "--islands",
        2,
        "--seed",
        1,
        "--evaluations",
        400,
        "--history",
    ]
    job = vede_run(f"flaky{ranks}.py", *settings, *flags, "-o", "r.h5", ranks=ranks)
    result = vede.load("r.h5")
    monkeypatch.setenv("DRY", "1")
    problem = as_problem(f"flaky{ranks}.py")
    assert_same(result, solve(problem, islands=2, evaluations=400))
    valid = np.isfinite(result.history.F).all(axis=1)
    assert np.array_equal(problem.evaluate(result.history.X[valid]), result.history.F[valid])
    assert len(valid) - valid.sum() == result.failures > 60
    assert sum("timed out" in f.cause for f in result.failed) == len(lines("pids")) > 2
    assert not any(alive(int(pid)) for line in lines("pids") for pid in line.split())
    assert job.stderr.count("An evaluation failed") == 1


def test_children_do_not_outlive_a_killed_parent():
    write("flaky.py", FLAKY.replace("luck < 2 ", "True ").replace("else 1)", "else 99)"))
    with started(command("-m", "vede.run", "flaky.py", "--workers", 2)) as process:
        wait_until(lambda: len(lines("pids")) == 2)
        family = descendants(process.pid)
        process.kill()
        wait_until(lambda: not any(map(alive, family)), timeout=10)
    assert len(family) == 6
