"""Decides when to write the run file, and what of the log goes into it."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, RunError
from vede.master.master import Master
from vede.master.summing import counted_later, sum_up
from vede.results.front import choose_front
from vede.storage.evaluations import Evaluations
from vede.storage.files import saving
from vede.storage.journal import Journal
from vede.storage.log import LogState
from vede.storage.record import Record
from vede.storage.writing import write_run

SHORTEST_INTERVAL = 1.0  # seconds between checkpoints
COST_SHARE = 0.01  # of the run's time, that checkpoints may take
HISTORY_FROM = 0.01  # seconds an evaluation, from which the history is kept by default
# A log up to this many bytes costs little to copy, and then the run file can be moved by itself.
SHORT_LOG = 2 * 2**20
TRACE_GROWTH = 1.5
TRACE_POINTS = 100


class Checkpointer:
    def __init__(
        self, master: Master, journal: Journal, trace: Floats, timing: Callable[[], Floats]
    ) -> None:
        self.master, self.log, self.timing = master, master.log, timing
        self.journal, self.path, self.trace = journal, journal.run_file, trace
        self.due = 0.0
        self.saved_counts = (-1, -1)

    def generation_closed(self, pace: float) -> None:
        settings, state = self.master.settings, self.master.state
        if settings["history"] is None:
            settings["history"] = pace >= HISTORY_FROM
            if not settings["history"]:
                self.log.kept_from = None
        due = not len(self.trace) or state.evaluations >= TRACE_GROWTH * self.trace[-1, 0]
        if due and state.archive.violation == 0:
            F = state.archive.contents()[0].F
            F = F[:: 1 + len(F) // (20 * TRACE_POINTS)]
            F = F[choose_front(F, TRACE_POINTS)]
            self.trace = np.vstack([self.trace, np.c_[np.full(len(F), state.evaluations), F]])

    def release(self) -> None:
        """Stored outputs can be relied on. Until now the run's files were left as they were."""
        if quarantine := self.log.quarantine:
            with saving(self.path):
                quarantine.release()
            self.log.quarantine = None
        self.save("running")

    def tick(self) -> None:
        if self.log.quarantine:
            return
        if perf_counter() >= self.due and self.saved_counts != (
            self.log.generation,
            self.log.count,
        ):
            self.save("running")
        if self.journal.sync_is_due:
            with saving(self.path):
                self.journal.sync()

    def save(self, stop_reason: str, *, goes_on: bool = False) -> Record:
        master, log, journal = self.master, self.log, self.journal
        log_goes_on = log.kept_from is not None and (goes_on or stop_reason == "running")
        leaves_log_out = log_goes_on and journal.size > SHORT_LOG
        if leaves_log_out:
            with saving(self.path):
                journal.sync()
        began, checkpoint = perf_counter(), master.state.checkpoint()
        record = sum_up(master, checkpoint, stop_reason, self.timing(), self.trace)
        record.path = self.path
        noted = LogState(log.token, log.unclosed(), log.failures, [], log.repeats, log.kept_from)
        noted.folders, copy_of_log = log.folders, None
        if leaves_log_out:
            noted.journal_bytes = journal.size
        elif log.kept_from is not None:
            copy_of_log = itertools.chain(log.closed(), [counted_later(master, stop_reason)])
        with saving(self.path):
            write_run(self.path, master.spec, record, checkpoint, noted, copy_of_log)
            if not log_goes_on:
                journal.remove()
        now = perf_counter()
        self.due = now + max(SHORTEST_INTERVAL, (now - began) / COST_SHARE)
        self.saved_counts = log.generation, log.count
        return record

    def save_after_signal(self) -> str:
        """Returns a sentence for the user."""
        if self.log.quarantine:
            return "Interrupted before the stored outputs were checked."
        saved = self.save("interrupted").evaluations
        return f"Interrupted after {saved:,} evaluations, which are saved in {self.path}."

    def save_after_error(self, error: BaseException) -> None:
        if quarantine := self.log.quarantine:
            if isinstance(error, InputError):  # the check has failed
                quarantine.file.remove()
            return
        self.master.forget_open_failures()  # the user may mend their cause
        with suppress(RunError):  # the first error is the one to report
            if self.log.has_success:
                self.save("failed")
            else:  # so that the same command works once the problem is mended
                self.journal.remove()
                self.path.unlink(missing_ok=True)

    def take_late(self, evaluations: Evaluations | None) -> None:
        """Keeps an evaluation that finished after the last checkpoint, while the job was ending."""
        if evaluations and not (evaluations.failures or self.log.quarantine) and self.path.exists():
            with suppress(RunError):
                self.log.append(evaluations)

    def close(self) -> None:
        if quarantine := self.log.quarantine:
            quarantine.file.close()
            if self.journal.is_copy:  # so that a refusal leaves nothing behind
                self.journal.remove()
        self.journal.close()
