"""The one way to open, save and close a run."""

import itertools
import operator
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.checks.advice import on_fidelities
from vede.errors import InputError, RunError
from vede.problems.problem import Problem
from vede.results.finished import amended, finished_in
from vede.results.summary import partial_history
from vede.search.amending import Amendment
from vede.search.asynchronous import AsyncSearch
from vede.search.in_order import InOrderSearch
from vede.search.timing import Clock
from vede.session.record import Trace, build_record
from vede.setup.search_table import Request
from vede.setup.starting import new_start, open_log, resumed_start
from vede.setup.warm_start import Swept
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.journal import Entry
from vede.storage.lock import Lock
from vede.storage.output import Predecessor, claim, claim_default
from vede.storage.record import Record

SHORTEST_INTERVAL = 1.0  # seconds between checkpoints
COST_SHARE = 0.01  # of the run's time, that checkpoints may take
HISTORY_FROM = 0.01  # seconds an evaluation, from which the history is kept by default
# A log up to this many bytes costs little to copy, and then the run file can be moved by itself.
SHORT_LOG = 2 * 2**20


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
            path, self.lock = _claim(problem, request, stack)
            self.path = path
            if path and self.keywords.resume and path.exists():
                self.start = start = resumed_start(problem, request, path)
            else:
                self.start = start = new_start(problem, request, note, ranks, workers)
            self.settings, self.log = start.settings, open_log(start, problem.spec, path)
            self.clock = Clock(start.seconds, self.settings["time_limit"], now)
            if self.lock:
                self.log.before_writing = self.lock.check
            if journal := self.log.journal:
                self.predecessor = Predecessor(journal.run_file)
                stack.callback(self._close_files)
            kind = AsyncSearch if start.plan.asynchronous else InOrderSearch
            self.search = kind(
                start.plan, self.settings, start.checkpoint, self.log, self.clock, interruptible
            )
            self.close = stack.pop_all().close
        # It gives the seconds that each rank spent evaluating, bookkeeping and waiting.
        self.timing: Callable[[], Floats] = lambda: np.zeros((1, 3))
        self.trace, self.due, self.saved_counts = Trace(start.trace), 0.0, (-1, -1)
        for text in on_fidelities(self.search):
            note(text)
        if self.keywords.history is False and self.log.kept_from is not None:
            note("This run has a history, which stays on so that none of it is lost.")
        elif self.log.kept_from:
            note(f"Note that {partial_history(self.log.kept_from)}.")

    def trust(self) -> None:
        """The stored outputs can be relied on, so the run's files may change from now on."""
        if self.path:
            self.log.before_writing()
            with saving(self.path):
                if not self.start.journal:
                    self.predecessor.keep()
                self.log.trust()
            self.save("running")

    def generation_closed(self, pace: float) -> None:
        """`pace` is the seconds that an evaluation takes."""
        if self.path:
            if self.settings["history"] is None:
                # With cases, the file holds every simulation anyway.
                self.settings["history"] = pace >= HISTORY_FROM or bool(self.log.spec.cases)
                if not self.settings["history"]:
                    self.log.keep_no_history()
            self.trace.extend(self.search.state)

    def is_due(self) -> bool:
        """Says whether to write a checkpoint now, and keeps the journal on the disk meanwhile."""
        log = self.log
        if not log.journal or log.unchecked:
            return False
        if log.journal.sync_is_due:
            log.sync()
        return self.clock.now() >= self.due and self.saved_counts != self._counts()

    def _counts(self) -> tuple[int, int]:
        return self.log.generation, self.log.count + self.log.simulations.count

    def save(self, stop_reason: str, *, goes_on: bool = False, is_intact: bool = True) -> Record:
        """Sums the run up, and writes its file if it has one."""
        began, checkpoint = self.clock.now(), self.search.checkpoint(is_intact=is_intact)
        record = build_record(self.search, checkpoint, stop_reason, self.timing(), self.trace.rows)
        if self.path:
            self._write(record, checkpoint, goes_on=goes_on or stop_reason == "running")
            now = self.clock.now()
            self.due = now + max(SHORTEST_INTERVAL, (now - began) / COST_SHARE)
            self.saved_counts = self._counts()
        return record

    def amend(self, history: Evaluations, designs: Floats) -> None:
        """Begins the search again, from a state in which these designs have the outputs that the
        history now gives them."""
        search, spec = self.search, self.problem.spec
        amendment = Amendment(spec, search.checkpoint(), history, designs)
        checkpoint = amendment.checkpoint(search.plan.population)
        self.trace.rows = self.trace.rows[amendment.still_hold(self.trace.rows[:, 1:])]
        self.search = type(search)(search.plan, self.settings, checkpoint, self.log, self.clock)
        self.save("running")
        self.log.write_corrections()  # after the run file, which counts for more if they differ

    def _write(self, record: Record, checkpoint: Checkpoint, *, goes_on: bool) -> None:
        from vede.storage.writing import write_run  # which imports h5py

        log, journal, noted, copy_of_log = self.log, self.log.journal, self.log.state(), None
        assert journal is not None
        log.before_writing()
        record.path, log_goes_on = journal.run_file, goes_on and log.kept_from is not None
        if log_goes_on and journal.size > SHORT_LOG and log.corrected is None:
            log.sync()
            noted.journal_bytes = journal.size
        elif log.kept_from is not None:
            later = noted.unclosed[np.isin(noted.unclosed.numbers, record.later)]
            finished = finished_in(log.spec, log.simulations)
            blocks = itertools.chain(log.closed(), [later])
            copy_of_log = (amended(log.spec, block, finished) for block in blocks)
        with saving(record.path):
            write_run(record.path, log.spec, record, checkpoint, noted, copy_of_log)
            if not log_goes_on:
                journal.remove()
            if log.has_success:
                self.predecessor.drop()

    def save_after_signal(self) -> str:
        """Returns a sentence for the user. The run must have a file."""
        if self.log.unchecked:
            return "Interrupted before the stored outputs were checked."
        saved = self.save("interrupted", is_intact=False).evaluations
        return f"Interrupted after {saved:,} evaluations, which are saved in {self.path}."

    def save_after_error(self, error: BaseException) -> None:
        """A start that has nothing to add leaves the files as it found them, so that the same
        command works once the problem is mended."""
        log = self.log
        if self._has_lost_files:
            return
        if log.unchecked:
            if isinstance(error, InputError):  # the check has failed
                log.unchecked.file.remove()
        elif log.journal and not (log.is_worth_keeping or self.start.journal):
            log.journal.remove()
            self.predecessor.restore()
        elif log.journal:
            self.search.forget_failures()  # the user may mend their cause
            with suppress(RunError):  # the first error is the one to report
                self.save("failed", is_intact=False)

    def take_late(self, finished: Sequence[Entry]) -> None:
        """Keeps what finished after the last checkpoint, while the job was ending."""
        is_ours = self.saved_counts[0] >= 0 and not self.predecessor.is_restored
        for each in finished if is_ours else ():
            with suppress(RunError):
                if isinstance(each, Evaluations):
                    self.log.append(each)
                else:
                    self.log.add_simulation(each)

    @property
    def _has_lost_files(self) -> bool:
        return self.lock is not None and self.lock.is_lost

    def _close_files(self) -> None:
        if not (self.log.unchecked or self._has_lost_files):
            self.predecessor.drop()
        self.log.close()


def _claim(problem: Problem, request: Request, stack: ExitStack) -> tuple[Path | None, Lock | None]:
    keywords = request.keywords
    resume, overwrite = bool(keywords.resume), bool(keywords.overwrite)
    if path := keywords.output:
        lock = claim(path, may_exist=resume or overwrite)
    elif request.default_output:
        name = problem.spec.name + ("-sweep" if isinstance(keywords.initial, Swept) else "")
        path, lock = claim_default(name, resume=resume, overwrite=overwrite)
    else:
        return None, None
    stack.callback(lock.release)
    return path, lock
