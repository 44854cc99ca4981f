"""Finds a large problem's reference front: evolution and a gradient polish, in turns."""

from typing import Any

import moocore
import numpy as np
from problems import Task
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import vede

ROUNDS, EVALUATIONS, STARTS, STEPS = 2, 40_000, 10, 100


def _evolve(task: Task, seed: int, effort: float, initial: Any = None) -> tuple[np.ndarray, ...]:
    problem = vede.Problem(
        task.evaluate, task.bounds.T, task.objectives, task.constraints, vectorized=True
    )
    keywords = {"evaluations": int(effort * EVALUATIONS), "seed": seed, "initial": initial}
    archive = vede.optimize(problem, "vede-adaptive", progress=False, **keywords).archive
    return archive.X, archive.F


def _polish(task: Task, x: np.ndarray, direction: np.ndarray, span: np.ndarray) -> np.ndarray:
    """SLSQP pushes the design's objectives along the direction, with each term as a constraint."""
    (low, high), m, step = task.bounds, task.objectives, 1e-7
    terms = task.terms or (lambda X: list(task.evaluate(X).T[..., None]))
    sizes, start = [values.shape[1] for values in terms(x[None])], task.evaluate(x[None])[0, :m]
    levels, units, pushes = (
        np.repeat(np.r_[values, [rest] * task.constraints], sizes)
        for values, rest in ((start, -1e-6), (span, 1), (direction, 0))
    )

    def slack(U: np.ndarray) -> np.ndarray:
        values = np.hstack(terms(low + (high - low) * U[:, :-1]))
        return (levels - values) / units - pushes * U[:, -1:]

    def slopes(u: np.ndarray) -> np.ndarray:
        rows = slack(u + step * np.eye(len(u) + 1, len(u)))
        return (rows[:-1] - rows[-1]).T / step

    found = minimize(
        lambda u: (-u[-1], -np.eye(len(u))[-1]),
        np.r_[(x - low) / (high - low), 0],
        method="SLSQP",
        jac=True,
        bounds=[(0, 1)] * len(x) + [(-1, 10)],
        constraints={"type": "ineq", "fun": lambda u: slack(u[None])[0], "jac": slopes},
        options={"maxiter": STEPS, "ftol": 1e-7},
    )
    return (low + (high - low) * found.x[:-1]).clip(low, high)


def _outputs(task: Task, X: np.ndarray) -> np.ndarray:
    return np.vstack([task.evaluate(part) for part in np.array_split(X, len(X) // 100 + 1)])


def _best(task: Task, X: np.ndarray, F: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, ...]:
    """The front of the old designs and the feasible new ones."""
    objectives, limits = np.hsplit(_outputs(task, new), [task.objectives])
    valid = (limits <= 0).all(axis=1)
    X, F = np.vstack([X, new[valid]]), np.vstack([F, objectives[valid]])
    kept = moocore.is_nondominated(F)
    return X[kept], F[kept]


def _spread(F: np.ndarray, count: float) -> list[int]:
    """The best row in each objective, and then each time the farthest from those chosen."""
    Z = (F - F.min(axis=0)) / np.ptp(F, axis=0).clip(1e-9)
    chosen = list(Z.argmin(axis=0))
    while len(chosen) < min(count, len(F)):
        chosen.append(cdist(Z, Z[chosen]).min(axis=1).argmax())
    return chosen


def long_search(task: Task, seed: int, effort: float) -> np.ndarray:
    """The outputs of the designs on the front that it found."""
    rng, m = np.random.default_rng(seed), task.objectives
    X, F = _evolve(task, seed, effort)
    for _ in range(ROUNDS):
        span, starts = np.ptp(F, axis=0).clip(1e-9), X[_spread(F, effort * STARTS * (m - 1))]
        polished = [_polish(task, x, np.ones(m), span) for x in starts]
        # Each objective is also lowered alone, to carry the front to its ends.
        ends = zip(polished, np.eye(m), strict=False)
        polished += [_polish(task, x, axis, span / (axis + 1e-3)) for x, axis in ends]
        a, b = rng.choice(polished, (2, 3000))
        between = (a + rng.random((3000, 1)) * (b - a)).clip(*task.bounds)
        X, F = _best(task, X, F, np.vstack([polished, between]))
        evolved = _evolve(task, int(rng.integers(2**31)), effort, X[_spread(F, 100)])[0]
        X, F = _best(task, X, F, evolved)
    return _outputs(task, X)
