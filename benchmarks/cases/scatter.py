"""With tolerances: whether the errors are honest, and how good the front truly is.

Each variable scatters by 3%, in one of a problem's cases, and a limit must hold for 90% of parts.
The truth is from 4,000 draws. The peer averages 16 draws inside its function, at twice the cost.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from release import DESIGNS, MODELS, volume

import vede
from vede.analysis.tables import Table

PARTS = {"tuning": ["mast", "absorbers"], "reported": ["bridge", "mirror", "ladder", "panel"]}
DRAWS, SCATTER, RELIABILITY = 16, 0.03, 0.9
SLACK = 0.05  # a design counts as truly feasible down to this much below the reliability


def simulated(name: str, X: np.ndarray) -> np.ndarray:
    model = MODELS[name]
    return np.column_stack(model.function(X, **model.cases[len(model.cases) // 2]))


def drawn(name: str, normals: np.ndarray, X: np.ndarray) -> np.ndarray:
    """Returns axes for the designs, the draws and the outputs."""
    return np.array([simulated(name, x + SCATTER * np.abs(x) * normals) for x in X])


def averaged(name: str, normals: np.ndarray, X: np.ndarray) -> np.ndarray:
    Y = drawn(name, normals, X)
    limits = np.quantile(Y[..., 2:], RELIABILITY, axis=1, method="inverted_cdf")
    return np.hstack([Y[..., :2].mean(axis=1), limits])


def truth(name: str, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the mean objectives, and the chance that the limit holds."""
    normals = np.random.default_rng(0).standard_normal((2000, X.shape[1]))
    Y = drawn(name, np.vstack([normals, -normals]), X)
    return Y[..., :2].mean(axis=1), (Y[..., 2:] <= 0).all(axis=2).mean(axis=1)


def run(
    algorithm: str, name: str, simulations: int, seed: int
) -> tuple[list[np.ndarray], list[float]]:
    """Returns both true fronts, and of vede's the share of errors that cover the truth, and the
    mean reliability that it reported and that it has."""
    model, d = MODELS[name], len(MODELS[name].bounds)
    shape, keywords = (model.bounds, 2, model.limits), {"seed": seed, "progress": False}
    scatter = {f"x{j + 1}": f"{SCATTER:%}" for j in range(d)}
    reliability = {"g1": RELIABILITY} if model.limits else {}
    problem = vede.Problem(
        partial(simulated, name), *shape, vectorized=True, scatter=scatter, reliability=reliability
    )
    ours = vede.optimize(problem, algorithm, simulations=simulations, **keywords)
    normals = np.random.default_rng(seed).standard_normal((DRAWS, d))
    problem = vede.Problem(partial(averaged, name, normals), *shape, vectorized=True)
    keywords |= {"population": 10} if algorithm == "vede-adaptive" else {}  # for so few designs
    theirs = vede.optimize(problem, algorithm, evaluations=2 * simulations // DRAWS, **keywords)
    truths = [truth(name, result.X) for result in (ours, theirs)]
    covered = np.abs(ours.F - truths[0][0]) <= np.column_stack(
        [ours.errors["f1"], ours.errors["f2"]]
    )
    facts = [covered.mean(), ours.held.get("g1", np.ones(1)).mean(), truths[0][1].mean()]
    return [F[chances >= RELIABILITY - SLACK] for F, chances in truths], facts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", choices=DESIGNS)
    parser.add_argument("--problems", choices=PARTS, default="tuning")
    parser.add_argument("--simulations", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=5)
    options, rows = parser.parse_args(), []
    with ProcessPoolExecutor() as pool:
        for name in PARTS[options.problems]:
            seeds = range(1, options.seeds + 1)
            runs = list(pool.map(partial(run, options.algorithm, name, options.simulations), seeds))
            every = np.vstack([F for fronts, _ in runs for F in fronts])
            best = every[
                ~((every[:, None] <= every).all(2) & (every[:, None] < every).any(2)).any(0)
            ]
            scale = best.min(axis=0), np.ptp(best, axis=0)
            scores = [
                [volume(F, *scale) / volume(best, *scale) for F in fronts] for fronts, _ in runs
            ]
            rows.append(
                [name, *np.median(scores, axis=0), *np.mean([facts for _, facts in runs], axis=0)]
            )
    header = ["", "declared", "averaged inside", "errors that cover", "held", "truly holds"]
    print(
        Table("Median shares of the hypervolume of all the true fronts together.", header, rows, 3)
    )
