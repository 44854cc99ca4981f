"""Evaluates points in this process, and turns whatever goes wrong with one into a record."""

import math
import traceback
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np

from vede.arrays import Floats
from vede.kernels import all_finite
from vede.problems.calling import EvaluationFailed, WrongOutputs, call_batch, call_each
from vede.problems.problem import Problem

# An evaluation that takes this many seconds is worth a message and a log entry of its own.
SLOW = 0.1
LONGEST_CAUSE = 200
LONGEST_DETAIL = 20_000
_OUR_FOLDER = str(Path(__file__).parents[1]) + "/"


class Failure(NamedTuple):
    cause: str  # one line, by which failures are counted
    detail: str = ""


@dataclass(slots=True)
class Outcome:
    """What became of some points: of all of them, or of the first few."""

    outputs: Floats  # NaN in the rows that failed
    failures: dict[int, Failure]  # by row
    seconds: float
    slow: bool = False  # whether the last evaluation was


class Evaluator(Protocol):
    def __call__(self, values: Floats, seconds: float = ..., /) -> Outcome:
        """Evaluates at least one point. Stops after a slow one, so that it can be logged at once,
        or when `seconds` have passed. A vectorised call is never cut short."""


def evaluate(problem: Problem, values: Floats, seconds: float = math.inf) -> Outcome:
    """The `Evaluator` that runs in this process."""
    began, spec, outcome = perf_counter(), problem.spec, None
    if problem.vectorized:
        try:
            outcome = Outcome(call_batch(problem.function, spec, values), {}, 0.0)
        except WrongOutputs:
            raise
        except (Exception, SystemExit) as error:
            if len(values) == 1:  # otherwise, calling point by point shows which are to blame
                outcome = Outcome(np.full((1, len(spec.outputs)), np.nan), {0: _failure(error)}, 0)
    if outcome is None:
        outcome = _one_by_one(problem, values, began + seconds)
    scores = spec.apply_limits(outcome.outputs) if spec.limits else outcome.outputs
    if not all_finite(scores):
        for i, j in zip(*np.nonzero(~np.isfinite(scores)), strict=True):
            cause = f"returned {scores[i, j]} for {spec.scores[j]}"
            outcome.failures.setdefault(int(i), Failure(cause[:LONGEST_CAUSE]))
        outcome.outputs[list(outcome.failures)] = np.nan
    outcome.seconds = taken = perf_counter() - began
    if taken >= SLOW * len(scores):
        outcome.slow = True
    return outcome


def _one_by_one(problem: Problem, values: Floats, deadline: float) -> Outcome:
    function, spec = problem.function, problem.spec
    outcome = Outcome(np.full((len(values), len(spec.outputs)), np.nan), {}, 0.0)
    calls = (
        (partial(call_batch, function, spec, row[None, :]) for row in values)
        if problem.vectorized
        else call_each(function, spec, values)
    )
    now = perf_counter()
    for i, call in enumerate(calls):
        try:
            outcome.outputs[i] = call()
        except WrongOutputs:
            raise
        except (Exception, SystemExit) as error:
            outcome.failures[i] = _failure(error)
        began, now = now, perf_counter()
        if (now - began >= SLOW or now >= deadline) and not problem.vectorized:
            outcome.outputs, outcome.slow = outcome.outputs[: i + 1], now - began >= SLOW
            break
    return outcome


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
