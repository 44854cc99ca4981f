"""A physical model with load cases, and the pieces that several of them share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Columns = tuple[np.ndarray, ...]


class Model(NamedTuple):
    """The function takes a row for each design, and a case's values as keywords. It returns a
    column for each of two objectives to minimise, and then for each limit that holds up to 0."""

    function: Callable[..., Columns]
    bounds: list[tuple[float, float]]
    cases: list[dict[str, Any]]
    limits: int = 0
    combine: tuple[str, str] = ("worst", "worst")  # the objectives

    def whole(self, X: np.ndarray) -> np.ndarray:
        """The outputs with the cases hidden in one function, as a user would write it."""
        Y = np.array([np.column_stack(self.function(X, **case)) for case in self.cases])
        is_mean = [rule == "mean" for rule in self.combine] + [False] * self.limits
        return np.where(is_mean, Y.mean(axis=0), Y.max(axis=0))


def solved(matrices: np.ndarray, loads: np.ndarray) -> np.ndarray:
    loads = np.broadcast_to(loads, matrices.shape[:2])
    return np.linalg.solve(matrices, loads[..., None])[..., 0]


def assembled(incidence: np.ndarray, stiffnesses: np.ndarray) -> np.ndarray:
    """The matrix of a network of springs or conductors, for each design."""
    return (incidence.T * stiffnesses[:, None]) @ incidence


def incidence_of(edges: list[tuple[int, int]]) -> np.ndarray:
    """A row for each edge. Node 0 is held, and has no column."""
    nodes = np.eye(np.max(edges) + 1)
    return np.array([nodes[a] - nodes[b] for a, b in edges])[:, 1:]
