"""The test problems of the three papers."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.errors import one_of, unknown, whole
from vede.problems.problem import Problem
from vede.problems.spec import MOST_OBJECTIVES
from vede.problems.variables import MOST_VARIABLES

# Sums run along rows and never through BLAS, so a point's bits do not depend on its batch.


def _zdt(name: str, X: Floats) -> Floats:
    f1, rest = X[:, 0], X[:, 1:]
    if name == "zdt4":
        g = 1 + 10 * rest.shape[1] + (rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    elif name == "zdt6":
        f1 = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6
        g = 1 + 9 * (rest.sum(axis=1) / rest.shape[1]) ** 0.25
    else:
        g = 1 + 9 / rest.shape[1] * rest.sum(axis=1)
    ratio = f1 / g
    h = 1 - ratio**2 if name in ("zdt2", "zdt6") else 1 - np.sqrt(ratio)
    if name == "zdt3":
        h -= ratio * np.sin(10 * np.pi * f1)
    F = np.empty((len(X), 2))
    F[:, 0], F[:, 1] = f1, g * h
    return F


def _dtlz(name: str, objectives: int, X: Floats) -> Floats:
    position, rest = X[:, : objectives - 1], X[:, objectives - 1 :]
    if name == "dtlz7":
        scale = 2 + 9 / rest.shape[1] * rest.sum(axis=1)
        waves = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1)
        return np.column_stack([position, scale * objectives - waves])
    centred = rest - 0.5
    if name in ("dtlz1", "dtlz3"):
        g = 100 * (rest.shape[1] + (centred**2 - np.cos(20 * np.pi * centred)).sum(axis=1))
    else:
        g = (rest**0.1 if name == "dtlz6" else centred**2).sum(axis=1)
    g = g[:, None]
    if name == "dtlz1":
        return 0.5 * (1 + g) * _nested_products(position, 1 - position)
    if name == "dtlz4":
        position = position**100
    elif name in ("dtlz5", "dtlz6"):
        position = np.hstack([position[:, :1], (1 + 2 * g * position[:, 1:]) / (2 + 2 * g)])
    angles = position * (np.pi / 2)
    return (1 + g) * _nested_products(np.cos(angles), np.sin(angles))


def _nested_products(kept: Floats, last: Floats) -> Floats:
    """Columns k1 k2 ... kn, k1 ... k(n-1) ln, ..., k1 l2, l1."""
    products = np.ones((len(kept), kept.shape[1] + 1))
    products[:, 1:] = np.cumprod(kept, axis=1)
    products[:, :-1] *= last
    return products[:, ::-1]


def _sch(X: Floats) -> Floats:
    return np.hstack([X**2, (X - 2) ** 2])


def _constr(X: Floats) -> Floats:
    x, y = X.T
    return np.column_stack([x, (1 + y) / x, 6 - y - 9 * x, 1 + y - 9 * x])


def _srn(X: Floats) -> Floats:
    x, y = X.T
    return np.column_stack(
        [2 + (x - 2) ** 2 + (y - 1) ** 2, 9 * x - (y - 1) ** 2, x**2 + y**2 - 225, x - 3 * y + 10]
    )


def _tnk(X: Floats) -> Floats:
    x, y = X.T
    wavy_circle = 1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2
    return np.column_stack([x, y, wavy_circle, (x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.5])


class _Fixed(NamedTuple):
    function: Callable[[Floats], Floats]
    bounds: list[tuple[float, float]]
    constraints: int


_FIXED = {
    "sch": _Fixed(_sch, [(-1000, 1000)], 0),
    "constr": _Fixed(_constr, [(0.1, 1), (0, 5)], 2),
    "srn": _Fixed(_srn, [(-20, 20)] * 2, 2),
    "tnk": _Fixed(_tnk, [(0, np.pi)] * 2, 2),
}
_ZDT_VARIABLES = {"zdt1": 30, "zdt2": 30, "zdt3": 30, "zdt4": 10, "zdt6": 10}
_DTLZ_DISTANCE_VARIABLES = {f"dtlz{i}": {1: 5, 7: 20}.get(i, 10) for i in range(1, 8)}
NAMES = (*_ZDT_VARIABLES, *_FIXED, *_DTLZ_DISTANCE_VARIABLES)


def get_problem(name: str, **sizes: Any) -> Problem:
    """A built-in problem. ZDT takes `variables`; DTLZ takes `variables` and `objectives`."""
    name = one_of("problem", name.lower() if isinstance(name, str) else name, NAMES)
    allowed = [] if name in _FIXED else ["variables"] + ["objectives"] * name.startswith("dtlz")
    for size in sizes:
        if size not in allowed:
            raise unknown(f"setting of {name}:", size, allowed)
    if name in _FIXED:
        function, bounds, constraints = _FIXED[name]
        problem = Problem(function, bounds, 2, constraints, vectorized=True, name=name)
    elif name in _ZDT_VARIABLES:
        count = whole("variables", sizes.get("variables", _ZDT_VARIABLES[name]), 2, MOST_VARIABLES)
        bounds = [(0.0, 1.0)] + [(-5.0, 5.0) if name == "zdt4" else (0.0, 1.0)] * (count - 1)
        problem = Problem(partial(_zdt, name), bounds, 2, vectorized=True, name=name)
    else:
        m = whole("objectives", sizes.get("objectives", 3), 2, MOST_OBJECTIVES)
        usual = m - 1 + _DTLZ_DISTANCE_VARIABLES[name]
        count = whole("variables", sizes.get("variables", usual), m, MOST_VARIABLES)
        problem = Problem(partial(_dtlz, name, m), [(0, 1)] * count, m, vectorized=True, name=name)
    problem.spec.builtin = True
    return problem
