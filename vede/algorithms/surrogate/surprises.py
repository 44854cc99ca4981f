"""Measures how far coarse designs, and full ones, land from where the models expected them.

A **surprise** is that distance, in shares of the front's range. `state.surprises` has a running
mean for each of the two kinds. `state.expected` has the means and the ranges of `state.foreseen`.
"""

import numpy as np

from vede.algorithms.central import CentralState
from vede.algorithms.surrogate import levels
from vede.algorithms.surrogate.cases import rows_in
from vede.algorithms.surrogate.correction import typical
from vede.arrays import Floats
from vede.kernels import Points

FIRST, LEAST = (1.0, 0.1), 1e-4
KEPT = 0.85  # the weight that the earlier ones keep with each new one


def start(state: CentralState) -> None:
    state.foreseen, state.surprises = state.bounds[:0].copy(), np.array(FIRST)
    state.expected = np.empty((0, 2, len(state.spec.objectives)))


def expect(state: CentralState, genes: Floats, means: Floats, ranges: Floats) -> None:
    rows = np.stack(np.broadcast_arrays(means, ranges), axis=1)
    state.foreseen = np.vstack([state.foreseen, genes])
    state.expected = np.concatenate([state.expected, rows])


def note(state: CentralState, points: Points) -> None:
    """The coarse designs among them have their estimates."""
    rows = rows_in(state, state.foreseen, points.X)
    points, rows = points[rows >= 0], rows[rows >= 0]
    means, ranges = state.expected[rows].swapaxes(0, 1)
    misses = np.abs((points.F - means) / ranges).sum(axis=1)
    is_coarse = levels.is_coarse(state, points.X)
    for kind, ours in enumerate((is_coarse, ~is_coarse)):
        if len(found := misses[ours & np.isfinite(misses)]):
            change = (typical(found) + LEAST) / state.surprises[kind]
            state.surprises[kind] *= change ** (1 - KEPT ** len(found))
    state.foreseen = np.delete(state.foreseen, rows, axis=0)
    state.expected = np.delete(state.expected, rows, axis=0)
