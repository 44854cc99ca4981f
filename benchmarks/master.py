"""The master's processor time for each evaluation that it hands out and logs.

python benchmarks/master.py                  # with simulated workers, up to 10,000
mpirun -n 65 python benchmarks/master.py     # with real ranks
"""

import pickle
import tempfile
import time
from collections import deque
from unittest.mock import patch

import numpy as np

import vede
from vede.analysis.tables import Table
from vede.executors.executor import Finished
from vede.executors.mpi import launcher
from vede.problems.current import Job
from vede.problems.evaluation import Outcome

VARIABLES, SECONDS = 30, 0.1  # evaluations this slow travel one to a message


def function(x: np.ndarray) -> tuple[float, float]:
    return x[0], 1 - x[0] + x[1]


class Simulated:
    """Replies at once, in the order of asking. Messages are pickled, as they are for MPI."""

    hosts_islands = False

    def __init__(self, workers: int) -> None:
        self.workers, self.seconds = list(range(1, workers + 1)), 0.0
        self.replies: deque[tuple[int, bytes]] = deque()

    def submit(self, worker: int, job: Job) -> None:
        sent, began = pickle.dumps(job, 5), time.process_time()
        outputs = np.array([function(x) for x in pickle.loads(sent).values])
        self.replies.append((worker, pickle.dumps(Outcome(outputs, {}, SECONDS, True), 5)))
        self.seconds += time.process_time() - began  # the workers' part

    def cancel(self, worker: int) -> None:
        self.replies.clear()

    def poll(self, timeout: float, quiet: float) -> Finished:
        worker, reply = self.replies.popleft()
        return Finished(worker, pickle.loads(reply))


def microseconds(workers: int, evaluations: int, asynchronous: bool, *, real: bool) -> float:
    problem = vede.Problem(lambda x: time.sleep(2e-4) or function(x), [(0, 1)] * VARIABLES, 2)
    executor, population = Simulated(workers), 100 if asynchronous else max(100, workers)
    keywords = {"population": population, "islands": 1, "asynchronous": asynchronous}
    with tempfile.TemporaryDirectory() as folder:
        keywords |= {"evaluations": evaluations, "output": f"{folder}/run.h5", "progress": False}
        # Stopping at a failure makes every job one point, so quick ones can saturate the master.
        keywords |= {"on_failure": "stop", "history": True}
        began = time.process_time()
        if real:
            vede.optimize(problem, **keywords)
        else:
            with patch("vede.session.running._executor", lambda *_: (executor, "")):
                vede.optimize(problem, **keywords)
    return 1e6 * (time.process_time() - began - executor.seconds) / evaluations


if __name__ == "__main__":
    launch, rows = launcher.detect(), []
    real = bool(launch and launch.size)
    for workers in [launch.size - 1] if launch and launch.size else [100, 1000, 10_000]:
        microseconds(workers, 200, False, real=real)  # for the imports
        count = 20_000 if real else 50_000
        rows.append([workers, *(microseconds(workers, count, a, real=real) for a in (False, True))])
    if launcher.is_first():
        title = f"Microseconds an evaluation, with {'real ranks' if real else 'simulated workers'}."
        print(Table(title, ["workers", "in order", "asynchronous"], rows, 3))
