"""Runs the release e0ccecd with each problem's cases hidden in one function, for release.json.

Start it with a Python that has that release, and not today's vede. It also finds the reference
fronts, by a long search.
"""

import json
import sys
from pathlib import Path

import numpy as np
import reported
import tuning

import vede

CACHE = Path(__file__).with_name("release.json")
MODELS = tuning.MODELS | reported.MODELS
DESIGNS = {"vede-surrogate": 100, "vede-adaptive": 1000}
SEEDS = range(1, 6)


def front(
    name: str, algorithm: str, evaluations: int, seed: int, population: int | None
) -> np.ndarray:
    model = MODELS[name]
    problem = vede.Problem(model.whole, model.bounds, 2, model.limits, vectorized=True)
    result = vede.optimize(
        problem,
        algorithm,
        evaluations=evaluations,
        population=population,
        seed=seed,
        progress=False,
    )
    return result.F[: None if result.feasible else 0]


def entry(name: str) -> dict:
    found = {"reference": front(name, "vede-adaptive", 20_000, 0, 100)}
    for algorithm, population in zip(DESIGNS, (None, 20), strict=True):
        found[algorithm] = [
            front(name, algorithm, DESIGNS[algorithm], s, population) for s in SEEDS
        ]
    F = found.pop("reference")
    low, span = F.min(axis=0), np.ptp(F, axis=0)
    whole = volume(F, low, span)
    scores = {
        who: [round(volume(F, low, span) / whole, 4) for F in runs] for who, runs in found.items()
    }
    return {"low": low.tolist(), "span": span.tolist(), "volume": whole} | scores


def volume(F: np.ndarray, low: np.ndarray, span: np.ndarray) -> float:
    """The reference point lies a tenth of the reference front's range beyond it."""
    return float(vede.indicators.hypervolume((F - low) / span, np.full(2, 1.1))) if len(F) else 0.0


if __name__ == "__main__":
    for name in sys.argv[1:] or MODELS:
        entries = (json.loads(CACHE.read_text()) if CACHE.exists() else {}) | {name: entry(name)}
        lines = (f'"{key}": {json.dumps(value)}' for key, value in sorted(entries.items()))
        CACHE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
