"""Steps down the models' slopes, along their limits. Random steps find little in many variables."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import memory
from vede.algorithms.surrogate.composite import Composite, Query
from vede.algorithms.surrogate.models import Models
from vede.arrays import Floats

NUDGE = 1e-4  # of a variable's range, for its slopes
STEPS = 2  # from each parent
FRACTIONS = 0.5 ** np.arange(7)[:, None]  # of a step, that become candidates


def descents(state: CentralState, models: Models, parents: Floats) -> Floats:
    """Returns points in the unit cube. A discrete variable is nudged as if it were not."""
    space, found = state.spec.space, []
    free = space.movable.copy()
    for columns in (space.nominal, *space.permutations):  # which have no slopes
        free[columns] = False
    free = np.flatnonzero(free)
    for u in memory.in_unit_cube(state, parents) if len(free) else ():
        nudges = np.where(u[free] > 0.5, -NUDGE, NUDGE)
        U = np.tile(u, (1 + len(free), 1))
        U[1 + np.arange(len(free)), free] += nudges
        query = Query(state, memory.from_unit_cube(state, U), models.families)
        F = np.array([model.predict(query) for model in models.objectives])
        G = np.vstack([F[:0], *(model.excesses(query) for model in models.conditions)])
        F, G = F[np.isfinite(F).all(axis=1)], G[np.isfinite(G).all(axis=1)]
        curves = [
            query.mean_of(part)
            for model in models.objectives
            for part in (model.parts.values() if isinstance(model, Composite) else ())
        ]
        stiffness = _stiffness([_slopes(y, nudges)[0] for y in curves if y.ndim > 1], len(free))
        (gradients, _), (normals, sizes) = _slopes(F, nudges, 1), _slopes(G, nudges, 1)
        for _ in range(STEPS * bool(len(F))):
            slope = state.rng.dirichlet(np.full(len(F), 2.0)) @ gradients
            step = _step(u[free], slope, stiffness, normals, -G[:, 0] / sizes.ravel(), state.rng)
            found.append(np.tile(u, (len(FRACTIONS), 1)))
            found[-1][:, free] += FRACTIONS * step
    U = np.vstack([parents[:0], *found])
    return U[np.isfinite(U).all(axis=1)]


def _slopes(Y: Floats, nudges: Floats, axis: int | None = None) -> tuple[Floats, Floats]:
    """Returns them with a norm of 1, in each row or in all, and the norms that they had."""
    slopes = (Y[:, 1:] - Y[:, :1]) / nudges
    largest = np.abs(slopes).max(axis, keepdims=True, initial=1e-300)
    norms = largest * np.linalg.norm(slopes / largest, axis=axis, keepdims=True).clip(1)
    return slopes / norms, norms


def _stiffness(jacobians: list[Floats], size: int) -> Floats | None:
    """Measures a step by how much it changes the curves. For a misfit, the steepest step by that
    measure is Gauss and Newton's."""
    return np.sum([J.T @ J for J in jacobians], axis=0) if jacobians else None


def _step(
    u: Floats,
    slope: Floats,
    stiffness: Floats | None,
    normals: Floats,
    slack: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Returns a step of random length, made the nearest one for which `normals @ step <= slack`."""
    d, length = len(u), len(u) ** 0.5 * 10 ** rng.uniform(-1.7, -0.6)
    is_stuck = ((u <= 0) & (slope > 0)) | ((u >= 1) & (slope < 0))
    metric = np.eye(d)
    if stiffness is not None:
        metric = stiffness + metric * 10 ** rng.uniform(-8, 0) + 1e3 * np.diag(is_stuck)
    factor = np.linalg.cholesky(metric)
    step = -np.linalg.solve(metric, slope * ~is_stuck).astype(float)
    step *= length / max(np.linalg.norm(step), 1e-300)
    slack = slack - 0.1 * length * rng.random() ** 3
    if stiffness is None and not (normals @ np.clip(step, -u, 1 - u) > slack).any():
        return np.clip(step, -u, 1 - u)
    A = np.vstack([normals, np.eye(d), -np.eye(d)])
    room = np.r_[slack, 1 - u, u] - A @ step
    rows = np.argsort(room, kind="stable")[: d + 20]
    if room[rows[0]] < 0:  # Lawson and Hanson's way to a shortest vector under linear limits
        table = -np.vstack(
            [
                solve_triangular(factor, A[rows].T, lower=True, check_finite=False),
                room[rows] / length,
            ]
        )
        try:
            residual = table @ nnls(table, np.eye(d + 1)[d])[0] - np.eye(d + 1)[d]
        except (RuntimeError, ValueError):  # it did not converge, or a model gave no number
            return step
        if residual[d] < -1e-9:
            step -= length * solve_triangular(factor.T, residual[:d] / residual[d])
    return step
