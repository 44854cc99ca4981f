"""Multi-objective optimisation on MPI clusters. Only the names in `__all__` are public."""

from vede.algorithms.base import Algorithm, State
from vede.algorithms.catalogue import get_algorithm
from vede.analysis import indicators
from vede.driver.optimize import optimize
from vede.driver.result import Result, load
from vede.errors import InputError, RunError
from vede.kernels import Points
from vede.parallel.world import abort_on_uncaught_errors as _abort_on_uncaught_errors
from vede.problems.builtin import get_problem
from vede.problems.fronts import true_front
from vede.problems.problem import Problem
from vede.problems.variables import Choice, Integer, Real
from vede.version import VERSION as __version__

__all__ = [
    "Algorithm",
    "Choice",
    "InputError",
    "Integer",
    "Points",
    "Problem",
    "Real",
    "Result",
    "RunError",
    "State",
    "__version__",
    "get_algorithm",
    "get_problem",
    "indicators",
    "load",
    "optimize",
    "true_front",
]

_abort_on_uncaught_errors()
