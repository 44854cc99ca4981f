"""Fronts in design spaces that are not a box. The parts are orders, choices, limit and noise.

    python spaces.py [PART ...] [--tuning]

The moves were designed on the instances that --tuning gives, and are reported on others.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

import vede
from vede.analysis.tables import Table

Function = Callable[[np.ndarray], np.ndarray]
INSTANCE = 0 if "--tuning" in sys.argv else 100
SEEDS = range(1, 6)
POPULATIONS = (20, 100)
BUDGETS = (2000, 10_000)
MATERIALS = 12


def tours() -> tuple[Function, int]:
    """Each of 30 cities has two sets of coordinates."""
    cities = np.random.default_rng(INSTANCE).random((2, 30, 2))
    lengths = np.linalg.norm(cities[:, :, None] - cities[:, None], axis=3)
    return lambda X: lengths[:, X, np.roll(X, 1, axis=1)].sum(axis=2).T, 30


def flow_shop() -> tuple[Function, int]:
    """The makespan and the total tardiness of 30 jobs on 10 machines."""
    rng = np.random.default_rng(INSTANCE)
    times, due = rng.integers(1, 100, (30, 10)), rng.uniform(500, 1800, 30)

    def function(X: np.ndarray) -> np.ndarray:
        ends = np.zeros(X.shape)
        for work in times[X].transpose(2, 0, 1):
            total = work.cumsum(axis=1)
            ends = total + np.maximum.accumulate(ends - total + work, axis=1)
        return np.c_[ends[:, -1], np.maximum(ends - due[X], 0).sum(axis=1)]

    return function, 30


def ordered_by(who: str, population: int, instance: Any, seed: int) -> list[np.ndarray]:
    """The objectives of all evaluations within each budget."""
    (function, size), seen = instance(), []

    def recorded(X: np.ndarray) -> np.ndarray:
        seen.append(function(X))
        return seen[-1]

    if who == "pymoo":
        _run_pymoo(recorded, size, population, seed)
    else:
        problem = vede.Problem(recorded, [vede.Permutation(size)], 2, vectorized=True)
        keywords: Any = {"population": population, "evaluations": BUDGETS[-1], "progress": False}
        vede.optimize(problem, who, seed=seed, **keywords)
    return [np.vstack(seen)[:budget] for budget in BUDGETS]


def _run_pymoo(function: Function, size: int, population: int, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Ordering(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, Any]) -> None:
            out["F"] = function(X)

    search = NSGA2(
        population, PermutationRandomSampling(), crossover=OrderCrossover(),
        mutation=InversionMutation(), eliminate_duplicates=True,
    )  # fmt: skip
    minimize(Ordering(size, 2, xl=0, xu=size - 1), search, ("n_eval", BUDGETS[-1]), seed=seed)


def shares(runs: list[np.ndarray]) -> np.ndarray:
    """Each one's hypervolume, over that of all together."""
    every = np.vstack(runs)
    front = every[np.lexsort(every.T[::-1])]
    front = front[front[:, 1] <= np.minimum.accumulate(front[:, 1])]
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    volumes = [vede.indicators.hypervolume((F - low) / span, [2, 2]) for F in (front, *runs)]
    return np.array(volumes[1:]) / volumes[0]


def orders(pool: ProcessPoolExecutor) -> Table:
    contestants, rows = ("vede-adaptive", "pymoo"), []
    for instance in (tours, flow_shop):
        cases = product(contestants, POPULATIONS, [instance], SEEDS)
        runs = [F for each in pool.map(ordered_by, *zip(*cases, strict=True)) for F in each]
        scores = shares(runs).reshape(-1, len(SEEDS), len(BUDGETS))
        for budget, found in zip(BUDGETS, scores.transpose(2, 0, 1), strict=True):
            test = mannwhitneyu(*(max(side, key=np.median) for side in np.split(found, 2)))
            rows.append(
                [instance.__name__, budget, *np.median(found, axis=1).tolist(), test.pvalue]
            )
    names = [f"{who}, {size}" for who, size in product(contestants, POPULATIONS)]
    header = ["", "evaluations", *names, "p, of the better populations"]
    return Table("Median share of the hypervolume, by population.", header, rows, 3)


def chosen_by(algorithm: str, budget: int, parts: int, reading: str, seed: int) -> np.ndarray:
    """Each part of a beam has a size, and a material with a stiffness and a density."""
    rng = np.random.default_rng(INSTANCE)
    stiffness, loads = np.geomspace(1, 20, MATERIALS), rng.uniform(1, 3, parts)
    density = stiffness**0.5 * rng.lognormal(0, 0.35, (parts, MATERIALS))
    listed, seen = np.arange(MATERIALS), []
    if "shuffled" in reading:
        listed = np.random.default_rng(seed).permutation(listed)

    def beam(material: np.ndarray, size: np.ndarray) -> np.ndarray:
        mass = (density[np.arange(parts), material] * size).sum(axis=1)
        seen.append(np.log(np.c_[mass, (loads / stiffness[material] / size**2).sum(axis=1)]))
        return seen[-1]

    variables = {
        "material": vede.Choice(listed, ordered="unordered" not in reading, size=parts),
        "size": vede.Real(0.5, 2, size=parts),
    }
    problem = vede.Problem(beam, variables, 2, vectorized=True)
    vede.optimize(problem, algorithm, population=20, evaluations=budget, seed=seed, progress=False)
    return np.vstack(seen)


def choices(pool: ProcessPoolExecutor) -> Table:
    readings, rows = ("unordered", "unordered, shuffled", "ordered, shuffled"), []
    for algorithm, budget, parts, seeds in [
        *(("vede-adaptive", 200, 1, 100), ("vede-adaptive", 1000, 6, 100), ("nsga2", 1000, 6, 100)),
        *(("vede-surrogate", 60, 1, 12), ("vede-surrogate", 140, 4, 12)),
    ]:
        cases = product([algorithm], [budget], [parts], readings, range(seeds))
        missing = 1 - shares(list(pool.map(chosen_by, *zip(*cases, strict=True)))).reshape(3, -1)
        tests = [mannwhitneyu(missing[1], missing[other]).pvalue for other in (0, 2)]
        rows.append([algorithm, budget, parts, *(100 * missing.mean(axis=1)).tolist(), *tests])
    header = ["", "evaluations", "parts", *readings, "p, 1st and 2nd", "p, 2nd and 3rd"]
    return Table(f"Mean hypervolume missing, in %, with {MATERIALS} materials.", header, rows, 2)


def limited_by(algorithm: str, budget: int, is_limited: bool, seed: int) -> tuple[float, float]:
    plain, seen = vede.get_problem("zdt1", variables=10), []

    def function(X: np.ndarray) -> np.ndarray:
        seen.append(plain.evaluate(X))
        return seen[-1]

    limits: Any = {"f1": {"min": 0.4, "max": 0.6}} if is_limited else 0
    problem = vede.Problem(function, [(0, 1)] * 10, 2, limits, vectorized=True)
    vede.optimize(problem, algorithm, population=20, evaluations=budget, seed=seed, progress=False)
    F, true = np.vstack(seen), vede.true_front("zdt1")
    inside = np.abs(F[:, 0] - 0.5) <= 0.1
    return inside.mean(), vede.indicators.igd_plus(F[inside], true[np.abs(true[:, 0] - 0.5) <= 0.1])


def limit(pool: ProcessPoolExecutor) -> Table:
    rows = []
    for case in [("vede-adaptive", 2000), ("vede-surrogate", 140)]:
        for is_limited in (False, True):
            runs = pool.map(limited_by, *zip(*[(*case, is_limited, s) for s in SEEDS], strict=True))
            rows.append([*case, is_limited, *np.median(list(runs), axis=0).tolist()])
    header = ["", "evaluations", "limited", "share of them there", "IGD+ there"]
    return Table("ZDT1, for f1 from 0.4 to 0.6.", header, rows, 2)


def is_noted(name: str, deviation: float, budget: int, seed: int) -> bool:
    plain, rng = vede.get_problem(name, variables=6), np.random.default_rng(seed)
    problem = vede.Problem(
        lambda X: (F := plain.evaluate(X)) + deviation * rng.normal(size=F.shape),
        plain.spec.space.limits.T, len(plain.spec.objectives), vectorized=True,
    )  # fmt: skip
    keywords: Any = {"population": 10, "evaluations": budget, "seed": seed, "progress": False}
    return "Noise" in str(vede.optimize(problem, "vede-surrogate", **keywords))


def noise(pool: ProcessPoolExecutor) -> Table:
    names, rows = ("zdt1", "zdt2", "zdt3", "zdt4", "dtlz2"), []
    for deviation, budget in product((0.0, 0.1), (100, 200)):
        cases = product(names, [deviation], [budget], SEEDS)
        noted = list(pool.map(is_noted, *zip(*cases, strict=True)))
        rows.append([deviation, budget, *np.reshape(noted, (len(names), -1)).sum(axis=1).tolist()])
    return Table(
        f"Of {len(SEEDS)} runs, those that report noise.", ["noise", "evaluations", *names], rows
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (orders, choices, limit, noise)}
    with ProcessPoolExecutor() as shared:
        for name in [word for word in sys.argv[1:] if word != "--tuning"] or parts:
            print(parts[name](shared), end="\n\n", flush=True)
