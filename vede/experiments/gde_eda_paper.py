"""Tables 4 and 5 of Chen, Shi and Teng."""

from pathlib import Path

import numpy as np

from vede.analysis import indicators
from vede.analysis.tables import Table
from vede.analysis.true_front import true_front
from vede.arrays import Floats
from vede.experiments.trials import Experiment, Shelf, printed
from vede.testproblems.fronts import facets

RUNS = 30  # the paper does not say
# Its Tables 1 to 3: GDE's CR and F, then GDE-EDA's CR, δ and F.
SETTINGS = {
    "sch": (0.5, 0.3, 0.1, 0.2, 0.4),
    "zdt1": (0.3, 0.5, 0.1, 0.15, 0.5),
    "zdt3": (0.2, 0.2, 0.17, 0.2, 0.2),
    "zdt6": (0.2, 0.2, 0.17, 0.2, 0.2),
    "constr": (0.8, 0.5, 0.7, 0.8, 0.5),
    "srn": (0.8, 0.5, 0.7, 0.85, 0.8),
    "tnk": (0.2, 0.2, 0.7, 0.85, 0.8),
    "dtlz1": (0.1, 0.5, 0.1, 0.2, 0.5),
    "dtlz4": (0.1, 0.3, 0.1, 0.2, 0.4),
    "dtlz7": (0.2, 0.3, 0.1, 0.15, 0.2),
}


def _algorithms(problem: str) -> list[str]:
    text = "nsga2:mutations=0.1 gde3:CR={}:F={} gde-eda:CR={}:delta={}:F={}"
    return text.format(*SETTINGS[problem]).split()


def trials(seeds: range) -> list[Experiment]:
    return [
        Experiment(p, algorithm, s) for p in SETTINGS for algorithm in _algorithms(p) for s in seeds
    ]


def _measure(name: str, problem: str, fronts: list[Floats]) -> list[float]:
    objectives = fronts[0].shape[1]
    if name == "convergence":
        return [indicators.convergence(F, facets(problem, objectives)) for F in fronts]
    spread = indicators.spread if objectives == 2 else indicators.generalised_spread
    front = true_front(problem)
    return [spread(F, front) for F in fronts]


def report(shelf: Shelf, seeds: range, folder: Path) -> None:
    from scipy.stats import mannwhitneyu

    header = ["problem", "algorithm", "printed", "variance", "ours", "variance", "median"]
    for number, name, title in (
        (4, "convergence", "γ, to the piecewise-linear front"),
        (5, "spread", "Δ (the generalised spread for DTLZ)"),
    ):
        rows = []
        for problem in SETTINGS:
            algorithms = _algorithms(problem)
            ours = [
                _measure(name, problem, [shelf[Experiment(problem, a, seed)] for seed in seeds])
                for a in algorithms
            ]
            paper = printed("gde-eda")[name][problem]
            for algorithm, theirs, values in zip(algorithms, paper, ours, strict=True):
                summary = [float(f(values)) for f in (np.mean, np.var, np.median)]
                p = None if values is ours[-1] else float(mannwhitneyu(values, ours[-1]).pvalue)
                rows.append([problem, algorithm, *theirs, *summary, p])
        table = Table(f"{title}; {len(seeds)} runs.", [*header, "p, against gde-eda"], rows)
        table.save(folder / f"table-{number}")
