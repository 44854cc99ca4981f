"""Runs the peers at their defaults, each at three populations."""

from contextlib import suppress

import moocore
import numpy as np
from suite import Task

COMO = "COMO-CMA-ES"
POPULATIONS = {
    **dict.fromkeys(("NSGA-II", "SMS-EMOA", "AGE-MOEA2", "GDE3", "MOEA/D"), (100, 20, 50)),
    COMO: (3, 5, 10),  # its population is a number of CMA-ES searches, each one point of the front
}


def entrants(task: Task) -> list[tuple[str, int]]:
    """Each peer that can take the problem, with each of its populations."""
    unfit = {"MOEA/D", COMO} if task.constraints else set()
    if task.objectives > 2 or task.bounds.shape[1] == 1:
        unfit.add(COMO)
    return [(peer, n) for peer, sizes in POPULATIONS.items() if peer not in unfit for n in sizes]


def run_peer(
    peer: str, population: int, task: Task, seed: int, budgets: list[int]
) -> list[np.ndarray]:
    """For each budget, the feasible front of all that was evaluated.

    No peer knows its budget, so the shorter runs are the beginnings of the longest.
    """
    seen: list[np.ndarray] = []

    def evaluate(X: np.ndarray) -> np.ndarray:
        seen.append(task.evaluate(X))
        return seen[-1]

    logged = Task(evaluate, task.bounds, task.objectives, task.constraints, task.box)
    if peer == COMO:
        _como(logged, population, seed, budgets[-1])
    elif peer == "MOEA/D":
        _moead(logged, population, seed, budgets[-1])
    else:
        _pymoo(peer, logged, population, seed, budgets[-1])
    outputs = np.vstack(seen)
    return [_front(outputs[:budget], task) for budget in budgets]


def _front(outputs: np.ndarray, task: Task) -> np.ndarray:
    valid = np.isfinite(outputs).all(axis=1) & (outputs[:, task.objectives :] <= 0).all(axis=1)
    F = np.ascontiguousarray(outputs[valid, : task.objectives])
    return F[moocore.is_nondominated(F)] if len(F) else F


def _pymoo(peer: str, task: Task, population: int, seed: int, budget: int) -> None:
    from pymoo.algorithms.moo import age2, gde3, nsga2, nsga3, sms
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.util.ref_dirs import get_reference_directions

    class Wrapped(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, np.ndarray]) -> None:
            out["F"], G = np.hsplit(task.evaluate(X), [task.objectives])
            if task.constraints:
                out["G"] = G

    kinds = {
        "NSGA-II": nsga2.NSGA2,
        "SMS-EMOA": sms.SMSEMOA,
        "AGE-MOEA2": age2.AGEMOEA2,
        "GDE3": gde3.GDE3,
    }
    if peer == "SMS-EMOA" and task.objectives > 3:  # where it is too slow
        algorithm = nsga3.NSGA3(
            get_reference_directions("energy", task.objectives, population, seed=1)
        )
    else:
        algorithm = kinds[peer](pop_size=population)
    low, high = task.bounds
    problem = Wrapped(len(low), task.objectives, task.constraints, xl=low, xu=high)
    algorithm.setup(problem, seed=seed, termination=NoTermination())
    for _ in range(budget // population):
        # AGE-MOEA2 divides by zero on some degenerate fronts; it then loses that generation.
        with suppress(ZeroDivisionError):
            algorithm.next()


def _moead(task: Task, population: int, seed: int, budget: int) -> None:
    import pygmo

    class Wrapped:
        def fitness(self, x: np.ndarray) -> np.ndarray:
            return task.evaluate(x[None])[0]

        def get_bounds(self) -> tuple[np.ndarray, ...]:
            return tuple(task.bounds)

        def get_nobj(self) -> int:
            return task.objectives

    # Beyond two objectives its default grid of weights fits only certain populations.
    weights = "grid" if task.objectives == 2 else "low discrepancy"
    neighbours = min(20, population // 2)  # its default of 20 must be less than the population
    moead = pygmo.moead(budget // population - 1, weights, neighbours=neighbours, seed=seed)
    pygmo.algorithm(moead).evolve(pygmo.population(Wrapped(), population, seed=seed))


def _como(task: Task, searches: int, seed: int, budget: int) -> None:
    """It needs a reference point, so it alone is told the one that scores it."""
    import comocma

    np.random.seed(seed)  # the generator that it draws from
    (low, high), (ideal, nadir) = task.bounds, task.box
    options = {"bounds": [0, 1], "verbose": -9, "seed": np.nan}

    def fresh(count: int) -> list[object]:
        return comocma.get_cmas(list(np.random.rand(count, len(low))), 0.2, options)

    restarts = {"archive": False, "restart": lambda _: fresh(1)}
    search = comocma.Sofomore(fresh(searches), [1.1, 1.1], restarts)
    while search.countevals < budget:
        asked = search.ask()
        F = task.evaluate(low + np.clip(asked, 0, 1) * (high - low))
        search.tell(asked, (F - ideal) / (nadir - ideal))
