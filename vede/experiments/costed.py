"""One timed job of the speedup benchmark: python -m vede.experiments.costed JSON"""

import copy
import json
import sys
import time
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from vede.errors import InputError, within
from vede.loading import as_problem
from vede.problems.calling import Caller
from vede.problems.points import as_table
from vede.problems.problem import Problem
from vede.session.optimize import solve


def parse_cost(text: str) -> list[tuple[float, float]]:
    """Seconds and their shares, from "0.01" or, for uneven times, "0.05:90,2:10"."""
    try:
        parts = [part.partition(":") for part in text.split(",")]
        pairs = [(float(seconds), float(weight or 1)) for seconds, _, weight in parts]
    except ValueError:
        raise InputError(
            f"cost must be seconds, as in 0.01 or 0.05:90,2:10, not {text!r}"
        ) from None
    total = sum(within("a cost's share", weight, 1e-9) for _, weight in pairs)
    return [(within("cost", seconds, 0), weight / total) for seconds, weight in pairs]


@dataclass
class _Costed:
    problem: Problem
    cost: list[tuple[float, float]]
    sleep: bool

    def __call__(self, /, *point: Any, **named: Any) -> Any:
        design = point[0].tolist() if point else named
        # Decided by the point, so that every job of one run does the same work.
        luck = zlib.crc32(repr(design if point else [*named.values()]).encode()) / 2**32
        seconds, shares = zip(*self.cost, strict=True)
        cost = seconds[int(np.searchsorted(np.cumsum(shares)[:-1], luck))]
        if self.sleep:
            time.sleep(cost)
        else:
            until = time.thread_time() + cost  # processor time, so that sharing a core shows
            while time.thread_time() < until:
                sum(range(200))
        problem, spec = self.problem, self.problem.spec
        values = spec.space.read(as_table([design], spec.space, None), bounded=False)
        return Caller(problem.function, spec).all(values, vectorized=problem.vectorized)[0]


def with_cost(problem: Problem, cost: list[tuple[float, float]], *, sleep: bool) -> Problem:
    if not any(seconds for seconds, _ in cost):
        return problem
    costed = copy.copy(problem)
    costed.function, costed.vectorized, costed.origin = _Costed(problem, cost, sleep), False, None
    costed.program = None
    return costed


if __name__ == "__main__":
    name, cost_text, sleeps, keywords = json.loads(sys.argv[1])
    named = as_problem(name)
    named.search = {}  # the benchmark has its own settings
    solve(with_cost(named, parse_cost(cost_text), sleep=sleeps), keywords, command=True)
