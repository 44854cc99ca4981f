"""The Pareto front of a built-in problem."""

from typing import Any

from vede.arrays import Floats
from vede.errors import whole
from vede.loading import as_problem
from vede.testproblems.fronts import front_of


def true_front(problem: Any, size: int = 1000) -> Floats:
    """About `size` evenly spread points on a built-in problem's Pareto front.

    For DTLZ5 and DTLZ6 beyond three objectives, this is the part that is known: a curve.
    """
    return front_of(as_problem(problem).spec, whole("size", size, 2, 10**6))
