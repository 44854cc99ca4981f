"""Recomputes scales.json: each problem's ideal and nadir points, and its front's hypervolume."""

import json

import moocore
import numpy as np
from problems import TASKS, Task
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


def _evolve(task: Task) -> np.ndarray:
    """The outputs of the later generations of a long differential evolution."""
    rng, (low, high) = np.random.default_rng(0), task.bounds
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


def front(name: str) -> np.ndarray:
    F = _true_front(name)
    return moocore.filter_dominated(feasible(name, _evolve(TASKS[name])) if F is None else F)


def scale(name: str) -> dict[str, list[float] | float]:
    F = front(name)
    ideal, nadir = ([float(f"{v:.7g}") for v in row] for row in (F.min(axis=0), F.max(axis=0)))
    return {"ideal": ideal, "nadir": nadir, "volume": round(volume(F, ideal, nadir), 6)}


if __name__ == "__main__":
    lines = [f'"{name}": {json.dumps(scale(name))}' for name in TASKS]
    SCALES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
