"""No work is lost when a job dies."""

import os
import random
import signal
import time
from collections import Counter
from pathlib import Path

import pytest
from jobs import OPEN_MPI, alive, command, kill, lines, started, vede_run, wait_until, write
from oracles import assert_same, bowl_problem, bowls, solve

import vede

PROBLEM = """
import os, time
from unittest.mock import patch
import numpy as np
import vede

interval, share = {checkpoints}
patch.multiple("vede.session.session", SHORTEST_INTERVAL=interval, COST_SHARE=share).start()
rank = os.environ.get("PMI_RANK") or os.environ.get("OMPI_COMM_WORLD_RANK") or 0
with open("pids", "a") as file:
    print(rank, os.getpid(), file=file)

def simulate(x):
    {work}
    with open("done", "a") as file:
        print(time.time(), x.tobytes().hex(), file=file)
    return float(np.sum(x**2)), float(np.sum((x - 1) ** 2))

problem = vede.Problem(simulate, [(-2, 2)] * 3, 2)
"""


def job(work, *flags, ranks, checkpoints=(1.0, 0.01)):
    write("p.py", PROBLEM.format(work=work, checkpoints=checkpoints))
    Path("pids").unlink(missing_ok=True)
    words = ["p.py", "--seed", 1, "--islands", 2, "-o", "r.h5", "--resume", *flags]
    return command("-m", "vede.run", *words, ranks=ranks)


def pids():
    return {int(rank): int(pid) for rank, pid in map(str.split, lines("pids"))}


@pytest.mark.lengthy
@pytest.mark.parametrize(("algorithm", "lookahead"), [(None, 0), ("demo,vede2", 16)])
def test_kills_at_random_moments_resume_to_the_same_bits(algorithm, lookahead):
    """Checkpoints take half the master's time here, so many kills hit one."""
    rng = random.Random(lookahead)
    flags = ["--population", 20, "--lookahead", lookahead, "--history"]
    flags += ["--algorithm", algorithm] * bool(algorithm)
    for turn in range(5 if OPEN_MPI else 10):
        ranks = [3, 4, 0, 2, 3][turn % 5]
        target = len(lines("done")) + rng.randrange(1, 150)
        words = job("time.sleep(0.002)", *flags, ranks=ranks, checkpoints=(0, 0.5))
        with started([*words, "--evaluations", "1000000"]) as process:
            wait_until(lambda target=target: len(lines("done")) >= target)
            time.sleep(rng.random() * 0.02)
            kill(pids()[rng.randrange(1, ranks) if ranks and turn % 2 else 0])
            assert process.wait(30) != 0
            wait_until(lambda: not any(map(alive, pids().values())))
        budget = vede.load("r.h5").evaluations + 100
        whole = solve(
            bowl_problem(), algorithm, population=20, islands=2, lookahead=lookahead,
            evaluations=budget, output="whole.h5", overwrite=True, history=True,
        )  # fmt: skip
        for path in Path().glob("r.h5*"):
            Path("copy" + path.name[1:]).write_bytes(path.read_bytes())
        resumed = solve(
            bowl_problem(),
            algorithm,
            evaluations=budget,
            output="copy.h5",
            resume=True,
            recheck=False,
        )
        assert_same(resumed, whole)
        assert resumed.history.X.tobytes() == whole.history.X.tobytes()
    assert budget > 300


@pytest.mark.parametrize(("ranks", "victim"), [(0, 0), (3, 0), (4, 2)])
def test_no_slow_evaluation_that_had_finished_is_repeated(ranks, victim):
    flags = ["--algorithm", "gde3", "--population", 8, "--evaluations", 16]
    words = job("time.sleep(float(os.environ['PACE']))", *flags, ranks=ranks, checkpoints=(99, 1))
    with started(words, env={"PACE": "0.4"}) as process:
        wait_until(lambda: len(lines("done")) >= (10 if ranks else 3))
        time.sleep(0.2)
        killed_at = time.time()
        kill(pids()[victim])
        process.wait(30)
    finished = [x for at, x in map(str.split, lines("done")) if float(at) < killed_at - 0.15]
    vede_run(*words[words.index("p.py") :], "--no-recheck", env={"PACE": "0"})
    counts = Counter(line.split()[1] for line in lines("done"))
    assert len(finished) >= 3
    assert [counts[x] for x in finished] == [1] * len(finished)
    assert_same(
        vede.load("r.h5"), solve(bowl_problem(bowls), population=8, islands=2, evaluations=16)
    )


STUCK = {"python": "time.sleep(99)", "c": "sum(range(10**12))"}


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("number", "ranks", "to", "stuck"),
    [
        (signal.SIGTERM, 0, "all", "python"),
        (signal.SIGINT, 0, "all", "python"),
        (signal.SIGUSR1, 0, "all", "c"),
        (signal.SIGTERM, 3, "all", "python"),
        (signal.SIGTERM, 3, "all", "c"),
        (signal.SIGUSR1, 3, "launcher", "python"),
        (signal.SIGINT, 3, "launcher", "python"),
        (signal.SIGTERM, 3, "launcher", "python"),
        (signal.SIGUSR1, 3, 0, "python"),
        (signal.SIGTERM, 3, 2, "python"),
    ],
)
def test_signals_save_and_exit_75_without_waiting_for_an_evaluation(number, ranks, to, stuck):
    work = f"os.path.exists('stall') and (open('stalled', 'a').write('x\\n'), {STUCK[stuck]})"
    words = job(
        f"time.sleep(0.001); {work}", "--algorithm", "gde3", "--generations", 9999, ranks=ranks
    )
    with started(words) as process:
        wait_until(lambda: len(lines("done")) > 250)
        Path("stall").touch()
        wait_until(lambda: lines("stalled"))
        targets = {"all": pids().values(), "launcher": [process.pid]}.get(to) or [pids()[to]]
        for _ in range(2 if to == "all" else 1):  # scancel's arrives twice
            kill(*targets, number=number)
            time.sleep(0.02)
        _, said = process.communicate(timeout=10)
    # Open MPI's mpirun kills its ranks after these two, and has a status of its own.
    if not (OPEN_MPI and to == "launcher" and number != signal.SIGUSR1):
        assert process.returncode == 75, said
        assert said.count("Interrupted") == 1
        assert "Traceback" not in said
    os.remove("stall")
    vede_run(*words[words.index("p.py") :], "--generations", 8)
    assert_same(vede.load("r.h5"), solve(bowl_problem(), islands=2, generations=8))


@pytest.mark.lengthy
@pytest.mark.parametrize("lookahead", [0, 16])
def test_the_surrogate_resumes_to_the_same_bits_after_kills(lookahead):
    flags = ["--algorithm", "vede-surrogate", "--population", 8, "--lookahead", lookahead]
    flags += ["--evaluations", 90]
    for ranks, target in ((3, 27), (0, 45), (4, 66)):
        words = job("time.sleep(0.03)", *flags, ranks=ranks, checkpoints=(0, 0.5))
        with started(words) as process:
            wait_until(lambda target=target: len(lines("done")) >= target)
            kill(pids()[0])
            process.wait(30)
            wait_until(lambda: not any(map(alive, pids().values())))
    vede_run(*words[words.index("p.py") :])
    settings = {"population": 8, "islands": 2, "lookahead": lookahead, "evaluations": 90}
    assert_same(vede.load("r.h5"), solve(bowl_problem(), "vede-surrogate", **settings))


def test_a_signal_ends_a_helper_that_has_a_session_of_its_own():
    start = "__import__('subprocess').Popen(['sleep', '200'], start_new_session=True)"
    work = (
        f"helper = {start}; print(helper.pid, file=open('helper', 'w'), flush=True); helper.wait()"
    )
    with started(job(work, ranks=2)) as process:
        wait_until(lambda: lines("helper"))
        kill(*pids().values(), number=signal.SIGTERM)
        process.communicate(timeout=20)
    assert not alive(int(lines("helper")[0]))


@pytest.mark.lengthy
def test_a_suspended_run_whose_lock_was_taken_writes_nothing_more():
    words = job("time.sleep(0.02)", "--evaluations", 9999, ranks=0)
    without_locks = "patch('fcntl.flock', side_effect=OSError).start()\n"
    quicker = "patch('vede.storage.lock.SILENCE', 1.5).start()\n"
    write("p.py", Path("p.py").read_text() + without_locks + quicker)
    with started(words) as first:
        wait_until(lambda: len(lines("done")) > 5)
        first.send_signal(signal.SIGSTOP)
        with started(words) as second:
            count = len(lines("done"))
            wait_until(lambda: len(lines("done")) > count + 10)
            first.send_signal(signal.SIGCONT)
            assert "another run has taken over" in first.communicate(timeout=20)[1]
            assert int(Path("r.h5.lock").read_text().split()[1]) == second.pid
            second.terminate()
            assert second.wait(20) == 75
    assert vede.load("r.h5").evaluations >= count + 7
