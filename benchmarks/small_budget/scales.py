"""Searches for reference fronts, and raises their hypervolumes in scales.json.

A problem's ideal and nadir points stay as they are, so the cached runs remain valid. A problem that
the file lacks gets those of its front.
"""

import argparse
import json
from typing import Any

import moocore
import numpy as np
from long_search import long_search
from problems import PARTS, TASKS, Task, expand
from scoring import SCALES, feasible, volume

POPULATION, GENERATIONS = 1000, 500


def _true_front(name: str) -> np.ndarray | None:
    t = np.linspace(0, 1, 5001)
    if name in ("zdt1", "zdt4", "uf2"):
        return np.column_stack([t**2, 1 - t])
    if name == "zdt3":
        return np.column_stack([t, 1 - np.sqrt(t) - t * np.sin(10 * np.pi * t)])
    if name in ("dtlz2", "wfg4"):
        rays = np.array([(i, j, 150 - i - j) for i in range(151) for j in range(151 - i)])
        radii = (2, 4, 6) if name == "wfg4" else 1
        return rays / np.linalg.norm(rays, axis=1, keepdims=True) * radii
    return None


def _survivors(Y: np.ndarray, m: int, rng: np.random.Generator) -> np.ndarray:
    """By violation, then by rank; within a rank, the extremes and then one from each grid cell."""
    F, violation = Y[:, :m], np.maximum(Y[:, m:], 0).sum(axis=1)
    rank, valid = np.zeros(len(Y)), violation == 0
    if valid.any():
        rank[valid] = moocore.pareto_rank(F[valid])
    least = violation == violation.min()
    best = np.flatnonzero(least & (rank == rank[least].min()))
    cells = (F - F[best].min(axis=0)) / np.ptp(F[best], axis=0).clip(1e-12)
    cells = np.floor(cells * (POPULATION / 2) ** (1 / (m - 1)))
    shuffled, crowded = rng.permutation(best), np.ones(len(Y))
    crowded[shuffled[np.unique(cells[shuffled], axis=0, return_index=True)[1]]] = 0
    crowded[best[F[best].argmin(axis=0)]] = -1
    return np.lexsort([rng.random(len(Y)), crowded, rank, violation])[:POPULATION]


def _evolve(task: Task, seed: int) -> np.ndarray:
    """The outputs of the later generations of a long differential evolution."""
    rng, (low, high) = np.random.default_rng(seed), task.bounds
    X = rng.uniform(low, high, (POPULATION, len(low)))
    Y, kept = task.evaluate(X), []
    for generation in range(GENERATIONS):
        a, b = rng.permutation(X), rng.permutation(X)
        step = (a - b) * 10 ** rng.uniform(-2.5, 0.3, (POPULATION, 1))
        step += (high - low) * rng.normal(0, 0.2, X.shape) * (rng.random(X.shape) < 0.03)
        children = (X + step * (rng.random(X.shape) < rng.random((POPULATION, 1)))).clip(low, high)
        children = children[(children != X).any(axis=1)]
        X, Y = np.vstack([X, children]), np.vstack([Y, task.evaluate(children)])
        chosen = _survivors(Y, task.objectives, rng)
        X, Y = X[chosen], Y[chosen]
        if generation >= GENERATIONS / 2 and generation % 25 == 24:
            kept.append(Y)
    return np.vstack(kept)


def front(name: str, seed: int, effort: float) -> np.ndarray:
    task, F = TASKS[name], _true_front(name)
    if F is None:
        F = feasible(name, long_search(task, seed, effort) if task.large else _evolve(task, seed))
    return moocore.filter_dominated(F)


def scale(F: np.ndarray, old: dict[str, Any] | None) -> dict[str, Any]:
    ideal, nadir = ([float(f"{v:.7g}") for v in row] for row in (F.min(axis=0), F.max(axis=0)))
    old = old or {"ideal": ideal, "nadir": nadir, "volume": 0}
    return old | {"volume": max(old["volume"], round(volume(F, old["ideal"], old["nadir"]), 6))}


def save(scales: dict[str, Any]) -> None:
    lines = [f'"{name}": {json.dumps(entry)}' for name, entry in scales.items()]
    SCALES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=[*PARTS, *TASKS], default=list(TASKS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1, help="lengthens the large searches")
    options, scales = parser.parse_args(), json.loads(SCALES.read_text())
    for name in expand(options.problems):
        scales[name] = scale(front(name, options.seed, options.effort), scales.get(name))
        save(scales)
