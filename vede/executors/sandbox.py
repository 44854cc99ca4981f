"""Evaluates in a child process, so that a hang or a crash costs one evaluation."""

import math
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import numpy as np

from vede.executors.children import Children
from vede.executors.parcel import CannotLoad, Parcel
from vede.executors.threads import Seat, set_by_user
from vede.external import folders
from vede.problems.array_outputs import with_rows
from vede.problems.current import Job
from vede.problems.evaluation import SLOW, Failure, Outcome, failure_of
from vede.problems.faults import EvaluationFailed
from vede.system.processes import ending, let_stop_signal_arrive

GRACE = 2.0  # seconds for a function's other ranks to return, once one has failed


class Sandbox:
    """Takes one job at a time. Call it as an `Evaluator`, or use `submit` and `poll`."""

    def __init__(self, parcel: Parcel, seat: Seat) -> None:
        self.parcel, self.seat = parcel, seat
        self.children: Children | None = None
        self.awaited: list[Connection] = []
        self.parts: deque[slice] = deque()  # rows of the job that are still to do
        self.deadline = math.inf
        self.folder: Path | None = None  # of the latest evaluation, if it has one

    def __call__(self, job: Job, seconds: float = math.inf) -> Outcome:
        self.submit(job, seconds)
        while (outcome := self.poll()) is None:
            wait_for([self], math.inf)
        return outcome

    def move_to(self, seat: Seat) -> None:
        """A process reads its limit on threads only when it starts."""
        if seat.threads != self.seat.threads and not set_by_user():
            self.close()
        self.seat = seat

    def start(self) -> Children:
        self.children = Children(self.parcel.ranks, self.seat)
        self.sent_problem = self.ready = False
        return self.children

    def submit(self, job: Job, seconds: float = math.inf) -> None:
        self.job, self.time_is_up_at = job, time.perf_counter() + seconds
        outputs = np.full((len(job.values), self.parcel.outputs), np.nan)
        self.outcome = Outcome(outputs, {}, 0.0)
        whole = slice(0, len(outputs))
        at_once = self.parcel.timeout is None and self.parcel.ranks == 1
        self.parts.extend([whole] if at_once else _singly(whole))
        self._send_part()

    def poll(self) -> Outcome | None:
        """Takes in what the children have sent; returns the outcome once the job is done."""
        while self.parts:
            if ready := [connection for connection in self.awaited if connection.poll()]:
                self._read(ready[0])
            elif time.perf_counter() >= self.deadline:
                self.close()
                if _ended_early(self.reply):  # the others were waiting for that rank
                    assert self.reply is not None
                    self._part_done(self.reply)
                else:
                    self._part_failed(f"timed out after {self.parcel.timeout:g} s")
            else:
                return None
        return self.outcome

    def _send_part(self) -> None:
        self.awaited = list((self.children or self.start()).connections)
        self.reply: Outcome | None = None
        if self.sent_problem:
            self.began, self.folder = time.perf_counter(), None
            self.deadline = self.began + (self.parcel.timeout or math.inf)
        for connection in self.awaited:
            with suppress(ConnectionError):  # reading will find out what became of the child
                if self.sent_problem:
                    left = self.time_is_up_at - self.began
                    connection.send((self.job[self.parts[0]], left, self.seat.slot))
                else:
                    connection.send(self.parcel)
        self.sent_problem = True

    def _read(self, connection: Connection) -> None:
        assert self.children is not None
        try:
            message = connection.recv()
        except (EOFError, OSError):
            status = self.close(after=1.0)
            let_stop_signal_arrive(status)
            if not self.ready:
                raise CannotLoad(f"a child process {ending(status)} loading the problem") from None
            self._part_failed(f"the process {ending(status)}")
            return
        if isinstance(message, Exception):
            raise message
        if isinstance(message, Path):
            self.folder = message
            return
        self.awaited.remove(connection)
        if message and not _ended_early(self.reply):
            if _ended_early(message) or connection is self.children.connections[0]:
                self.reply = message
            if _ended_early(message):
                self.deadline = min(self.deadline, time.perf_counter() + GRACE)
        if self.awaited:
            return
        if self.reply:
            self._part_done(self.reply)
        else:
            self.ready = True
            self._send_part()

    def _part_failed(self, cause: str) -> None:
        rows, seconds = self.parts[0], time.perf_counter() - self.began
        if rows.stop - rows.start == 1:
            failed = {0: Failure(cause)}
            if self.folder:
                failed[0] = failure_of(folders.explained(EvaluationFailed(cause), self.folder))
            self._part_done(Outcome(self.outcome.outputs[rows], failed, seconds, seconds >= SLOW))
        else:  # find the guilty points
            self.parts.extendleft(reversed(_singly(self.parts.popleft())))
            self._go_on(seconds)

    def _part_done(self, part: Outcome) -> None:
        first, outcome = self.parts.popleft().start, self.outcome
        end = first + len(part.outputs)
        outcome.outputs = with_rows(outcome.outputs, slice(first, end), part.outputs)
        outcome.slow = part.slow
        outcome.failures.update({first + i: failure for i, failure in part.failures.items()})
        if part.reports:
            reports = {first + i: found for i, found in part.reports.items()}
            outcome.reports = (outcome.reports or {}) | reports
        outcome.remarks, outcome.sources = part.remarks or outcome.remarks, part.sources
        unreadable = any(failure.unreadable for failure in part.failures.values())
        if not self.parts or part.slow or unreadable or time.perf_counter() >= self.time_is_up_at:
            self.parts.clear()
            outcome.outputs = outcome.outputs[:end]
        self._go_on(part.seconds)

    def _go_on(self, seconds: float) -> None:
        self.outcome.seconds += seconds
        self.deadline = math.inf
        if self.parts:
            self._send_part()

    def close(self, after: float | None = None) -> int:
        """Ends the child and all its descendants, and returns its exit status."""
        if (children := self.children) is None:
            return 0
        self.children, self.deadline = None, math.inf
        status = children.end((0 if self.parts else 1.0) if after is None else after)
        if self.folder:
            folders.drop_shortcut(self.folder)
        return status


def wait_for(sandboxes: list[Sandbox], timeout: float) -> None:
    """Returns when one of these busy sandboxes may have news, or after the timeout."""
    until_deadline = min(sandbox.deadline for sandbox in sandboxes) - time.perf_counter()
    connections = [connection for sandbox in sandboxes for connection in sandbox.awaited]
    wait(connections, max(0, min(timeout, until_deadline, 60)))


def _ended_early(outcome: Outcome | None) -> bool:
    return outcome is not None and bool(outcome.failures or outcome.stopped)


def _singly(rows: slice) -> list[slice]:
    return [slice(row, row + 1) for row in range(rows.start, rows.stop)]
