"""Evaluates on a user's `concurrent.futures.Executor` or Dask `Client`."""

import errno
import os
import pickle
import queue
import socket
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from itertools import count
from typing import Any

import numpy as np

from vede.errors import InputError, RunError
from vede.executors.executor import Finished
from vede.executors.local import evaluator_for
from vede.executors.signals import Signals
from vede.loading import as_problem
from vede.problems.current import Job
from vede.problems.evaluation import Failure, Outcome, users_traceback
from vede.problems.problem import Problem

RUNS_REMEMBERED = 8  # by a process of the executor, which is not told when one ends


class _Hosted:
    """A run's problem in one process, with an evaluator for each thread that is at work."""

    def __init__(self, problem: Problem, *, is_master: bool = False) -> None:
        self.problem, self.is_master, self.pid = problem, is_master, os.getpid()
        self.idle: list[Any] = []
        self.stack = ExitStack()

    def evaluate(self, job: Job, slot: int) -> Outcome:
        try:
            evaluator = self.idle.pop()
        except IndexError:
            evaluator = self.stack.enter_context(evaluator_for(self.problem, in_thread=True))
        evaluator.slot = slot
        outcome: Outcome = evaluator(job)
        self.idle.append(evaluator)
        return outcome


_hosted: dict[str, _Hosted] = {}  # by run
_loading = threading.Lock()


@contextmanager
def _slot(run: str) -> Iterator[int]:
    """The lowest that is free on this host. A socket's name is freed however its process ends."""
    with socket.socket(socket.AF_UNIX) as claim:
        for slot in count():
            try:
                claim.bind(f"\0vede-{run}-{slot}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
            else:
                yield slot
                return


def evaluate(run: str, job: Job, pickled: bytes | None) -> Outcome | None:
    """On a worker. None says that it does not have the problem yet."""
    with _loading:
        if (hosted := _hosted.get(run)) and hosted.pid != os.getpid():  # a fork of the master
            hosted = _hosted[run] = _Hosted(hosted.problem)
        elif hosted is None:
            if pickled is None:
                return None
            try:
                hosted = _hosted[run] = _Hosted(as_problem(pickle.loads(pickled)))
            except Exception as error:
                reason = users_traceback(error)
                raise RunError(f"a worker could not load the problem:\n{reason}") from None
            others = [name for name, each in _hosted.items() if not each.is_master]
            for name in others[:-RUNS_REMEMBERED]:
                _hosted.pop(name).stack.close()
    with _slot(run) as slot:
        return hosted.evaluate(job, slot)


def size_of(executor: Any) -> int:
    """How many jobs it runs at once."""
    threads = sum(executor.nthreads().values()) if _is_dask(executor) else 0
    if size := threads or getattr(executor, "_max_workers", 0):
        return int(size)
    raise InputError("give workers too: how many evaluations to keep in flight on the executor")


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "scatter")


class FuturesExecutor:
    """A worker here is a place for one evaluation in flight, wherever the executor runs it."""

    hosts_islands = False

    def __init__(self, problem: Problem, executor: Any, workers: int, signals: Signals) -> None:
        self.problem, self.signals, self.run = problem, signals, uuid.uuid4().hex
        self.start = partial(executor.submit, pure=False) if _is_dask(executor) else executor.submit
        self.workers = list(range(1, workers + 1))
        self.running: dict[int, tuple[Job, Any]] = {}  # with its future
        self.finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        _hosted[self.run] = _Hosted(problem, is_master=True)  # for threads of this process

    @cached_property
    def pickled(self) -> bytes:
        from vede.executors.sandbox import pickled_problem

        return pickled_problem(self.problem)

    def submit(self, worker: int, job: Job, pickled: bytes | None = None) -> None:
        try:
            future = self.start(evaluate, self.run, job, pickled)
        except Exception as error:
            raise _broken(error) from None
        self.running[worker] = job, future
        future.add_done_callback(lambda _: self.finished.put(worker))

    def cancel(self, worker: int) -> None:
        with suppress(Exception):
            self.running[worker][1].cancel()

    def poll(self, timeout: float, quiet: float) -> Finished | None:
        try:
            worker = self.finished.get(timeout=timeout)
        except queue.Empty:
            return None
        job, future = self.running.pop(worker)
        try:
            outcome = future.result()
        except (InputError, RunError):
            raise
        except BaseException as error:
            self.signals.check()  # a signal to the whole job may be what ended it
            if type(error).__name__ != "KilledWorker":
                raise _broken(error) from None
            if len(job.values) > 1:  # find the point that is to blame
                self.submit(worker, job[:1])
                return None
            failure = Failure("its Dask workers died", "isolate=True would keep them alive.")
            outcome = Outcome(np.full((1, len(self.problem.spec.outputs)), np.nan), {0: failure}, 0)
        if outcome is None:
            self.submit(worker, job, self.pickled)
            return None
        return Finished(worker, outcome)

    def close(self) -> None:
        _hosted.pop(self.run).stack.close()


def _broken(error: BaseException) -> RunError:
    hint = " If the function crashed it, set isolate=True." * isinstance(error, BrokenExecutor)
    return RunError(f"the executor failed: {type(error).__name__}: {error}{hint}")
