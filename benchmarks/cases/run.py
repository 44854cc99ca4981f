"""What racing saves: today's vede with declared cases, beside the release with hidden ones."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import reported
import tuning
from release import CACHE, DESIGNS, MODELS, volume

import vede
from vede.analysis.tables import Table

PARTS = {"tuning": list(tuning.MODELS), "reported": list(reported.MODELS)}
RELEASE = json.loads(CACHE.read_text())


def problem_of(name: str) -> vede.Problem:
    model = MODELS[name]
    combine = dict(zip(("f1", "f2"), model.combine, strict=True))
    return vede.Problem(
        model.function,
        model.bounds,
        2,
        model.limits,
        vectorized=True,
        cases=model.cases,
        combine=combine,
    )


def run(name: str, algorithm: str, share: float, seed: int) -> tuple[float, float]:
    """Returns the score, which is computed anew from the designs, and the CPU ms a simulation."""
    model, known, began = MODELS[name], RELEASE[name], time.process_time()
    budget = round(share * DESIGNS[algorithm] * len(model.cases))
    result = vede.optimize(
        problem_of(name), algorithm, simulations=budget, seed=seed, progress=False
    )
    seconds, Y = time.process_time() - began, model.whole(result.X)
    assert result.simulations <= budget
    F = Y[(Y[:, 2:] <= 1e-12).all(axis=1), :2]
    score = volume(F, np.array(known["low"]), np.array(known["span"])) / known["volume"]
    return score, 1000 * seconds / result.simulations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", choices=DESIGNS)
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *MODELS], default=["tuning"])
    parser.add_argument("--shares", nargs="+", type=float, default=[0.2, 0.5, 1])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    names = [name for part in options.problems for name in PARTS.get(part, [part])]
    runs = list(product(names, [options.algorithm], options.shares, range(1, options.seeds + 1)))
    with ProcessPoolExecutor() as pool:
        found = np.reshape(
            list(pool.map(run, *zip(*runs, strict=True))), (len(names), -1, options.seeds, 2)
        )
    old = np.array([np.median(RELEASE[name][options.algorithm]) for name in names])
    scores, costs = np.median(found, axis=2).transpose(2, 0, 1)
    rows = [
        [
            name,
            len(MODELS[name].bounds),
            len(MODELS[name].cases),
            old[k],
            *scores[k],
            costs[k].mean(),
        ]
        for k, name in enumerate(names)
    ]
    header = [
        "",
        "variables",
        "cases",
        "e0ccecd",
        *(f"at {s:.0%}" for s in options.shares),
        "ms a simulation",
    ]
    print(Table("Median scores, at shares of the release's simulations.", header, rows, 3))
    print("At least the release's on", *(scores >= old[:, None]).sum(axis=0), "of", len(names))
