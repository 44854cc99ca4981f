"""Multi-objective optimisation on MPI clusters. Only the names in `__all__` are public."""

import importlib as _importlib
import typing as _typing

from vede.algorithms.base import Algorithm, State
from vede.algorithms.catalogue import get_algorithm
from vede.errors import InputError, RunError
from vede.kernels import Points
from vede.parallel.world import abort_on_uncaught_errors as _abort_on_uncaught_errors
from vede.problems.builtin import get_problem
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
    "catalogue",
    "compare",
    "compromise",
    "export",
    "get_algorithm",
    "get_problem",
    "indicators",
    "load",
    "optimize",
    "plot",
    "show",
    "true_front",
]

if _typing.TYPE_CHECKING:
    from vede.analysis import indicators
    from vede.analysis.choosing import compromise
    from vede.analysis.comparing import compare
    from vede.analysis.describing import catalogue, show
    from vede.analysis.exporting import export
    from vede.analysis.plotting import plot
    from vede.driver.optimize import optimize
    from vede.driver.result import Result, load
    from vede.problems.fronts import true_front
else:
    # Loaded on first use, since every rank and worker pays for every import.
    _HOMES = {
        "Result": "driver.result",
        "catalogue": "analysis.describing",
        "compare": "analysis.comparing",
        "compromise": "analysis.choosing",
        "export": "analysis.exporting",
        "indicators": "analysis.indicators",
        "load": "driver.result",
        "optimize": "driver.optimize",
        "plot": "analysis.plotting",
        "show": "analysis.describing",
        "true_front": "problems.fronts",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'vede' has no attribute {name!r}")
        home = _importlib.import_module(f"vede.{_HOMES[name]}")
        return home if name == "indicators" else getattr(home, name)

    def __dir__() -> list[str]:
        return __all__


_abort_on_uncaught_errors()
