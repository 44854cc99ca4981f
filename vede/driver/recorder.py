"""Keeps a run's file, journal and history up to date."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import numpy as np

from vede.arrays import Floats
from vede.driver.resuming import Origin, stored_form
from vede.errors import RunError
from vede.islands.front import choose_front
from vede.islands.master import Master
from vede.islands.record import Evaluation, Record
from vede.islands.summing import points_of
from vede.kernels import Points, joined
from vede.store.files import saving
from vede.store.history import History
from vede.store.journal import Journal
from vede.store.reading import read_history
from vede.store.writing import write_run

SHORTEST_INTERVAL = 1.0  # seconds between checkpoints
COST_SHARE = 0.01  # of the run's time, that checkpoints may take
JOURNAL_FROM = 1e-4  # seconds an evaluation; below, repeating it costs less than writing it
HISTORY_FROM = 0.01  # seconds an evaluation, from which the history is kept by default
TRACE_GROWTH = 1.5
TRACE_POINTS = 100

Summer = Callable[[str], tuple[Record, Origin, list[Evaluation]]]


class Recorder:
    def __init__(self, path: Path, master: Master, origin: Origin, sum_up: Summer) -> None:
        self.path, self.master, self.origin, self.sum_up = path, master, origin, sum_up
        self.settings = origin.settings
        self.journal = Journal(path, origin.token)
        self.due, self.changed = 0.0, False
        self.history, self.history_is_whole = None, True
        if self.settings["history"] is not False:
            with saving(path):
                self.history = History(path.parent, master.signature)
                for rows in read_history(path) if master.generation else ():
                    self.history.append(rows[rows[:, 0] < master.evaluations])

    def evaluated(self, evaluations: list[Evaluation]) -> None:
        self.changed = True
        if evaluations[0].seconds >= JOURNAL_FROM:
            with saving(self.path):
                self.journal.append(evaluations)

    def generation_closed(self, evaluated: list[Points], pace: float) -> None:
        master, plan = self.master, self.master.plan
        self.changed = True
        if self.settings["history"] is None:
            self.settings["history"] = pace >= HISTORY_FROM
        if self.history and self.settings["history"]:
            first = master.evaluations - plan.population
            numbers = np.concatenate(
                [
                    np.arange(first + i, master.evaluations, plan.islands)
                    for i in range(plan.islands)
                ]
            )
            self.history_is_whole = False
            with saving(self.path):
                self.history.append(self.history.rows_of(numbers, joined(evaluated)))
            self.history_is_whole = True
        trace = self.origin.trace
        due = not len(trace) or master.evaluations >= TRACE_GROWTH * trace[-1, 0]
        if due and master.archive.violation == 0:
            self.origin.trace = np.vstack([trace, self._front_now()])

    def _front_now(self) -> Floats:
        F = self.master.archive.contents()[0].F
        F = F[:: 1 + len(F) // (20 * TRACE_POINTS)]
        F = F[choose_front(F, TRACE_POINTS)]
        return np.column_stack([np.full(len(F), self.master.evaluations), F])

    def tick(self) -> None:
        if self.changed and perf_counter() >= self.due:
            self.save("running")
        if self.journal.unsynced:
            with saving(self.path):
                self.journal.sync_if_due()

    def save(self, stop_reason: str) -> Record:
        if not self.history_is_whole:
            raise RunError("a checkpoint now would leave a gap in the history")
        began = perf_counter()
        record, origin, later = self.sum_up(stop_reason)
        signature = self.master.signature
        history = self.history if self.settings["history"] is not False else None
        numbers = np.array([evaluation.number for evaluation in later], dtype=np.intp)
        later_rows = (
            history.rows_of(numbers, points_of(signature, later)) if history else np.empty(0)
        )
        stored = stored_form(origin, archive_in_file=not later)
        with saving(self.path):
            write_run(self.path, signature, record, stored, history, later_rows)
            self.journal.clear()
        now = perf_counter()
        self.due = now + max(SHORTEST_INTERVAL, (now - began) / COST_SHARE)
        self.changed = False
        return record

    def discard(self) -> None:
        self.journal.clear()
        self.path.unlink(missing_ok=True)

    def close(self) -> None:
        self.journal.close()
        if self.history:
            with suppress(OSError):  # rows that a full disk refused
                self.history.file.close()
