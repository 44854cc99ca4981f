"""What vede-surrogate loses without each of its parts."""

from run import parser_for, run  # first, as it sets the BLAS threads

# isort: split
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from problems import expand
from pymoo.problems import get_problem
from scipy.stats import wilcoxon
from scoring import COUNTS

from vede import Problem, optimize
from vede.algorithms.surrogate import acquisition, algorithm, gaussian_process, warping
from vede.analysis.tables import Table

_ALL_WARPS = warping.candidates
CHANGES: dict[str, tuple[Any, str, Any]] = {
    "No curves in one variable": (gaussian_process, "BAND_PRIOR", (-25, 0.01, -25, -24.99)),
    "No bent inputs": (gaussian_process, "BEND_PRIOR", (0, 1e-3, -1e-3, 1e-3)),
    "No warped outputs": (warping, "candidates", lambda values: _ALL_WARPS(values)[:1]),
    "Means alone": (acquisition, "OPTIMISM", 0),
    "A near reference point only": (acquisition, "MARGINS", acquisition.MARGINS[:1]),
    "Picks leave deviations alone": (gaussian_process.Belief, "evaluate", lambda self, row: None),
    "Searched points only": (algorithm, "LEAST_SHARES", np.array([1.0, 0, 0])),
    "Screened points only": (algorithm, "LEAST_SHARES", np.array([0, 1.0, 0])),
}
# pymoo's functions of one objective, with their sizes. The least value of each is 0.
SINGLE = {
    **dict.fromkeys(("ackley", "griewank", "rastrigin", "schwefel"), 5),
    **dict.fromkeys(("rosenbrock", "zakharov"), 4),
}
Gap = Callable[[str, int], float]


def missing_hypervolume(name: str, seed: int) -> float:
    """In logarithms, so that 0.98 against 0.99 counts, as 0.6 against 0.8 does."""
    curve = run("vede-surrogate", name, seed)["curve"]
    scores = [curve[COUNTS.index(count)] for count in (100, 200)]
    return float(np.log(1.01 - np.minimum(scores, 1)).mean())


def least_value(name: str, seed: int) -> float:
    """Its logarithm, after 100 evaluations."""
    function = get_problem(name, n_var=SINGLE[name])
    low, high = function.bounds()
    bounds = np.c_[low + 0.2 * (high - low), high]  # so that the best point is not the middle
    problem = Problem(function.evaluate, bounds, 1, vectorized=True)
    result = optimize(
        problem, "vede-surrogate", evaluations=100, population=10, seed=seed, progress=False
    )
    return float(np.log(max(result.F.min(), 0) + 1e-3))


def _changed(gap: Gap, change: str | None, name: str, seed: int) -> float:
    with patch.object(*CHANGES[change]) if change else nullcontext():
        return gap(name, seed)


def table(
    title: str, gap: Gap, changes: list[str], cases: list[tuple[str, int]], pool: Executor
) -> Table:
    whole, *others = (
        np.array([job.result() for job in [pool.submit(_changed, gap, change, *c) for c in cases]])
        for change in (None, *changes)
    )
    rows = []
    for change, values in zip(changes, others, strict=True):
        differences = values - whole
        counts = [int((differences > 0).sum()), int((differences < 0).sum())]
        p = wilcoxon(differences[differences != 0]).pvalue if differences.any() else 1
        error = differences.std() / len(differences) ** 0.5
        rows.append([change, float(np.exp(differences.mean())), float(error), *counts, float(p)])
    header = ["", "geometric mean", "standard error", "runs worse", "better", "p (Wilcoxon)"]
    return Table(f"{title}, over that with every part.", header, rows, 3)


if __name__ == "__main__":
    parser = parser_for(__doc__, seeds=5)
    parser.set_defaults(problems=["tuning", "awkward"])
    parser.add_argument("--only", nargs="+", choices=CHANGES, default=list(CHANGES))
    parser.add_argument("--single", action="store_true", help="on functions of one objective")
    options = parser.parse_args()
    title, gap = "The hypervolume still missing at 100 and 200 evaluations", missing_hypervolume
    if options.single:
        title, gap = "The least value after 100 evaluations", least_value
    cases = list(product(SINGLE if options.single else expand(options.problems), options.seeds))
    with ProcessPoolExecutor(options.processes) as pool:
        print(table(title, gap, options.only, cases, pool))
