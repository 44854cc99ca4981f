"""The other libraries in the overhead benchmark, each driven by a batch function."""

from functools import partial
from importlib.util import find_spec
from time import perf_counter

import numpy as np

from vede.loading import as_problem


class Objective:
    """A vectorised test function on the unit box, which times itself."""

    def __init__(self, name: str, seed: int) -> None:
        problem = as_problem(name)
        self.function, self.seed = problem.function, seed
        self.variables, self.outputs = len(problem.spec.space), len(problem.spec.outputs)
        self.seconds, self.evaluations = 0.0, 0

    def __call__(self, X: np.ndarray) -> np.ndarray:
        began = perf_counter()
        F = self.function(X)
        self.evaluations += len(X)
        self.seconds += perf_counter() - began
        return F


def _fcmaes(objective: Objective, population: int, evaluations: int) -> None:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    bounds = Bounds([0] * objective.variables, [1] * objective.variables)
    mode = MODE_C(
        objective.outputs, 0, bounds, population, rg=np.random.default_rng(objective.seed)
    )
    for _ in range(evaluations // population):
        mode.tell(objective(mode.ask()))


def _pygmo(name: str, objective: Objective, population: int, evaluations: int) -> None:
    import pygmo

    class Batched:
        def fitness(self, x: np.ndarray) -> np.ndarray:
            return objective(x[None])[0]

        def batch_fitness(self, flat: np.ndarray) -> np.ndarray:
            return objective(flat.reshape(-1, objective.variables)).ravel()

        def get_bounds(self) -> tuple[list[int], list[int]]:
            return [0] * objective.variables, [1] * objective.variables

        def get_nobj(self) -> int:
            return objective.outputs

    # The default grid of weights does not fit these populations with three objectives.
    weights = ["low discrepancy"] * (name == "moead_gen" and objective.outputs > 2)
    algorithm = getattr(pygmo, name)(evaluations // population - 1, *weights, seed=objective.seed)
    batches = pygmo.bfe(pygmo.member_bfe())
    algorithm.set_bfe(batches)
    pygmo.algorithm(algorithm).evolve(
        pygmo.population(Batched(), population, b=batches, seed=objective.seed)
    )


def _pymoo(name: str, objective: Objective, population: int, evaluations: int) -> None:
    from pymoo.algorithms.moo import nsga2, sms
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Batched(Problem):
        def _evaluate(self, X: np.ndarray, out: dict[str, np.ndarray]) -> None:
            out["F"] = objective(X)

    algorithm = {"nsga2": nsga2.NSGA2, "sms": sms.SMSEMOA}[name](pop_size=population)
    problem = Batched(objective.variables, objective.outputs, xl=0, xu=1)
    minimize(problem, algorithm, ("n_eval", evaluations), seed=objective.seed)


def _pymoors(objective: Objective, population: int, evaluations: int) -> None:
    import pymoors

    # Its own way to keep to bounds is a constraint, so the objective clips, outside its timing.
    pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0, max=1),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / objective.variables, sigma=0.1),
        fitness_fn=lambda X: np.ascontiguousarray(objective(X.clip(0, 1))),
        num_vars=objective.variables,
        population_size=population,
        num_offsprings=population,
        num_iterations=evaluations // population - 1,
        verbose=False,
        seed=objective.seed,
    ).run()
    # It evaluates the parents again each generation; only new points count.
    objective.evaluations = evaluations


RIVALS = {
    "fcmaes MODE_C": _fcmaes,
    "pygmo moead_gen": partial(_pygmo, "moead_gen"),
    "pygmo nsga2": partial(_pygmo, "nsga2"),
    **({"pymoors NSGA-II": _pymoors} if find_spec("pymoors") else {}),
    "pymoo NSGA-II": partial(_pymoo, "nsga2"),
    "pymoo SMS-EMOA": partial(_pymoo, "sms"),
}
