"""The problems of the front-quality benchmark, each as one function of a batch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

import vede
from vede.testproblems.functions import NAMES

FAMILIES = {
    "built-in": list(NAMES),
    "WFG": [f"wfg{i}" for i in range(1, 10)],
    "MW": [f"mw{i}" for i in range(1, 15)],
    "engineering": ["osy", "welded_beam"],
    "UF": [f"uf{i}" for i in range(1, 11)],
    "bbob-biobj": [f"bbob{i}" for i in range(1, 56, 2)],
    "many objectives": ["dtlz2:objectives=5", "dtlz2:objectives=8"],
}
PROBLEMS = [name for family in FAMILIES.values() for name in family]
# Never used in designing vede-adaptive. Keep it so, or they say nothing of new problems.
UNSEEN = [
    *("truss2d", "carside", "bnh", "kursawe", "convex_dtlz2"),
    *("c1dtlz1", "c2dtlz2", "c3dtlz4", "dc1dtlz1", "dc3dtlz1"),
    *(f"ctp{i}" for i in range(1, 9)),
    *(f"bbob{i}" for i in range(2, 56, 4)),
]


@dataclass
class Task:
    evaluate: Callable[[np.ndarray], np.ndarray]  # objectives, then constraints
    bounds: np.ndarray  # (2, variables)
    objectives: int
    constraints: int = 0
    box: np.ndarray | None = None  # the true front's ideal and nadir points, where known

    def for_vede(self, units: np.ndarray | float = 1.0) -> vede.Problem:
        counts = self.objectives, self.constraints
        return vede.Problem(
            lambda X: self.evaluate(X) * units, self.bounds.T, *counts, vectorized=True
        )


@cache
def task(name: str) -> Task:
    if name.partition(":")[0] in NAMES:
        return _built_in(name)
    if name.startswith("uf"):
        return _cec2009(int(name[2:]))
    return _bbob(int(name[4:])) if name.startswith("bbob") else _pymoo(name)


def _built_in(name: str) -> Task:
    from vede.loading import as_problem

    problem, front = as_problem(name), vede.true_front(name)
    counts = len(problem.spec.objectives), len(problem.spec.constraints)
    box = np.array([front.min(axis=0), front.max(axis=0)])
    return Task(problem.function, problem.spec.space.limits, *counts, box)


def _pymoo(name: str) -> Task:
    from pymoo.problems import get_problem

    wfg = name.startswith("wfg")
    problem = get_problem(name, n_var=24, n_obj=3) if wfg else get_problem(name)

    def evaluate(X: np.ndarray) -> np.ndarray:
        out: dict[str, np.ndarray] = {}
        problem._evaluate(X, out)
        parts = (out[key] for key in "FG" if key in out)
        return np.column_stack([np.column_stack(p) if isinstance(p, list) else p for p in parts])

    box = np.array([[0, 0, 0], [2, 4, 6]]) if wfg else None
    if name.endswith("dtlz1"):  # where the peers may find nothing feasible to take a box from
        box = np.array([[0] * 3, [0.5] * 3])
    return Task(
        evaluate, np.array(problem.bounds(), float), problem.n_obj, problem.n_ieq_constr, box
    )


def _cec2009(number: int) -> Task:
    import pygmo

    problem = pygmo.problem(pygmo.cec2009(number, False, 30))
    m = problem.get_nobj()
    box = np.array([np.zeros(m), np.ones(m)])
    return Task(_row_by_row(problem.fitness), np.array(problem.get_bounds()), m, 0, box)


def _bbob(number: int) -> Task:
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: 10 function_indices: {number}")
    # Every optimum lies within 5 of the origin; the suite's own bounds, at 100, are nominal.
    return Task(_row_by_row(suite.get_problem(0)), np.array([[-5.0] * 10, [5.0] * 10]), 2)


def _row_by_row(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    return lambda X: np.array([function(x) for x in X])
