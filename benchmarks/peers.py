"""Runs the peers at their defaults, with a population of 100."""

from collections.abc import Iterator
from contextlib import suppress

import moocore
import numpy as np
from suite import Task

PEERS = ("NSGA-II", "SMS-EMOA", "AGE-MOEA2", "GDE3", "MOEA/D")
POPULATION = 100


def applies(peer: str, task: Task) -> bool:
    return not (peer == "MOEA/D" and task.constraints)  # pygmo's takes none


def run_peer(peer: str, task: Task, seed: int, budgets: list[int]) -> list[list[np.ndarray]]:
    """For each budget, the feasible front of the population, and of all that was evaluated.

    pymoo's do not know their budget, so the shorter runs are the beginnings of the longest.
    """
    if peer == "MOEA/D" and len(budgets) > 1:
        return [run_peer(peer, task, seed, [budget])[0] for budget in budgets]
    seen: list[np.ndarray] = []

    def evaluate(X: np.ndarray) -> np.ndarray:
        seen.append(task.evaluate(X))
        return seen[-1]

    logged = Task(evaluate, task.bounds, task.objectives, task.constraints)
    populations = (
        [_moead(logged, seed, *budgets)]
        if peer == "MOEA/D"
        else _pymoo(peer, logged, seed, budgets)
    )
    return [
        [_front(population, task), _front(np.vstack(seen)[:budget], task)]
        for budget, population in zip(budgets, populations, strict=True)
    ]


def _front(outputs: np.ndarray, task: Task) -> np.ndarray:
    valid = np.isfinite(outputs).all(axis=1) & (outputs[:, task.objectives :] <= 0).all(axis=1)
    F = np.ascontiguousarray(outputs[valid, : task.objectives])
    return F[moocore.is_nondominated(F)] if len(F) else F


def _pymoo(peer: str, task: Task, seed: int, budgets: list[int]) -> Iterator[np.ndarray]:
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
            get_reference_directions("energy", task.objectives, POPULATION, seed=1)
        )
    else:
        algorithm = kinds[peer](pop_size=POPULATION)
    low, high = task.bounds
    problem = Wrapped(len(low), task.objectives, task.constraints, xl=low, xu=high)
    algorithm.setup(problem, seed=seed, termination=NoTermination())
    for budget in budgets:
        for _ in range((budget - algorithm.evaluator.n_eval) // POPULATION):
            # AGE-MOEA2 divides by zero on some degenerate fronts; it then loses that generation.
            with suppress(ZeroDivisionError):
                algorithm.next()
        yield np.hstack(algorithm.pop.get("F", "G"))


def _moead(task: Task, seed: int, budget: int) -> np.ndarray:
    import pygmo

    class Wrapped:
        def fitness(self, x: np.ndarray) -> np.ndarray:
            return task.evaluate(x[None])[0]

        def get_bounds(self) -> tuple[np.ndarray, ...]:
            return tuple(task.bounds)

        def get_nobj(self) -> int:
            return task.objectives

    # Its default grid of weights cannot have 100 points beyond two objectives.
    weights = "grid" if task.objectives == 2 else "low discrepancy"
    population = pygmo.population(Wrapped(), POPULATION, seed=seed)
    moead = pygmo.moead(budget // POPULATION - 1, weights, seed=seed)
    return pygmo.algorithm(moead).evolve(population).get_f()
