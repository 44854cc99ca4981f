"""pymoo's and pygmo's problems, taken as they are. Neither library is a dependency."""

import importlib
from contextlib import suppress
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.errors import InputError, brief
from vede.problems.problem import Problem
from vede.problems.variables import Choice, Integer, Permutation

_ORDERINGS = {"FlowshopScheduling", "TravelingSalesman"}  # they declare only whole numbers


def adapt(foreign: Any) -> Problem | None:
    libraries = {kind.__module__.partition(".")[0] for kind in type(foreign).__mro__}
    if "pymoo" in libraries and hasattr(foreign, "n_obj"):
        return _from_pymoo(foreign)
    defined_for_pygmo = hasattr(foreign, "fitness") and hasattr(foreign, "get_bounds")
    if not isinstance(foreign, type) and ("pygmo" in libraries or defined_for_pygmo):
        return _from_pygmo(foreign)
    return None


class _PymooFunction:
    def __init__(self, foreign: Any, kind: type) -> None:
        self.__wrapped__, self.kind = foreign, kind

    def __call__(self, X: AnyArray | None = None, /, **named: Any) -> Floats:
        foreign = self.__wrapped__
        rows = np.array([named]) if X is None else np.atleast_2d(X).astype(self.kind, copy=False)
        counts = {"F": foreign.n_obj, "G": foreign.n_ieq_constr, "H": foreign.n_eq_constr}
        # pymoo asks for all three, and its wrappers rely on that.
        out = foreign.evaluate(rows, return_values_of=list(counts), return_as_dictionary=True)
        return np.hstack([np.reshape(out[key], (len(rows), -1)) for key in counts if counts[key]])


def _from_pymoo(foreign: Any) -> Problem:
    kinds = {k.__name__ for k in type(foreign).__mro__ if k.__module__.startswith("pymoo.")}
    if "DynamicProblem" in kinds:
        raise InputError(
            f"the pymoo problem {type(foreign).__name__} changes with time, but vede takes an "
            "evaluation to hold for good"
        )
    mixed = getattr(foreign, "vars", None)
    kind = float if mixed else _pymoo_type(foreign)
    variables: Any
    if mixed:
        variables = {name: _pymoo_variable(name, variable) for name, variable in mixed.items()}
    elif kinds & _ORDERINGS:
        variables, kind = [Permutation(foreign.n_var)], int
    elif kind is bool:
        variables = [Integer(0, 1)] * foreign.n_var
    elif foreign.xl is None or foreign.xu is None:
        raise InputError(f"the pymoo problem {type(foreign).__name__} needs bounds, xl and xu")
    else:
        ends = (np.broadcast_to(end, foreign.n_var).tolist() for end in (foreign.xl, foreign.xu))
        variables = [_whole(*pair) if kind is int else pair for pair in zip(*ends, strict=True)]
    problem = Problem(
        _PymooFunction(foreign, kind),
        variables,
        foreign.n_obj,
        foreign.n_ieq_constr,
        foreign.n_eq_constr,
        vectorized=not (mixed or foreign.elementwise),
        name=type(foreign).__name__,
    )
    if foreign.n_ieq_constr or foreign.n_eq_constr:
        problem.spec.set_tolerances(_pymoo_tolerances(foreign))
    return problem


def _whole(low: float, high: float) -> Integer:
    """The whole numbers between two bounds."""
    return Integer(np.ceil(low).item(), np.floor(high).item())


def _pymoo_type(foreign: Any) -> type:
    """pymoo once called it `type_var`, and now keeps keywords that it does not know in `data`."""
    older = getattr(foreign, "type_var", getattr(foreign, "data", {}).get("type_var"))
    declared = next(given for given in (foreign.vtype, older, float) if given is not None)
    kinds = {"i": int, "u": int, "b": bool, "f": float}
    with suppress(TypeError, KeyError):
        return kinds[np.dtype(getattr(declared, "vtype", declared)).kind]
    raise InputError(
        f"the pymoo problem {type(foreign).__name__} has variables of type {brief(declared)}, "
        "which need operators of their own; vede takes float, int, bool or pymoo's `vars`"
    )


def _pymoo_tolerances(foreign: Any) -> list[float]:
    """They are not the problem's, but a setting that users change for all of pymoo."""
    config = importlib.import_module("pymoo.core.individual").Individual.default_config()
    if config["cv_eps"]:
        raise InputError(
            "pymoo's cv_eps, a tolerance on the summed violation, does not carry over; "
            "set the eps of cv_ieq and cv_eq instead"
        )
    counts = {"cv_ieq": foreign.n_ieq_constr, "cv_eq": foreign.n_eq_constr}
    return [
        float(eps)
        for key, count in counts.items()
        for eps in np.broadcast_to(config[key]["eps"], count)
    ]


def _pymoo_variable(name: str, variable: Any) -> Any:
    kinds = {kind.__name__ for kind in type(variable).__mro__}
    if "Binary" in kinds:
        return Choice([False, True])
    if "Choice" in kinds:
        return Choice(variable.options)
    if "Integer" in kinds:
        return Integer(*variable.bounds)
    if "Real" in kinds:
        return variable.bounds
    raise InputError(f"pymoo variable {name!r} is not a Real, Integer, Binary or Choice")


class _PygmoFunction:
    def __init__(self, problem: Any, given: Any) -> None:
        self.problem, self.__wrapped__ = problem, given
        # pygmo returns equalities before inequalities.
        m, equalities, outputs = problem.get_nobj(), problem.get_nec(), problem.get_nf()
        self.order = np.r_[:m, m + equalities : outputs, m : m + equalities]

    def __call__(self, x: AnyArray) -> Any:
        return self.problem.fitness(x.astype(float))[self.order]


def _from_pygmo(foreign: Any) -> Problem:
    try:
        pygmo = importlib.import_module("pygmo")
        problem = foreign if isinstance(foreign, pygmo.problem) else pygmo.problem(foreign)
    except (ImportError, NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"{type(foreign).__name__} is no usable pygmo problem: {error}") from None
    pairs = zip(*(end.tolist() for end in problem.get_bounds()), strict=True)
    variables = [pair if j < problem.get_ncx() else Integer(*pair) for j, pair in enumerate(pairs)]
    adapted = Problem(
        _PygmoFunction(problem, foreign),
        variables,
        problem.get_nobj(),
        problem.get_nic(),
        problem.get_nec(),
        name=problem.get_name() if "<class" not in problem.get_name() else type(foreign).__name__,
    )
    tolerances, equalities = problem.c_tol.tolist(), problem.get_nec()
    adapted.spec.set_tolerances(tolerances[equalities:] + tolerances[:equalities])
    return adapted
