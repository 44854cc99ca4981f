"""The one way to open, save and close a run."""

import operator
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from vede.arrays import Floats
from vede.errors import RunError
from vede.problems.problem import Problem
from vede.results.summary import partial_history
from vede.search.asynchronous import AsyncSearch
from vede.search.in_order import InOrderSearch
from vede.search.timing import Clock
from vede.session.record import build_record
from vede.setup.search_table import Request
from vede.setup.starting import new_start, open_log, resumed_start
from vede.storage.record import Record

if TYPE_CHECKING:
    from vede.session.saving import Saver


class Session:
    """A run, from the claim on its file to the end. It evaluates nothing, and must be closed.

    Until `trust` is called, the run's files stay as they were.

    Args:
        note: Tells the user something.
        ranks, workers: How many there are, which the default settings follow.
        now: The clock, in seconds.
        interruptible: Calls the algorithms, which may be users' code.
    """

    def __init__(
        self,
        problem: Problem,
        request: Request,
        note: Callable[[str], None],
        *,
        ranks: int = 1,
        workers: int = 1,
        now: Callable[[], float] = perf_counter,
        interruptible: Callable[..., Any] = operator.call,
    ) -> None:
        self.problem, self.keywords = problem, request.keywords
        with ExitStack() as stack:
            self.path = path = _claim(problem, request, stack)
            if path and self.keywords.resume and path.exists():
                self.start = start = resumed_start(problem, request, path)
            else:
                self.start = start = new_start(problem, request, note, ranks, workers)
            self.settings, self.log = start.settings, open_log(start, problem.spec, path)
            self.clock = Clock(start.seconds, self.settings["time_limit"], now)
            self.saver: Saver | None = None
            if self.log.journal:
                from vede.session import saving  # which imports h5py

                self.saver = saving.Saver(
                    self.log, self.clock, start.trace, is_new=not start.journal
                )
                stack.callback(self.saver.close)
            kind = AsyncSearch if start.plan.asynchronous else InOrderSearch
            self.search = kind(
                start.plan, self.settings, start.checkpoint, self.log, self.clock, interruptible
            )
            self.close = stack.pop_all().close
        # It gives the seconds that each rank spent evaluating, bookkeeping and waiting.
        self.timing: Callable[[], Floats] = lambda: np.zeros((1, 3))
        if self.keywords.history is False and self.log.kept_from is not None:
            note("This run has a history, which stays on so that none of it is lost.")
        elif self.log.kept_from:
            note(f"Note that {partial_history(self.log.kept_from)}.")

    def trust(self) -> None:
        """The stored outputs can be relied on, so the run's files may change from now on."""
        if self.saver:
            self.saver.take_over()
            self.save("running")

    def generation_closed(self, pace: float) -> None:
        """`pace` is the seconds that an evaluation takes."""
        if self.saver:
            if self.settings["history"] is None:
                self.settings["history"] = self.saver.decide_history(pace)
            self.saver.extend_trace(self.search.state)

    def save(self, stop_reason: str, *, goes_on: bool = False, is_intact: bool = True) -> Record:
        """Sums the run up, and writes its file if it has one."""
        began, checkpoint = self.clock.now(), self.search.checkpoint(is_intact=is_intact)
        trace = self.saver.trace if self.saver else self.start.trace
        record = build_record(self.search, checkpoint, stop_reason, self.timing(), trace)
        if self.saver:
            self.saver.write(record, checkpoint, began, goes_on=goes_on or stop_reason == "running")
        return record

    def save_after_signal(self) -> str | None:
        """Returns a sentence for the user."""
        if not self.saver:
            return None
        if self.log.unchecked:
            return "Interrupted before the stored outputs were checked."
        saved = self.save("interrupted", is_intact=False).evaluations
        return f"Interrupted after {saved:,} evaluations, which are saved in {self.path}."

    def save_after_error(self, error: BaseException) -> None:
        if self.saver and not self.saver.undo_if_empty(error):
            self.search.forget_failures()  # the user may mend their cause
            with suppress(RunError):  # the first error is the one to report
                self.save("failed", is_intact=False)


def _claim(problem: Problem, request: Request, stack: ExitStack) -> Path | None:
    keywords = request.keywords
    if not (keywords.output or request.default_output):
        return None
    from vede.storage.output import claim, claim_default

    resume, overwrite = bool(keywords.resume), bool(keywords.overwrite)
    if path := keywords.output:
        lock = claim(path, may_exist=resume or overwrite)
    else:
        path, lock = claim_default(problem.spec.name, resume=resume, overwrite=overwrite)
    stack.callback(lock.release)
    return path
