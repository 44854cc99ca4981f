"""vede-surrogate's own time for a simulation, at 20 variables and with many coarse results."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from dataclasses import replace
from itertools import pairwise

from model import COST
from scoring import MODELS, problem_of

import vede

COARSE_RESULTS = 2000


def measure(*, asynchronous: bool) -> None:
    """The function takes about 0.01 ms, which is counted as vede's."""
    model, marks = replace(MODELS["valley"], coarse=0.2), [(0, 0, time.process_time())]
    problem, calls = problem_of(model, cost=COST), {model.full: 0, model.coarse: 0}
    simulate = problem.function

    def counted(x: object, setting: int) -> object:
        calls[setting] += 1
        if setting == model.coarse and calls[setting] % 500 == 0:
            marks.append((calls[setting], sum(calls.values()), time.process_time()))
        return simulate(x, setting)

    problem.function = counted
    vede.optimize(
        problem,
        "vede-surrogate",
        evaluations=COARSE_RESULTS + 500,
        population=4,
        asynchronous=asynchronous,
        seed=1,
        progress=False,
    )
    marks.append(("the end", sum(calls.values()), time.process_time()))
    print("Asynchronous:" if asynchronous else "In order:", calls)
    for (_, before, began), (count, after, ended) in pairwise(marks):
        print(f"  up to {count}: {1000 * (ended - began) / max(after - before, 1):.1f} ms")
    print(f"  in all: {1000 * (marks[-1][2] - marks[0][2]) / marks[-1][1]:.1f} ms")


if __name__ == "__main__":
    measure(asynchronous=False)
    measure(asynchronous=True)
