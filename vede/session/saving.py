"""Decides when to write the run file, and what of the log goes into it."""

import itertools
from contextlib import suppress

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, RunError
from vede.results.front import choose_front
from vede.search.state import RunState
from vede.search.timing import Clock
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.log import EvaluationLog
from vede.storage.output import Predecessor
from vede.storage.record import Record
from vede.storage.writing import write_run

SHORTEST_INTERVAL = 1.0  # seconds between checkpoints
COST_SHARE = 0.01  # of the run's time, that checkpoints may take
HISTORY_FROM = 0.01  # seconds an evaluation, from which the history is kept by default
# A log up to this many bytes costs little to copy, and then the run file can be moved by itself.
SHORT_LOG = 2 * 2**20
TRACE_GROWTH = 1.5
TRACE_POINTS = 100


class Saver:
    def __init__(self, log: EvaluationLog, clock: Clock, trace: Floats, *, is_new: bool) -> None:
        assert log.journal is not None
        self.log, self.journal, self.path = log, log.journal, log.journal.run_file
        self.now, self.trace, self.is_new = clock.now, trace, is_new
        self.predecessor = Predecessor(self.path)
        self.due, self.saved_counts = 0.0, (-1, -1)

    def take_over(self) -> None:
        """The run's files are about to change for the first time."""
        with saving(self.path):
            if self.is_new:
                self.predecessor.keep()
            self.log.trust()

    def decide_history(self, pace: float) -> bool:
        if pace < HISTORY_FROM:
            self.log.keep_no_history()
        return pace >= HISTORY_FROM

    @property
    def next_trace(self) -> float:
        """The evaluations after which the front is next noted."""
        return TRACE_GROWTH * self.trace[-1, 0] if len(self.trace) else 0

    def extend_trace(self, state: RunState) -> None:
        if state.evaluations >= self.next_trace and state.archive.violation == 0:
            F = state.archive.contents()[0].F
            F = F[:: 1 + len(F) // (20 * TRACE_POINTS)]
            F = F[choose_front(F, TRACE_POINTS)]
            self.trace = np.vstack([self.trace, np.c_[np.full(len(F), state.evaluations), F]])

    def is_due(self) -> bool:
        """Says whether to write a checkpoint now, and keeps the journal on the disk meanwhile."""
        log = self.log
        if log.unchecked:
            return False
        if self.journal.sync_is_due:
            self.sync()
        return self.now() >= self.due and self.saved_counts != (log.generation, log.count)

    def sync(self) -> None:
        with saving(self.path):
            self.journal.sync()

    def write(self, record: Record, checkpoint: Checkpoint, began: float, *, goes_on: bool) -> None:
        """`began` is when the work on this checkpoint began."""
        log, journal, noted, copy_of_log = self.log, self.journal, self.log.state(), None
        record.path, log_goes_on = self.path, goes_on and log.kept_from is not None
        if log_goes_on and journal.size > SHORT_LOG:
            self.sync()
            noted.journal_bytes = journal.size
        elif log.kept_from is not None:
            later = noted.unclosed[np.isin(noted.unclosed.numbers, record.later)]
            copy_of_log = itertools.chain(log.closed(), [later])
        with saving(self.path):
            write_run(self.path, log.spec, record, checkpoint, noted, copy_of_log)
            if not log_goes_on:
                journal.remove()
            if log.has_success:
                self.predecessor.drop()
        now = self.now()
        self.due = now + max(SHORTEST_INTERVAL, (now - began) / COST_SHARE)
        self.saved_counts = log.generation, log.count

    def undo_if_empty(self, error: BaseException) -> bool:
        """After an error, leaves the files as this start found them if it has nothing to add. The
        same command then works once the problem is mended. Returns whether it did."""
        if unchecked := self.log.unchecked:
            if isinstance(error, InputError):  # the check has failed
                unchecked.file.remove()
            return True
        if self.log.has_success or not self.is_new:
            return False
        self.journal.remove()
        self.predecessor.restore()
        return True

    def take_late(self, evaluations: Evaluations | None) -> None:
        """Keeps an evaluation that finished after the last checkpoint, while the job was ending."""
        is_ours = self.saved_counts[0] >= 0 and not self.predecessor.is_restored
        if evaluations and not evaluations.failures and is_ours:
            with suppress(RunError):
                self.log.append(evaluations)

    def close(self) -> None:
        if unchecked := self.log.unchecked:
            unchecked.file.close()
            if self.journal.is_copy:  # so that a refusal leaves nothing behind
                self.journal.remove()
        else:
            self.predecessor.drop()
        self.journal.close()
