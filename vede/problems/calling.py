"""Calls a user's function in the form that it expects, and reads what it returns."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

Function = Callable[..., Any]
_FLOAT = np.dtype(np.float64)  # comparing with the class would convert it each time


class WrongOutputs(InputError):
    """The function and the problem disagree on the outputs, so no evaluation can succeed."""


class EvaluationFailed(Exception):
    """A failure whose message says all; it is shown without a traceback."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(cause)
        self.cause, self.detail = cause, detail

    def __str__(self) -> str:
        return f"{self.cause}\n{self.detail}".strip()


def check_parameters(function: Function, space: Space) -> None:
    try:
        parameters = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # compiled functions may not say
    try:
        if space.named:
            parameters.bind(**dict.fromkeys(space.names))
        else:
            parameters.bind(None)
    except TypeError as error:
        gets = (
            f"the keyword arguments {', '.join(space.names)}"
            if space.named
            else "one array (give the variables as a dict for keyword arguments)"
        )
        raise InputError(f"the function takes {parameters} but gets {gets}: {error}") from None


def call_all(function: Function, spec: ProblemSpec, values: Floats, vectorized: bool) -> Floats:
    """A row of outputs for each point. What the function raises is raised."""
    if vectorized and len(values):
        return call_batch(function, spec, values)
    outputs = [call() for call in call_each(function, spec, values)]
    return np.reshape(outputs, (len(values), len(spec.outputs)))


def call_each(
    function: Function, spec: ProblemSpec, values: Floats
) -> Iterator[Callable[[], Floats]]:
    """One call a point, not yet made, so that the caller can handle each one's errors."""
    space = spec.space

    def call(row: Any) -> Floats:
        if space.named:
            return _row(function(**dict(zip(space.names, row.tolist(), strict=True))), spec)
        return _row(function(row), spec)

    return (partial(call, row) for row in space.arguments(values))


def call_batch(function: Function, spec: ProblemSpec, values: Floats) -> Floats:
    space, shape = spec.space, (len(values), len(spec.outputs))
    if space.named:
        returned = function(**dict(zip(space.names, space.columns(values), strict=True)))
    else:
        returned = function(values.copy() if space.plain else space.arguments(values))
    if type(returned) is np.ndarray and returned.shape == shape and returned.dtype is _FLOAT:
        return returned.copy()  # the function may reuse its buffer
    if isinstance(returned, Mapping):
        returned = tuple(_by_name(returned, spec))
    if isinstance(returned, tuple):
        columns = [_numbers(column) for column in returned]
        columns = [np.full(len(values), c) if c.ndim == 0 else c for c in columns]
        fitting = columns and all(len(c) == len(values) and c.ndim <= 2 for c in columns)
        returned = np.column_stack(columns) if fitting else returned
    outputs = _numbers(returned)
    if outputs.shape == shape or (shape[1] == 1 and outputs.shape == shape[:1]):
        return outputs.reshape(shape)
    _refuse_lone_failure(outputs)
    raise WrongOutputs(
        f"the vectorized function returned shape {outputs.shape} for {len(values)} points; "
        f"expected {shape}: {_expected(spec)}"
    )


def _row(returned: Any, spec: ProblemSpec) -> Floats:
    if isinstance(returned, dict):
        returned = _by_name(returned, spec)
    outputs = _numbers(returned)
    if outputs.size != len(spec.outputs):
        _refuse_lone_failure(outputs)
        raise WrongOutputs(
            f"the function returned {outputs.size} outputs, {brief(returned)}; "
            f"expected {len(spec.outputs)}: {_expected(spec)}"
        )
    return outputs.ravel()


def _numbers(returned: Any) -> Floats:
    if returned is None:
        raise EvaluationFailed("returned None")
    try:
        if isinstance(returned, np.ndarray) and hasattr(returned, "filled"):  # a masked array
            returned = np.ma.filled(returned.astype(float), np.nan)
        try:
            array = np.array(returned)
        except ValueError:
            array = np.hstack(returned)  # such as (f1, f2, array_of_constraints)
        if array.dtype.kind not in "cSU":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise EvaluationFailed("returned something other than real numbers", brief(returned, 500))


def _refuse_lone_failure(outputs: Floats) -> None:
    """`return math.nan` marks a failure, however many outputs there are."""
    if outputs.size == 1 and not np.isfinite(outputs).all():
        raise EvaluationFailed(f"returned {outputs.item()}")


def _by_name(returned: Mapping[str, Any], spec: ProblemSpec) -> list[Any]:
    if any(name not in returned for name in spec.outputs):
        raise WrongOutputs(
            f"the function returned the keys {brief(list(returned))}; "
            f"expected {brief(spec.outputs, 300)}"
        )
    return [returned[name] for name in spec.outputs]


def _expected(spec: ProblemSpec) -> str:
    return (
        f"{len(spec.objectives)} objectives, then {len(spec.constraints)} constraints, "
        f"then {len(spec.equalities)} equalities"
    )
