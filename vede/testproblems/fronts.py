"""The true fronts of the built-in problems, computed from their optimal sets."""

import itertools
import math
from functools import cache
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.problems.spec import ProblemSpec
from vede.testproblems.functions import get_problem

_SAMPLES = 200_001


def front_of(spec: ProblemSpec, size: int) -> Floats:
    name, m = spec.name, len(spec.objectives)
    if not spec.builtin:
        raise InputError(f"only built-in problems have a known front, and {name} is none")
    if m == 2 or name in ("dtlz5", "dtlz6"):
        pieces = curve(name, m)
        lengths = np.array([_arc(piece)[-1] for piece in pieces])
        counts = np.maximum(2, np.rint(size * lengths / lengths.sum()).astype(int))
        return np.vstack([_evenly(p, count) for p, count in zip(pieces, counts, strict=True)])
    if name == "dtlz7":
        side = max(2, round(size ** (1 / (m - 1))))
        allowed = np.vstack(_dtlz7_pieces())[:, 0]
        if side ** (m - 1) > 4 * size:
            return _dtlz7(np.random.default_rng(0).choice(allowed, (size, m - 1)))
        steps = allowed[np.linspace(0, len(allowed) - 1, side).astype(int)]
        return _dtlz7(np.array(list(itertools.product(steps, repeat=m - 1))))
    return _on_surface(name, _simplex_lattice(m, size))


@cache
def curve(name: str, objectives: int = 2) -> list[Floats]:
    """A one-dimensional front's connected pieces, densely sampled, by rising first objective."""
    t = np.linspace(0, 1, _SAMPLES)
    if name == "dtlz7":
        return [_dtlz7(piece[:, :1]) for piece in _dtlz7_pieces()]
    if name.startswith("dtlz"):
        shared = np.sqrt(0.5) ** np.minimum(np.arange(objectives - 1, 0, -1), objectives - 2)
        return [_on_surface(name, np.c_[t[:, None] * shared, 1 - t])]
    if name.startswith("zdt"):
        X = np.c_[t**2, np.zeros(_SAMPLES)]
        F = get_problem(name, variables=2).evaluate(X)
        if name == "zdt6":  # whose first objective is not monotone in x
            f1 = np.linspace(F[:, 0].min(), 1, _SAMPLES)
            F = np.c_[f1, 1 - f1**2]
        return _undominated_pieces(F, np.ones(_SAMPLES, bool))
    outputs = get_problem(name).evaluate(_candidates(name, t))
    return _undominated_pieces(outputs[:, :2], np.all(outputs[:, 2:] <= 1e-9, axis=1))


def _candidates(name: str, t: Floats) -> Floats:
    """A path that contains the optimal set: along constraints, or where gradients oppose."""
    if name == "sch":
        return 2 * t[:, None]
    if name == "constr":
        x = 7 / 18 + t * 11 / 18
        return np.c_[x, np.maximum(0, 6 - 9 * x)]
    if name == "tnk":
        angle = t * np.pi / 2
        return np.sqrt(1 + 0.1 * np.cos(16 * angle))[:, None] * np.c_[np.sin(angle), np.cos(angle)]
    # SRN: along the line from f1's minimum, up x = -2.5, then round the circle.
    t = t[::3]
    y, angle = 3.7 - 1.2 * t, math.asin(2.5 / 15) + 0.3 * t
    upright = np.c_[np.full(len(t), -2.5), 2.5 + t * (math.sqrt(225 - 2.5**2) - 2.5)]
    return np.r_[np.c_[3 * y - 10, y], upright[1:], 15 * np.c_[-np.sin(angle), np.cos(angle)][1:]]


def _undominated_pieces(F: Floats, feasible: Any) -> list[Floats]:
    rows = np.flatnonzero(feasible)
    rows = rows[np.lexsort(F[rows].T[::-1])]
    rows = rows[F[rows, 1] < np.minimum.accumulate(np.r_[np.inf, F[rows[:-1], 1]])]
    pieces = np.split(rows, np.flatnonzero(np.abs(np.diff(rows)) > 1) + 1)
    # Where a piece is cut off, its last sample may lie just past the true end.
    inner = [
        p[int(p[0] not in (0, len(F) - 1)) : len(p) - (p[-1] not in (0, len(F) - 1))]
        for p in pieces
    ]
    return [F[piece] for piece in inner if len(piece) > 1]


def _dtlz7_pieces() -> list[Floats]:
    x = np.linspace(0, 1, _SAMPLES)
    return _undominated_pieces(np.c_[x, -x * (1 + np.sin(3 * np.pi * x))], np.ones(_SAMPLES, bool))


def _dtlz7(positions: Floats) -> Floats:
    m = positions.shape[1] + 1
    X = np.c_[positions, np.zeros(len(positions))]
    return get_problem("dtlz7", objectives=m, variables=m).evaluate(X)


def _on_surface(name: str, directions: Floats) -> Floats:
    if name == "dtlz1":
        return 0.5 * directions / directions.sum(axis=-1, keepdims=True)
    return directions / np.linalg.norm(directions, axis=-1, keepdims=True)


def _simplex_lattice(m: int, size: int) -> Floats:
    """Das and Dennis's points: the finest lattice with at most `size` of them, or the corners."""
    steps = 1
    while math.comb(steps + m, m - 1) <= size:
        steps += 1
    bars = np.array(list(itertools.combinations(range(steps + m - 1), m - 1)))
    return (np.diff(bars, prepend=-1, append=steps + m - 1) - 1) / steps


def _arc(piece: Floats) -> Floats:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(piece, axis=0), axis=1))]


def _evenly(piece: Floats, count: int) -> Floats:
    arc = _arc(piece)
    return piece[np.unique(np.searchsorted(arc, np.linspace(0, arc[-1], count)))]


@cache
def facets(name: str, objectives: int) -> Floats:
    """The piecewise-linear front in two or three objectives: (facets, corners, objectives)."""
    if objectives == 2 or name in ("dtlz5", "dtlz6"):
        lines = [_evenly(piece, 4000) for piece in curve(name, objectives)]
        return np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    if name == "dtlz7":
        sides = [np.linspace(piece[0, 0], piece[-1, 0], 100) for piece in _dtlz7_pieces()]
        meshes = [np.dstack(np.meshgrid(a, b)) for a in sides for b in sides]
        grids = [_dtlz7(mesh.reshape(-1, 2)).reshape(100, 100, 3) for mesh in meshes]
    else:
        u, v = np.meshgrid(*[np.linspace(0, 1, 200)] * 2)
        grids = [_on_surface(name, np.dstack([u * v, u * (1 - v), 1 - u]))]
    return np.vstack(
        [
            np.stack([grid[:-1, :-1], corner, grid[1:, 1:]], axis=2).reshape(-1, 3, 3)
            for grid in grids
            for corner in (grid[1:, :-1], grid[:-1, 1:])
        ]
    )
