"""vede-surrogate's own CPU time and peak memory, each case in a new process."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import vede
from vede.analysis.tables import Table

CASES = [  # the problem, the batch and the evaluations
    ("zdt1:variables=10", 10, 200),
    ("zdt1:variables=10", 10, 2000),
    ("zdt1:variables=100", 10, 500),
    ("curve:10", 4, 200),
    ("curve:40", 4, 400),
    ("zdt1:variables=10", 256, 2048),
    ("dtlz2:objectives=10", 10, 200),
    ("dtlz2:objectives=10", 256, 1024),
]


def curve_problem(variables: int) -> vede.Problem:
    """A curve of 2,000 points, whose misfit stands against the size of the variables."""
    rng = np.random.default_rng(0)
    mixing, measured = rng.normal(size=(2000, variables)) / variables**0.5, rng.random(2000)
    formulas = {"misfit": vede.Match("curve", measured), "size": "rms(x)"}
    return vede.Problem(
        lambda x: np.tanh(mixing @ x), [(-1, 1)] * variables, [*formulas], extras=["curve"],
        formulas=formulas,
    )  # fmt: skip


def measure(case: tuple[str, int, int]) -> list[object]:
    """The functions take microseconds, so all the time counts as vede's."""
    name, batch, evaluations = case
    vede.optimize("srn", "vede-surrogate", evaluations=30, progress=False)  # for the imports
    problem = curve_problem(int(name[6:])) if name.startswith("curve:") else name
    ends = [time.process_time()]
    vede.optimize(
        problem, "vede-surrogate", population=batch, evaluations=evaluations, seed=1,
        progress=False, callback=lambda _: ends.append(time.process_time()),
    )  # fmt: skip
    peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) // 1024
    return [*case, 1000 * (ends[-1] - ends[0]) / evaluations, float(np.diff(ends).max()), peak]


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(measure, CASES))
    header = ["", "batch", "evaluations", "ms an evaluation", "slowest batch, s", "peak MB"]
    print(Table("Own costs.", header, rows, 3))
