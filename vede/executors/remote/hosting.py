"""The worker's side: holds a run's problem, evaluates, and ends all that when the run is gone."""

import ctypes
import math
import os
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from time import time_ns
from typing import NamedTuple

from vede.executors import threads
from vede.executors.parcel import Parcel, checksums_of
from vede.executors.remote.slots import free_slot
from vede.executors.sandbox import Sandbox, wait_for
from vede.executors.threads import Seat
from vede.problems.current import Job
from vede.problems.evaluation import LocalEvaluator, Outcome
from vede.problems.problem import Problem
from vede.system.processes import children_of, end_with_descendants

LOOK_SECONDS = 0.1  # between looks at whether the run goes on
RUNS_REMEMBERED = 8  # by a process that cannot tell when they end
PATIENCE = 3.0  # seconds for the evaluations of an ended run to give up


class Order(NamedTuple):
    """A job, with all that a worker must know of its run."""

    run: str
    job: Job
    threads: int
    isolates: bool
    is_dedicated: bool = False  # whether the process serves only this run, and so keeps its slot
    parcel: Parcel | None = None  # once the worker has asked for it


class Abandoned(BaseException):
    """The worker found that its run was gone. No Exception, so that users' handlers let it pass."""


class _Hosted:
    """A run in one process, with an evaluator for each thread that is at work."""

    def __init__(self, run: str, pack: Callable[[], Parcel], problem: Problem | None) -> None:
        self.run, self.pack, self.problem = run, pack, problem
        self.sandboxes, self.evaluators = list[Sandbox](), list[LocalEvaluator]()  # the idle ones
        self.claims, self.slot = ExitStack(), -1
        self.is_over = threading.Event()
        self.lock = threading.Lock()  # guards the next two; `Abandoned` cannot leave it held
        self.busy = 0
        self.in_function: dict[threading.Thread, set[int]] = {}  # with their earlier children
        self.changed = threading.Condition(self.lock)

    def evaluate(self, order: Order) -> Outcome:
        with self.lock:
            self.busy += 1
        try:
            with ExitStack() as claims:
                if (slot := self.slot) < 0 and order.is_dedicated:
                    slot = self.slot = self.claims.enter_context(free_slot(self.run))
                elif slot < 0:
                    slot = claims.enter_context(free_slot(self.run))
                way = self._in_sandbox if order.isolates else self._in_this_thread
                outcome = way(order.job, Seat(slot, order.threads))
            self._check()  # its end may be what made it fail
            return outcome
        finally:
            with self.lock:
                self.busy -= 1
                self.changed.notify_all()

    def _check(self) -> None:
        if self.is_over.is_set():
            raise Abandoned

    def _in_sandbox(self, job: Job, seat: Seat) -> Outcome:
        self._check()
        try:
            sandbox = self.sandboxes.pop()
        except IndexError:
            sandbox = Sandbox(self.pack(), seat)
        try:
            sandbox.move_to(seat)
            sandbox.submit(job)
            while (outcome := sandbox.poll()) is None:
                wait_for([sandbox], LOOK_SECONDS)
                self._check()
        except BaseException:
            sandbox.close()
            raise
        self.sandboxes.append(sandbox)
        return outcome

    def _in_this_thread(self, job: Job, seat: Seat) -> Outcome:
        with _loading:
            self.problem = self.problem or self.pack().opened("a worker")
        try:
            evaluator = self.evaluators.pop()
        except IndexError:
            evaluator = LocalEvaluator(self.problem)
        evaluator.slot, thread = seat.slot, threading.current_thread()
        # A limit holds for a whole process, so it is set only in one that does nothing else.
        is_alone = thread is threading.main_thread()
        with threads.limited(seat.threads if is_alone else None), _woken(is_alone):
            with self.lock:
                self._check()
                self.in_function[thread] = children_of(thread)
            try:
                outcome = evaluator(job, math.inf)
            finally:
                with self.lock:
                    self.in_function.pop(thread, None)
        self.evaluators.append(evaluator)
        return outcome

    def watch(self, goes_on: Callable[[], bool]) -> None:
        while not self.is_over.wait(LOOK_SECONDS):
            if not goes_on():
                self.end()

    def end(self) -> None:
        """A function stops at its next line of Python, and the programs that it started at once."""
        with self.lock:
            self.is_over.set()
            while self.in_function:
                thread, earlier = self.in_function.popitem()
                started = children_of(thread) - earlier
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread.ident or 0), ctypes.py_object(Abandoned)
                )
                end_with_descendants(started)
                if thread is threading.main_thread():
                    signal.pthread_kill(thread.ident or 0, signal.SIGURG)
            self.changed.wait_for(lambda: not self.busy, PATIENCE)
        with suppress(IndexError):
            while True:
                self.sandboxes.pop().close()
        self.claims.close()
        if _hosted.get(self.run) is self:
            _hosted.pop(self.run, None)


@contextmanager
def _woken(is_main: bool) -> Iterator[None]:
    """Lets SIGURG wake the main thread from a call that blocks."""
    previous = signal.signal(signal.SIGURG, lambda *_: None) if is_main else None
    try:
        yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGURG, previous)


_hosted: dict[str, _Hosted] = {}  # by run
_shipments: dict[str, "Shipment"] = {}  # of the runs whose master is this process, or forked it
_loading = threading.Lock()
os.register_at_fork(after_in_child=_hosted.clear)  # their sandboxes and threads are the parent's


def evaluate(order: Order, goes_on: Callable[[], bool] | None) -> Outcome | None:
    """Returns None to ask for the parcel. `goes_on` says whether the run does, if that is known."""
    shipment = _shipments.get(order.run)
    if shipment and shipment.pid == os.getpid():  # no thread of the master is lost by its own fault
        order, goes_on = order._replace(isolates=shipment.problem.isolated), None
    with _loading:
        if (hosted := _hosted.get(order.run)) is None or hosted.is_over.is_set():
            if shipment:
                hosted = _Hosted(order.run, lambda: shipment.parcel, shipment.problem)
            elif parcel := order.parcel:
                hosted = _Hosted(order.run, lambda: parcel, None)
            else:
                return None
            _hosted[order.run] = hosted
            if goes_on:
                threading.Thread(target=hosted.watch, args=[goes_on], daemon=True).start()
            for old in list(_hosted.values())[:-RUNS_REMEMBERED]:
                if not (old.busy or old.run in _shipments):
                    old.end()
    return hosted.evaluate(order)


def end_all() -> None:
    for hosted in list(_hosted.values()):
        hosted.end()


class Shipment:
    """The master's side. Its own threads and forks get the problem as it is, with no pickling."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.run, self.checksums = problem, uuid.uuid4().hex, checksums_of(problem)
        self.pid, self.handed_out = os.getpid(), 0
        _shipments[self.run] = self

    @cached_property
    def parcel(self) -> Parcel:
        return Parcel.of(self.problem, self.checksums)

    def order(self, job: Job, threads: int, *, isolates: bool, is_dedicated: bool = False) -> Order:
        self.handed_out = max(self.handed_out + 1, time_ns() // 10**6)
        job = replace(job, handed_out=self.handed_out)
        return Order(self.run, job, threads, isolates or self.problem.isolated, is_dedicated)

    def close(self) -> None:
        del _shipments[self.run]
        if hosted := _hosted.get(self.run):
            hosted.end()
