"""`nsga2` and `gde3` against pymoo's at the same settings: python benchmarks/baselines.py"""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

import vede
from vede.analysis.tables import Table

SEEDS = range(1, 21)
PROBLEMS = {"zdt1": 30, "zdt3": 30, "zdt6": 10, "dtlz2": 12}


def contest(
    algorithm: str, name: str, variables: int, population: int = 100, generations: int = 100
) -> tuple[float, float, float]:
    """The median IGD+ of our last population and of pymoo's, and the p of ours being worse."""
    front, ours, theirs = vede.true_front(name), [], []
    for seed in SEEDS:
        peer = (
            NSGA2(population, crossover=SBX(prob=0.9, eta=20), mutation=PM(prob=1, eta=20))
            if algorithm == "nsga2"
            else GDE3(population, variant="DE/rand/1/bin", F=0.5, CR=0.3, gamma=0)
        )
        run = minimize(get_problem(name, n_var=variables), peer, ("n_gen", generations), seed=seed)
        theirs.append(vede.indicators.igd_plus(run.pop.get("F"), front))
        result = vede.optimize(
            vede.get_problem(name, variables=variables),
            algorithm,
            population=population,
            generations=generations,
            seed=seed,
            progress=False,
        )
        ours.append(vede.indicators.igd_plus(result.population.F, front))
    p_worse = mannwhitneyu(ours, theirs, alternative="greater").pvalue
    return float(np.median(ours)), float(np.median(theirs)), float(p_worse)


if __name__ == "__main__":
    cases = list(itertools.product(("nsga2", "gde3"), PROBLEMS))
    with ProcessPoolExecutor() as pool:
        runs = [pool.submit(contest, *case, PROBLEMS[case[1]]) for case in cases]
        rows = [[*case, *run.result()] for case, run in zip(cases, runs, strict=True)]
    header = ["algorithm", "problem", "vede", "pymoo", "p (vede is worse)"]
    print(Table(f"Median IGD+ of {len(SEEDS)} seeds at 10,000 evaluations.", header, rows))
