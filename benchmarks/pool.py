"""How busy a pool keeps its workers, and what its master pays, beside MPI's.

Simulations are emulated: each sleeps for a second. All runs on this host, over loopback.

python benchmarks/pool.py [WORKERS]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

SECONDS, WINDOW, NEWCOMERS = 1.0, 30, 5
PROBLEM = f"""
import os, time, vede
def f(x):
    began = time.time()
    time.sleep({SECONDS})
    with open("spans", "a") as spans:
        spans.write(f"{{os.getpid()}} {{began}} {{time.time()}}\\n")
    return x[0], 1 - x[0] + x[1]
problem = vede.Problem(f, [(0, 1)] * 30, 2)
"""
VEDE = [sys.executable, "-m", "vede"]
RUN = [*VEDE, "run", "p.py", "--asynchronous", "--evaluations", "1e6", "--no-progress"]


def start(stack: ExitStack, words: list[str]) -> subprocess.Popen[str]:
    process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.PIPE, text=True))
    stack.callback(process.terminate)
    return process


def spans() -> np.ndarray:
    lines = Path("spans").read_text().split("\n")[:-1]
    return np.array([line.split() for line in lines], float).reshape(-1, 3)


def wait_for(workers: int) -> None:
    """Counts the processes that are at work, as a worker starts another if its threads change."""
    while len({pid for pid, _, ended in spans() if ended > time.time() - 2 * SECONDS}) < workers:
        time.sleep(1)


def cpu(master: psutil.Process, seconds: float) -> float:
    before = sum(master.cpu_times()[:2])
    time.sleep(seconds)
    return sum(master.cpu_times()[:2]) - before


def steady(master: psutil.Process, workers: int) -> dict[str, float]:
    wait_for(workers)
    time.sleep(5)
    first, used, last = time.time(), cpu(master, WINDOW), time.time()
    time.sleep(2 * SECONDS)
    busy = np.diff(spans()[:, 1:].clip(first, last)).sum()
    return {"busy": busy / workers / (last - first), "master's ms a simulation": 1e3 * used / busy}


def in_pool(workers: int) -> dict[str, float]:
    with ExitStack() as stack:
        master = psutil.Process(start(stack, [*RUN, "--pool", "pool", "--interface", "lo"]).pid)
        time.sleep(6)
        found = {"master's share of a core, with no workers": cpu(master, 10) / 10}
        for _ in range(workers):
            start(stack, [*VEDE, "worker", "pool"])
            time.sleep(0.5)
        found |= steady(master, workers)
        delays = []
        for count in range(workers + 1, workers + 1 + NEWCOMERS):
            known, newcomer = spans()[:, 0], start(stack, [*VEDE, "worker", "pool"])
            assert "Joined" in newcomer.stderr.readline()
            joined = time.time()
            wait_for(count)
            delays.append(next(began for pid, began, _ in spans() if pid not in known) - joined)
        return found | {"longest seconds from joining to simulating": max(delays)}


def under_mpi(workers: int) -> dict[str, float]:
    with ExitStack() as stack:
        start(stack, [str(Path(sys.executable).with_name("mpirun")), "-n", str(workers + 1), *RUN])
        wait_for(workers)
        return steady(psutil.Process(int(Path("f.h5.lock").read_text().split()[1])), workers)


if __name__ == "__main__":
    for way in (in_pool, under_mpi):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            Path("p.py").write_text(PROBLEM)
            Path("spans").touch()
            found = way(int(sys.argv[1]) if sys.argv[1:] else 64)
            print(
                way.__name__, json.dumps({k: float(f"{v:.3g}") for k, v in found.items()}, indent=1)
            )
