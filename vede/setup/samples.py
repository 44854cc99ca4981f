"""Chooses the stored evaluations that would best show a change to the problem."""

import numpy as np

from vede.arrays import Floats
from vede.kernels import Points
from vede.problems.spec import ProblemSpec

MOST_CANDIDATES = 500  # from the front


def most_telling(
    spec: ProblemSpec, front: Points, others: Points, suspects: dict[int, list[int]] | None = None
) -> Points:
    """Orders points, as values, best first. `suspects` are options whose contents have changed."""
    front = front[:: 1 + len(front) // MOST_CANDIDATES]
    points = (front + others).without_failures()
    return points[np.argsort(-merits(spec, points, front, suspects or {}), kind="stable")]


def merits(
    spec: ProblemSpec, points: Points, front: Points, suspects: dict[int, list[int]]
) -> Floats:
    """A term vanishes where a variable is 0 or on a bound, and a constraint may be cut off at 0.
    An option's properties show only where it is chosen, and matter most on the front."""
    space, scores = spec.space, spec.scores_of(points)
    (low, high), genes = space.bounds, space.genes(points.X)
    room = np.minimum(np.minimum(genes - low, high - genes), np.abs(genes))
    room = np.minimum(room / np.where(high > low, high - low, 1) / 0.05, 1)
    found = 100 * np.isfinite(scores).all(axis=1) + 2 * (scores != 0).mean(axis=1)
    for j in space.choices:
        chosen = np.rint(genes[:, j]).astype(int)
        on_front = np.nan_to_num(front.X[:, j]).astype(int)
        uses = np.bincount(on_front, minlength=int(space.limits[1, j]) + 1)
        room[:, j] = uses[chosen] / max(uses.max(), 1)
        found += 10 * np.isin(points.X[:, j], suspects.get(j, []))
    room[np.isnan(points.X)] = 0  # a variable that is off shows nothing
    return found + room.mean(axis=1) + 0.01 * (points.V == 0)
