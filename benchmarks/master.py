"""The master's processor time for each simulation that it hands out and logs.

python benchmarks/master.py                  # with simulated workers, up to 10,000
mpirun -n 65 python benchmarks/master.py     # with real ranks
"""

import pickle
import tempfile
import time
from collections import deque
from itertools import product
from unittest.mock import patch

import numpy as np

import vede
from vede.analysis.tables import Table
from vede.executors.executor import Executor, Finished
from vede.executors.mpi import launcher
from vede.problems.current import Job
from vede.problems.evaluation import Outcome

VARIABLES, SECONDS = 30, 0.1  # evaluations this slow travel one to a message
CASES = [{"load": k / 15} for k in range(16)]


def function(x: np.ndarray, load: float = 0) -> tuple[float, float]:
    return x[0], 1 - x[0] + x[1] + (load - x[2]) ** 2 * bool(load)


class Simulated(Executor):
    """Replies at once, in the order of asking. Messages are pickled, as they are for MPI."""

    hosts_islands = False

    def __init__(self, workers: int) -> None:
        self.workers, self.seconds = list(range(1, workers + 1)), 0.0
        self.replies: deque[tuple[int, bytes]] = deque()

    def submit(self, worker: int, job: Job) -> None:
        sent, began = pickle.dumps(job, 5), time.process_time()
        cases = [CASES[each.place] for each in job.simulations] or [{}] * len(job.values)
        pairs = zip(pickle.loads(sent).values, cases, strict=True)
        outputs = np.array([function(x, **case) for x, case in pairs])
        self.replies.append((worker, pickle.dumps(Outcome(outputs, {}, SECONDS, True), 5)))
        self.seconds += time.process_time() - began  # the workers' part

    def cancel(self, worker: int) -> None:
        self.replies.clear()

    def poll(self, timeout: float, quiet: float) -> Finished:
        worker, reply = self.replies.popleft()
        return Finished(worker, pickle.loads(reply))


def slow(x: np.ndarray, load: float = 0) -> tuple[float, float]:
    time.sleep(2e-4)
    return function(x, load)


def microseconds(workers: int, count: int, cases: bool, asynchronous: bool, *, real: bool) -> float:
    problem = vede.Problem(slow, [(0, 1)] * VARIABLES, 2, cases=CASES if cases else None)
    executor, population = Simulated(workers), 100 if asynchronous else max(100, workers)
    keywords = {"population": population, "islands": 1, "asynchronous": asynchronous}
    with tempfile.TemporaryDirectory() as folder:
        keywords |= {
            "simulations" if cases else "evaluations": count,
            "output": f"{folder}/run.h5",
            "progress": False,
        }
        # Stopping at a failure makes every job one point, so quick ones can saturate the master.
        keywords |= {"on_failure": "stop", "history": True}
        began = time.process_time()
        if real:
            vede.optimize(problem, **keywords)
        else:
            with patch("vede.session.running._executor", lambda *_: (executor, "")):
                vede.optimize(problem, **keywords)
    return 1e6 * (time.process_time() - began - executor.seconds) / count


if __name__ == "__main__":
    launch, rows = launcher.detect(), []
    real = bool(launch and launch.size)
    for workers in [launch.size - 1] if launch and launch.size else [100, 1000, 10_000]:
        microseconds(workers, 200, False, False, real=real)  # for the imports
        count = 20_000 if real else 50_000
        ways = product((False, True), repeat=2)
        rows.append([workers, *(microseconds(workers, count, *way, real=real) for way in ways)])
    if launcher.is_first():
        title = f"Microseconds a simulation, with {'real ranks' if real else 'simulated workers'}."
        header = ["workers", "in order", "asynchronous", "16 cases, in order", "asynchronous"]
        print(Table(title, header, rows, 3))
