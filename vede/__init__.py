"""Multi-objective optimisation on MPI clusters. Only the names in `__all__` are public."""

import importlib as _importlib
import typing as _typing

from vede.algorithms.base import Algorithm, State
from vede.algorithms.catalogue import get_algorithm
from vede.errors import InputError, RunError
from vede.executors.mpi.world import abort_on_uncaught_errors as _abort_on_uncaught_errors
from vede.kernels import Points
from vede.problems.current import current
from vede.problems.fidelity import Fidelity
from vede.problems.match import Match
from vede.problems.problem import Problem
from vede.problems.variables import Choice, Integer, Permutation, Real
from vede.results import views as _views
from vede.testproblems.functions import get_problem
from vede.version import VERSION as __version__

__all__ = [
    "Algorithm",
    "Choice",
    "Fidelity",
    "InputError",
    "Integer",
    "Match",
    "Optimizer",
    "Permutation",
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
    "current",
    "export",
    "get_algorithm",
    "get_problem",
    "indicators",
    "load",
    "optimize",
    "plot",
    "predict",
    "show",
    "sweep",
    "true_front",
]

if _typing.TYPE_CHECKING:
    from vede.analysis import indicators
    from vede.analysis.catalogue import catalogue
    from vede.analysis.compare import compare
    from vede.analysis.compromise import compromise
    from vede.analysis.export import export
    from vede.analysis.plot import plot
    from vede.analysis.prediction import predict
    from vede.analysis.show import show
    from vede.analysis.true_front import true_front
    from vede.results.result import Result, load
    from vede.session.optimize import optimize
    from vede.session.optimizer import Optimizer
    from vede.session.sweep import sweep
else:
    # Loaded on first use, since every rank and worker pays for every import. The other names
    # each have a module in `analysis`.
    _HOMES = {
        "Result": "results.result",
        "load": "results.result",
        "optimize": "session.optimize",
        "Optimizer": "session.optimizer",
        "predict": "analysis.prediction",
        "sweep": "session.sweep",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'vede' has no attribute {name!r}")
        home = _importlib.import_module("vede." + _HOMES.get(name, f"analysis.{name}"))
        return home if name == "indicators" else getattr(home, name)

    def __dir__() -> list[str]:
        return __all__


def _as_html(result: "Result") -> str:
    from vede.analysis.notebook import as_html

    return as_html(result)


_views["html"] = _as_html
_abort_on_uncaught_errors()
