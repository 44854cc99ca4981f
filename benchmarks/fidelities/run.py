"""What a coarse fidelity saves, and what one costs that does not help."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from model import COST, COSTS
from scoring import MODELS, PARTS, problem_of, score_of

import vede
from vede.analysis.tables import Table

BOTORCH = json.loads(Path(__file__).with_name("botorch.json").read_text())
BUDGET_FACTORS = {"vede-surrogate": 1, "vede-adaptive": 10}
TABLES = {  # each column's way, and its share of the budget
    "saving": [("full", 1), ("full", 0.5), ("honest", 0.5), ("honest", 0.2)],
    "harm": [("full", 1), ("full", 0.75), ("useless", 1), ("misleading", 1), ("dear", 1)],
    "peers": [("honest", 0.5), ("check 0.5", 0.5), ("check 0.75", 0.5), ("botorch", 0.5)],
}


def run(name: str, algorithm: str, way: str, share: float, seed: int) -> float:
    """The way "check 0.5" searches on the coarse level alone, and keeps half of the budget to
    simulate an even choice of its front in full."""
    model = MODELS[name]
    budget = round(share * model.budget * BUDGET_FACTORS[algorithm])
    if way == "botorch":
        found = BOTORCH.get(name, {}).get(str(seed))
        return score_of(name, found["X"]) if found else np.nan
    keywords = {"seed": seed, "progress": False}
    keywords |= {"population": 20} if algorithm == "vede-adaptive" else {}
    if way.startswith("check"):
        checks = round(float(way.split()[1]) * budget)
        keywords |= {"simulations": round((budget - checks) / COST), "front_size": checks}
        return score_of(
            name, vede.optimize(problem_of(model, model.coarse), algorithm, **keywords).X
        )
    problem = problem_of(model.with_coarse(way), cost=COSTS.get(way))
    result = vede.optimize(problem, algorithm, simulations=budget, **keywords)
    assert result.simulations <= budget
    return score_of(name, result.X)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", choices=BUDGET_FACTORS, default="vede-surrogate")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *MODELS], default=["tuning"])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    names = [name for part in options.problems for name in PARTS.get(part, [part])]
    columns = list(dict.fromkeys(column for table in options.tables for column in TABLES[table]))
    seeds = range(1, options.seeds + 1)
    runs = [(n, options.algorithm, *c, seed) for n, c, seed in product(names, columns, seeds)]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(run, *zip(*runs, strict=True)))
    medians = np.median(np.reshape(found, (len(names), len(columns), -1)), axis=2)
    for table in options.tables:
        shown = medians[:, [columns.index(column) for column in TABLES[table]]]
        header = ["", *(f"{way} at {share:.0%}" for way, share in TABLES[table])]
        rows = [[name, *row] for name, row in zip(names, shown, strict=True)]
        print(Table(f"Median scores: {table}.", header, rows, 4), end="\n\n")
