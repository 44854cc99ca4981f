"""Quality indicators. Each takes objective vectors, a row each, with every objective minimised.

Where a mean over no points is asked for, the result is NaN.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vede.arrays import Floats
from vede.errors import InputError

__all__ = [
    "convergence",
    "coverage",
    "epsilon",
    "generalised_spread",
    "generational_distance",
    "hypervolume",
    "igd",
    "igd_plus",
    "spread",
    "volume_difference",
]
MOOCORE_OBJECTIVES = 31  # the most that its hypervolume takes
VOLUME_SAMPLES = 10_000


def convergence(F: ArrayLike, front: ArrayLike) -> float:
    """γ: the mean distance to a front of points (n, m), or to a piecewise-linear one of
    segments (n, 2, m) or triangles (n, 3, m)."""
    distances = _distances(F, front)
    return float(distances.mean()) if len(distances) else math.nan


def generational_distance(F: ArrayLike, front: ArrayLike) -> float:
    """GD: the root of the summed squared distances to the front, over the number of points."""
    distances = _distances(F, front)
    return float(np.linalg.norm(distances) / len(distances)) if len(distances) else math.nan


def spread(F: ArrayLike, front: ArrayLike, gaps: ArrayLike = ()) -> float:
    """Δ, for two objectives: 0 for even steps that reach both ends of the front.

    Steps across `gaps`, which are values of the first objective, are left out.
    """
    points, true = _against(F, front)
    if true.shape[1] != 2:
        raise InputError(f"spread needs 2 objectives, not {true.shape[1]}; use generalised_spread")
    if not len(points):
        return math.nan
    points, true = (rows[np.lexsort(rows.T[::-1])] for rows in (points, true))
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    steps = steps[np.diff(np.searchsorted(np.sort(gaps), points[:, 0])) == 0]
    return _unevenness(np.linalg.norm(points[[0, -1]] - true[[0, -1]], axis=1), steps)


def generalised_spread(F: ArrayLike, front: ArrayLike) -> float:
    """Δ for any number of objectives, from nearest-neighbour distances and the distances to the
    front's extremes, which are its points with the largest value of each objective."""
    points, true = _against(F, front)
    if not len(points):
        return math.nan
    tree = _tree(points)
    neighbours = tree.query(points, k=2)[0][:, 1] if len(points) > 1 else np.empty(0)
    return _unevenness(tree.query(true[true.argmax(axis=0)])[0], neighbours)


def coverage(A: ArrayLike, B: ArrayLike) -> float:
    """C(A, B): the share of B that some member of A dominates."""
    a, b = _pair(A, B)
    if not len(b):
        return math.nan
    return float(np.mean([((a <= f).all(axis=1) & (a < f).any(axis=1)).any() for f in b]))


def volume_difference(A: ArrayLike, B: ArrayLike) -> float:
    """V(A, B): the share of the smallest box around both that A dominates and B does not."""
    a, b = _pair(A, B)
    if not len(a):
        return 0.0
    both = np.vstack([a, b])
    corner, box = both.max(axis=0), np.ptp(both, axis=0).prod()
    return max(0.0, hypervolume(both, corner) - hypervolume(b, corner)) / box if box else 0.0


def hypervolume(F: ArrayLike, reference: ArrayLike) -> float:
    """The volume that the points dominate, up to the reference point. With more than 31
    objectives it is an estimate, the same each time."""
    import moocore

    points, corner = _against(F, reference)
    if points.shape[1] > MOOCORE_OBJECTIVES:
        return _estimated_volume(corner[0] - points[(points < corner[0]).all(axis=1)])
    return float(moocore.hypervolume(points, ref=corner[0])) if len(points) else 0.0


def _estimated_volume(boxes: Floats) -> float:
    """Of the union of boxes from the origin, after Karp and Luby: a point drawn from a box counts
    for one over the number of boxes that hold it. Unlike points drawn from one box round them
    all, this stays accurate where the union is a tiny part of that."""
    if not len(boxes):
        return 0.0
    rng, logs = np.random.default_rng(0), np.log(boxes).sum(axis=1)
    sizes = np.exp(logs - logs.max())
    drawn = boxes[rng.choice(len(boxes), VOLUME_SAMPLES, p=sizes / sizes.sum())]
    drawn *= rng.random(drawn.shape)
    holders = sum((drawn <= box).all(axis=1) for box in boxes)
    return float(np.exp(logs.max()) * sizes.sum() * np.mean(1 / holders))


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from the front to the nearest point; infinite with no points."""
    return _from_moocore("igd", F, front)


def igd_plus(F: ArrayLike, front: ArrayLike) -> float:
    """IGD, counting only the objectives in which a point is worse."""
    return _from_moocore("igd_plus", F, front)


def epsilon(F: ArrayLike, front: ArrayLike) -> float:
    """Additive ε: how far the points must move, in every objective, to cover the front."""
    return _from_moocore("epsilon_additive", F, front)


def _from_moocore(name: str, F: ArrayLike, front: ArrayLike) -> float:
    import moocore

    points, true = _against(F, front)
    return float(getattr(moocore, name)(points, ref=true)) if len(points) else math.inf


def _pair(A: ArrayLike, B: ArrayLike) -> tuple[Floats, Floats]:
    a, b = (np.array(rows, dtype=float, order="C", ndmin=2) for rows in (A, B))
    m = max(a.shape[-1], b.shape[-1])
    a, b = (rows if rows.size else np.empty((0, m)) for rows in (a, b))
    if a.ndim != 2 or a.shape[1:] != b.shape[1:]:
        raise InputError(f"expected two sets of rows of equal length, not {a.shape} and {b.shape}")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise InputError("objective values must be finite; leave failed evaluations out")
    return a, b


def _against(F: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    points, true = _pair(F, reference)
    if not len(true):
        raise InputError("the reference has no points")
    return points, true


def _tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points)


def _unevenness(to_ends: Floats, steps: Floats) -> float:
    total = to_ends.sum() + steps.sum()
    deviation = np.abs(steps - steps.mean()).sum() if len(steps) else 0
    return float((to_ends.sum() + deviation) / total) if total else 0.0


def _distances(F: ArrayLike, front: ArrayLike) -> Floats:
    facets = np.asarray(front, dtype=float)
    if facets.ndim < 3:
        points, true = _against(F, facets)
        return _tree(true).query(points)[0]
    if facets.shape[1] not in (2, 3):
        raise InputError(f"a facet has 2 or 3 corners, not {facets.shape[1]}")
    points, centres = _against(F, facets.mean(axis=1))
    tree, radius = _tree(centres), np.linalg.norm(facets - centres[:, None], axis=2).max()
    # No facet can be nearest whose centre is a radius farther than the nearest centre.
    near = tree.query_ball_point(points, tree.query(points)[0] + radius * 1.000001 + 1e-12)
    return np.array([_to_facets(f, facets[rows]) for f, rows in zip(points, near, strict=True)])


def _to_facets(point: Floats, facets: Floats) -> float:
    starts = facets - point
    edges = np.roll(facets, -1, axis=1) - facets
    along = -(starts * edges).sum(axis=2) / np.maximum((edges * edges).sum(axis=2), 1e-300)
    nearest = np.linalg.norm(starts + along.clip(0, 1)[..., None] * edges, axis=2).min()
    if facets.shape[1] == 3:  # or the foot of the perpendicular, where it is inside
        sides = np.stack([edges[:, 0], -edges[:, 2]], axis=2)
        weights = np.linalg.pinv(sides) @ -starts[:, 0, :, None]
        inside = (weights >= 0).all(axis=(1, 2)) & (weights.sum(axis=(1, 2)) <= 1)
        feet = starts[:, 0] + (sides @ weights)[..., 0]
        nearest = np.linalg.norm(feet[inside], axis=1).min(initial=nearest)
    return float(nearest)
