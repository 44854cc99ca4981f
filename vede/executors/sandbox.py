"""Evaluates in a child process, so that a hang or a crash costs one evaluation."""

import json
import math
import signal
import socket
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

import cloudpickle
import numpy as np

from vede.errors import InputError, RunError
from vede.external import folders
from vede.problems.current import Task
from vede.problems.evaluation import SLOW, Failure, Outcome, failure_of
from vede.problems.problem import Problem
from vede.problems.returns import EvaluationFailed
from vede.processes import child_environment, ending, let_stop_signal_arrive

_KEEPER = str(Path(__file__).with_name("keeper.py"))
_BOOT = (
    "import json, sys; place, sys.path[:], sys.argv[:] = json.loads(sys.argv[1]); "
    "from vede.executors.child import serve; serve(*place)"
)


def pickled_problem(problem: Problem) -> bytes:
    """What a child needs to get the problem: where to load it from, or the problem itself."""
    try:
        return bytes(cloudpickle.dumps(problem.origin or problem))
    except Exception as error:
        raise InputError(
            f"`timeout` and `workers` evaluate in child processes, but the problem cannot be sent "
            f"to one ({error}). Put it in a file and give it as 'file.py:name'."
        ) from None


class Sandbox:
    """Takes one task at a time. Call it as an `Evaluator`, or use `submit` and `poll`."""

    def __init__(
        self, problem: Problem, pickled: bytes, slot: int, threads: int | None = None
    ) -> None:
        self.problem, self.pickled, self.slot, self.threads = problem, pickled, slot, threads
        self.keeper: subprocess.Popen[bytes] | None = None
        self.parts: deque[slice] = deque()  # rows of the task that are still to do
        self.deadline = math.inf
        self.folder: Path | None = None  # of the latest evaluation, if it has one

    def __call__(self, task: Task, seconds: float = math.inf) -> Outcome:
        self.submit(task, seconds)
        while (outcome := self.poll()) is None:
            wait_for([self], math.inf)
        return outcome

    def start(self) -> None:
        (ours, theirs), (self.lifeline, far_end) = socket.socketpair(), socket.socketpair()
        descriptors = [far_end.fileno(), theirs.fileno()]
        settings = json.dumps([[theirs.fileno(), self.slot], list(map(str, sys.path)), sys.argv])
        # Popen uses vfork and exec. A real fork would copy memory that MPI's network has pinned.
        with theirs, far_end:
            self.keeper = subprocess.Popen(
                [
                    *(sys.executable, "-I", "-S", _KEEPER, *map(str, descriptors)),
                    *(sys.executable, "-P", "-c", _BOOT, settings),
                ],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=child_environment(self.threads),
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())
        self.sent_problem = self.ready = False

    def submit(self, task: Task, seconds: float = math.inf) -> None:
        self.task, self.time_is_up_at = task, time.perf_counter() + seconds
        outputs = np.full((len(task.values), len(self.problem.spec.outputs)), np.nan)
        self.outcome = Outcome(outputs, {}, 0.0)
        whole = slice(0, len(outputs))
        self.parts.extend([whole] if self.problem.timeout is None else _singly(whole))
        self._send_part()

    def poll(self) -> Outcome | None:
        """Takes in what the child has sent; returns the outcome once the task is done."""
        while self.parts:
            if self.connection.poll():
                self._read()
            elif time.perf_counter() >= self.deadline:
                self.close()
                self._part_failed(f"timed out after {self.problem.timeout:g} s")
            else:
                return None
        return self.outcome

    def _send_part(self) -> None:
        if self.keeper is None:
            self.start()
        with suppress(ConnectionError):  # reading will find out what became of the child
            if not self.sent_problem:
                self.sent_problem = True
                self.connection.send_bytes(self.pickled)
            elif self.ready:
                self.began, self.folder = time.perf_counter(), None
                self.deadline = self.began + (self.problem.timeout or math.inf)
                self.connection.send((self.task[self.parts[0]], self.time_is_up_at - self.began))

    def _read(self) -> None:
        try:
            message = self.connection.recv()
        except (EOFError, OSError):
            status = self.close(after=1.0)
            let_stop_signal_arrive(status)
            if not self.ready:
                raise RunError(f"a child process {ending(status)} loading the problem") from None
            self._part_failed(f"the process {ending(status)}")
            return
        if isinstance(message, Exception):
            raise message
        if isinstance(message, Path):
            self.folder = message
        elif message is None:
            self.ready = True
            self._send_part()
        else:
            self._part_done(message)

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
        outcome.outputs[first:end], outcome.slow = part.outputs, part.slow
        outcome.failures.update({first + i: failure for i, failure in part.failures.items()})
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
        if self.keeper is None:
            return 0
        self.connection.close()
        # An idle child gets a moment to run its exit handlers.
        wait([self.lifeline], (0 if self.parts else 1.0) if after is None else after)
        with self.lifeline, suppress(OSError):
            self.lifeline.shutdown(socket.SHUT_WR)
            self.keeper.wait()
            self.keeper, self.deadline = None, math.inf
            if self.folder:
                folders.drop_shortcut(self.folder)
            with suppress(ValueError):
                return int(self.lifeline.recv(32))
        return -signal.SIGKILL


def wait_for(sandboxes: list[Sandbox], timeout: float) -> None:
    """Returns when one of these busy sandboxes may have news, or after the timeout."""
    until_deadline = min(sandbox.deadline for sandbox in sandboxes) - time.perf_counter()
    wait([sandbox.connection for sandbox in sandboxes], max(0, min(timeout, until_deadline, 60)))


def _singly(rows: slice) -> list[slice]:
    return [slice(row, row + 1) for row in range(rows.start, rows.stop)]
