"""Whether a prediction's interval holds, and whether its stated quality is true.

Each run is asked about 500 fresh designs, drawn evenly from the whole space.

python benchmarks/predictions.py [tuning|reported|time] [SEEDS]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

import vede
from vede.analysis.tables import Table
from vede.loading import as_problem

sys.path.insert(0, str(Path(__file__).with_name("fidelities")))
from scoring import MODELS, PARTS, problem_of

FRESH = 500
RUNS = {"sample": 200, "vede-surrogate": 120, "vede-adaptive": 1500}  # with their evaluations
BUILT_IN = {
    "tuning": ["zdt1", "zdt3:variables=10", "dtlz2", "zdt4:variables=4"],
    "reported": ["zdt4", "zdt6", "dtlz1", "dtlz7:variables=10"],  # the rugged ones
}


def measured(name: str, algorithm: str, seed: int) -> list[tuple[float, float, float]]:
    """Returns for each output the share that its interval held, the stated R² and the true one."""
    problem = problem_of(MODELS[name]) if name in MODELS else as_problem(name)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        keywords = {"seed": seed, "output": f"{folder}/r.h5", "history": True, "progress": False}
        result = vede.optimize(problem, algorithm, evaluations=RUNS[algorithm], **keywords)
        X = np.random.default_rng(seed).uniform(
            *problem.spec.space.limits, (FRESH, result.X.shape[1])
        )
        prediction, truth = vede.predict(result, X), vede.sweep(problem, X, progress=False).history
    found = []
    for output, quality in prediction.quality.items():
        known = np.isfinite(y := truth.outputs[output])
        y, guess, low, high = (
            each[known]
            for each in (
                y,
                prediction.outputs[output],
                prediction.low[output],
                prediction.high[output],
            )
        )
        held = ((low <= y) & (y <= high)).mean()
        found.append((held, quality, 1 - np.square(guess - y).mean() / y.var()))
    return found


def seconds(algorithm: str, evaluations: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        keywords = {"output": f"{folder}/r.h5", "history": True, "progress": False}
        vede.optimize("zdt1", algorithm, evaluations=evaluations, **keywords)
        began, words = time.perf_counter(), ["-m", "vede", "predict", f"{folder}/r.h5", "x1=0.5"]
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return time.perf_counter() - began


if __name__ == "__main__":
    part, seeds = (sys.argv[1:] or ["tuning"])[0], range(1, 1 + int((sys.argv[2:] or [3])[0]))
    if part == "time":
        rows = [[*run, seconds(*run)] for run in product(("sample", "vede-adaptive"), (500, 10**5))]
        sys.exit(
            print(Table("Seconds for `vede predict`, on ZDT1.", ["", "evaluations", "s"], rows, 2))
        )
    names = PARTS[part][: 8 if part == "tuning" else None] + BUILT_IN[part]
    runs = list(product(names, RUNS, seeds))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(runs, pool.map(measured, *zip(*runs, strict=True)), strict=True))
    for algorithm in RUNS:
        rows, every = [], []
        for name in names:
            table = np.array([found[name, algorithm, seed] for seed in seeds])
            every.append(table.reshape(-1, 3))
            cells = [" ".join(f"{x:.2f}" for x in column) for column in np.median(table, axis=0).T]
            rows.append([name, *cells])
        held, stated, true = np.vstack(every).T
        gaps = np.abs(stated.clip(0) - true.clip(0))  # below 0, a model is useless all the same
        good = ((held >= 0.8) & (held <= 0.97)).sum()
        title = (
            f"{algorithm}, medians by output. Of {len(held)} models, {good} hold 80 to 97%, "
            f"{(held < 0.8).sum()} less; {(gaps <= 0.2).sum()} state their R² within 0.2."
        )
        print(Table(title, ["", "held", "stated R²", "true R²"], rows), end="\n\n")
