"""Evaluates points in this process, and turns whatever goes wrong with one into a record."""

import math
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np
from _vede_watchdog import CrashReport

from vede.arrays import AnyArray, Floats, rebuilt
from vede.errors import SHARED_WORLD, CannotEvaluate
from vede.formatting import plain
from vede.kernels import all_finite
from vede.problems.array_outputs import entries_of, with_rows
from vede.problems.calling import Caller
from vede.problems.current import Job
from vede.problems.faults import EvaluationFailed, Stopped, Unreadable
from vede.problems.problem import Problem
from vede.problems.spec import ProblemSpec

# An evaluation that takes this many seconds is worth a message and a log entry of its own.
SLOW = 0.1
LONGEST_CAUSE = 200
LONGEST_DETAIL = 20_000
_OUR_FOLDER = str(Path(__file__).parents[1]) + "/"


class Failure(NamedTuple):
    cause: str  # one line, by which failures are counted
    detail: str = ""
    unreadable: bool = False  # whether the function returned, but not what the problem declares
    last_words: str = ""  # of a program; unlike the detail, they are stored


@dataclass(slots=True)
class Outcome:
    """What became of some points: of all of them, or of the first few."""

    outputs: Floats  # NaN in the rows that failed
    failures: dict[int, Failure]  # by row
    seconds: float
    slow: bool = False  # whether the last evaluation was
    remarks: Mapping[str, str] | None = None  # by topic; all that this process has made
    sources: Mapping[str, str] | None = None  # for a trial, where each output was read
    # By row, for those that have reported: the outputs at which it was stopped, or None.
    reports: dict[int, Floats | None] | None = None

    @property
    def stopped(self) -> list[int]:
        return [row for row, found in (self.reports or {}).items() if found is not None]

    def __reduce__(self) -> tuple[Any, ...]:
        others = self.failures, self.seconds, self.slow, self.remarks, self.sources, self.reports
        return rebuilt, (Outcome, self.outputs.shape, self.outputs.tobytes(), *others)


class Evaluator(Protocol):
    def __call__(self, job: Job, seconds: float = ..., /) -> Outcome:
        """Evaluates at least one point. It may stop after a slow one, so that it can be logged at
        once, after an unreadable return, or when `seconds` have passed."""


class LocalEvaluator:
    """The `Evaluator` that runs in this process."""

    def __init__(self, problem: Problem, slot: int = 0) -> None:
        self.spec, self.vectorized = problem.spec, problem.vectorized
        self.caller = Caller(problem.function, problem.spec)
        self.current = self.caller.current
        self.current.slot, self.crash_report = slot, _crash_report(problem)

    @property
    def slot(self) -> int:
        return self.current.slot

    @slot.setter
    def slot(self, slot: int) -> None:
        self.current.slot = slot

    def __call__(self, job: Job, seconds: float = math.inf) -> Outcome:
        began, spec, values = perf_counter(), self.spec, job.values
        current, report, failure = self.current, self.crash_report, None
        if (
            job.simulations
            and self.vectorized
            and len({each.place for each in job.simulations}) > 1
        ):
            return self._case_by_case(job)
        current.job, current.row = job, 0
        report.hold(values)
        try:
            if not self.vectorized:
                rows = self.caller.rows_of(values)
                outcome = self._one_by_one(self.caller.one, rows, began + seconds)
            else:
                try:
                    outcome = Outcome(self.caller.batch(values), {}, 0.0, False, current.remarks)
                except (Exception, SystemExit) as error:
                    failure = failure_of(error)
                if failure:  # outside the handler, or each later traceback would quote this one
                    outcome = self._find_guilty(values, failure)
        finally:
            report.row = -1
            if failure or len(job.numbers) <= len(values):  # a lent island's job has more to come
                self.caller.surroundings.restore_folder()
        if self.caller.reports:
            self._note_reports(outcome)
        scores = outcome.outputs if spec.scores_are_outputs else spec.apply_limits(outcome.outputs)
        if not all_finite(scores):
            mark_missing(outcome, spec)
        outcome.seconds = taken = perf_counter() - began
        if taken >= SLOW and taken >= SLOW * len(scores):
            outcome.slow = True
        return outcome

    def _case_by_case(self, job: Job) -> Outcome:
        """A vectorized call has one case and one seed."""
        outcome = Outcome(np.empty((len(job.values), len(self.spec.outputs))), {}, 0.0)
        places = np.array([each.place for each in job.simulations])
        for rows in (np.flatnonzero(places == place) for place in np.unique(places)):
            simulations = [job.simulations[row] for row in rows.tolist()]
            numbers = [job.numbers[row] for row in rows.tolist()] if job.numbers else []
            part = self(
                replace(job, values=job.values[rows], numbers=numbers, simulations=simulations)
            )
            done = rows[: len(part.outputs)]  # an unreadable return ends it early
            outcome.outputs = with_rows(outcome.outputs, done, part.outputs)
            outcome.failures |= {int(rows[k]): failure for k, failure in part.failures.items()}
            for row in rows[len(done) :].tolist():
                outcome.outputs[row], outcome.failures[row] = np.nan, part.failures[len(done) - 1]
            outcome.seconds, outcome.remarks = outcome.seconds + part.seconds, part.remarks
        return outcome

    def _note_reports(self, outcome: Outcome) -> None:
        """A stopped simulation stays so, even if the function caught the exception."""
        outcome.reports, self.caller.reports = self.caller.reports, {}
        for row in outcome.stopped:
            outcome.outputs[row] = np.nan
            outcome.failures.pop(row, None)

    def _find_guilty(self, values: Floats, failure: Failure) -> Outcome:
        """A vectorized call has failed. Calling point by point shows which are to blame."""
        if len(values) == 1:
            nothing = np.full((1, len(self.spec.outputs)), np.nan)
            return Outcome(nothing, {0: failure}, 0.0, remarks=self.current.remarks)
        outcome = self._one_by_one(self.caller.batch, values[:, None], math.inf)
        if failure.unreadable and not outcome.failures:  # it cannot take several points
            raise Unreadable(failure.detail)
        return outcome

    def _one_by_one(
        self, call: Callable[[AnyArray], Floats], rows: AnyArray, deadline: float
    ) -> Outcome:
        now, unreadable, current = perf_counter(), False, self.current
        outputs = np.empty((len(rows), len(self.spec.outputs)))
        outcome = Outcome(outputs, {}, 0.0, False, current.remarks)
        for i, row in enumerate(rows):
            current.row = self.crash_report.row = i
            try:
                if (found := call(row)).size == outcome.outputs.shape[1]:
                    outcome.outputs[i] = found
                else:
                    outcome.outputs = with_rows(
                        outcome.outputs, slice(i, i + 1), found.reshape(1, -1)
                    )
            except CannotEvaluate:
                raise
            except Stopped:
                self.caller.surroundings.restore_folder()
            except (Exception, SystemExit) as error:
                outcome.outputs[i], outcome.failures[i] = np.nan, failure_of(error)
                unreadable = outcome.failures[i].unreadable
                self.caller.surroundings.restore_folder()
            began, now = now, perf_counter()
            if now - began >= SLOW or now >= deadline or unreadable:
                outcome.outputs, outcome.slow = outcome.outputs[: i + 1], now - began >= SLOW
                break
        return outcome


def _crash_report(problem: Problem) -> Any:
    space = problem.spec.space
    names = [f"{', ' if j else ''}{name}=" for j, name in enumerate(space.names[:40])]
    options = [space.choices[j].labels if j in space.choices else [] for j in range(len(names))]
    at = "a batch that begins with" if problem.vectorized else "the design"
    texts = (
        f"vede: the function of {problem.spec.name} ended its process, at {at} ",
        ".\nSet isolate=True (or a timeout) in the Problem, and resume: such a crash is then "
        "one failed evaluation.\n",
    )

    def encoded(texts: Iterable[object]) -> list[bytes]:
        return [plain(text).encode(errors="replace") for text in texts]

    return CrashReport(len(space), encoded(names), list(map(encoded, options)), *encoded(texts))


def mark_missing(outcome: Outcome, spec: ProblemSpec) -> None:
    """Makes failures of the rows that lack an output and violate no constraint."""
    needed = outcome.outputs[:, : spec.needed]
    has_failed = spec.has_failed(outcome.outputs)
    has_failed[outcome.stopped] = False
    for i in np.flatnonzero(has_failed).tolist():
        j = int(np.isfinite(needed[i]).argmin())
        cause = f"returned {needed[i, j]} for {spec.outputs[j]}"
        if np.ndim(array := entries_of(outcome.outputs[i], len(spec.outputs))[j]):
            cause += f"[{np.isfinite(array).argmin()}]"
        outcome.failures.setdefault(i, Failure(cause[:LONGEST_CAUSE]))
    needed[np.isinf(needed)] = np.nan
    outcome.outputs[list(outcome.failures)] = np.nan


def users_traceback(error: BaseException) -> str:
    """The traceback from where vede's frames end."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((_OUR_FOLDER, "<frozen ")):
        frames = frames.tb_next
    shown = frames or (None if isinstance(error, SyntaxError) else error.__traceback__)
    text = "".join(traceback.format_exception(type(error), error, shown)).rstrip()
    return text + f"\n{SHARED_WORLD}" * ("under MPI but PETSc" in str(error))  # as OpenMDAO says


def failure_of(error: BaseException) -> Failure:
    last_words = ""
    if isinstance(error, EvaluationFailed):
        cause, detail, last_words = error.cause, error.detail, error.last_words
    elif isinstance(error, Unreadable):
        detail = str(error)
        cause = detail.removeprefix("the function ").partition("; expected")[0]
    else:
        first_line = str(error).strip().partition("\n")[0]
        cause = f"{type(error).__name__}: {first_line}".removesuffix(": ")
        detail = users_traceback(error)
    return Failure(
        cause[:LONGEST_CAUSE], detail[-LONGEST_DETAIL:], isinstance(error, Unreadable), last_words
    )
