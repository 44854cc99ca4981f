"""Evaluates points in this process, and turns whatever goes wrong with one into a record."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.kernels import all_finite
from vede.problems.calling import EvaluationFailed, WrongOutputs, call_batch, call_each
from vede.problems.problem import Problem

LONGEST_CAUSE = 200
LONGEST_DETAIL = 20_000
_OUR_FOLDER = str(Path(__file__).parents[1]) + "/"


class Failure(NamedTuple):
    cause: str  # one line, by which failures are counted
    detail: str = ""


@dataclass(slots=True)
class Outcome:
    outputs: Floats  # NaN in the rows that failed
    failures: dict[int, Failure]  # by row
    seconds: float


Evaluator = Callable[[Floats], Outcome]


def evaluate(problem: Problem, values: Floats) -> Outcome:
    began = perf_counter()
    function, signature = problem.function, problem.signature
    failures: dict[int, Failure] = {}
    outputs = None
    if problem.vectorized:
        try:
            outputs = call_batch(function, signature, values)
        except WrongOutputs:
            raise
        except (Exception, SystemExit) as error:
            if len(values) == 1:
                failures[0] = _failure(error)
                outputs = np.full((1, len(signature.outputs)), np.nan)
    if outputs is None:
        outputs = np.full((len(values), len(signature.outputs)), np.nan)
        calls = (
            (partial(call_batch, function, signature, row[None, :]) for row in values)
            if problem.vectorized
            else call_each(function, signature, values)
        )
        for i, call in enumerate(calls):
            try:
                outputs[i] = call()
            except WrongOutputs:
                raise
            except (Exception, SystemExit) as error:
                failures[i] = _failure(error)
    if not all_finite(outputs):
        for i, j in zip(*np.nonzero(~np.isfinite(outputs)), strict=True):
            cause = f"returned {outputs[i, j]} for {signature.outputs[j]}"
            failures.setdefault(int(i), Failure(cause[:LONGEST_CAUSE]))
        outputs[list(failures)] = np.nan
    return Outcome(outputs, failures, perf_counter() - began)


def users_traceback(error: BaseException) -> str:
    """The traceback from where vede's frames end."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((_OUR_FOLDER, "<frozen ")):
        frames = frames.tb_next
    shown = frames or (None if isinstance(error, SyntaxError) else error.__traceback__)
    return "".join(traceback.format_exception(type(error), error, shown)).rstrip()


def _failure(error: BaseException) -> Failure:
    if isinstance(error, EvaluationFailed):
        cause, detail = error.cause, error.detail
    else:
        first_line = str(error).strip().partition("\n")[0]
        cause = f"{type(error).__name__}: {first_line}".removesuffix(": ")
        detail = users_traceback(error)
    return Failure(cause[:LONGEST_CAUSE], detail[-LONGEST_DETAIL:])
