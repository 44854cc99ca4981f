"""Evaluates on a user's `concurrent.futures.Executor`."""

import queue
import socket
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from vede.errors import InputError, RunError
from vede.executors import threads
from vede.executors.executor import Executor, Finished
from vede.executors.remote import hosting
from vede.executors.remote.hosting import Order, Shipment
from vede.executors.signals import Signals
from vede.problems.current import Job
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem
from vede.system.forks import undo_in_forks


def _beacon_of(run: str) -> str:
    """Returns the name that the master holds on its host, for as long as the run goes on."""
    return f"\0vede-{run}"


def _goes_on(run: str) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return not probe.connect_ex(_beacon_of(run))


def _evaluate(order: Order) -> Outcome | None:
    """On a worker. One on another host sees no beacon, and so cannot tell when the run ends."""
    return hosting.evaluate(order, partial(_goes_on, order.run) if _goes_on(order.run) else None)


def is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "scatter")


def size_of(executor: Any) -> int:
    """Returns how many calls it runs at once. A Dask cluster may have no workers yet."""
    if is_dask(executor):
        return int(sum(executor.nthreads().values()))
    if size := getattr(executor, "_max_workers", 0) or getattr(executor, "num_workers", 0):
        return int(size)
    raise InputError("give workers too: how many evaluations to keep in flight on the executor")


class FuturesExecutor(Executor):
    """A worker here is a place for one evaluation in flight, wherever the executor runs it."""

    hosts_islands = False

    def __init__(self, problem: Problem, executor: Any, workers: int, signals: Signals) -> None:
        self.executor, self.signals, self.shipment = executor, signals, Shipment(problem)
        self.workers = list(range(1, workers + 1))
        self.threads = max(1, len(threads.own_cores().numbers) // (workers * problem.ranks))
        self.running: dict[int, tuple[Order, Any]] = {}  # with its future
        self.finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        self.beacon = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.beacon.bind(_beacon_of(self.shipment.run))
        self.forget_forks = undo_in_forks(self.beacon.close)

    def submit(self, worker: int, job: Job) -> None:
        self._start(worker, self.shipment.order(job, self.threads, isolates=False))

    def _start(self, worker: int, order: Order) -> None:
        try:
            future = self.executor.submit(_evaluate, order)
        except Exception as error:
            raise broken(error) from None
        self.running[worker] = order, future
        future.add_done_callback(lambda _: self.finished.put(worker))

    def cancel(self, worker: int) -> None:
        """One that has begun ends with the beacon."""
        with suppress(Exception):
            self.running[worker][1].cancel()

    def poll(self, timeout: float, quiet: float) -> Finished | None:
        try:
            worker = self.finished.get(timeout=timeout)
        except queue.Empty:
            return None
        order, future = self.running.pop(worker)
        try:
            outcome = future.result()
        except (InputError, RunError):
            raise
        except BaseException as error:
            self.signals.check()  # a signal to the whole job may be what ended it
            raise broken(error) from None
        if outcome is None:
            self._start(worker, order._replace(parcel=self.shipment.parcel))
            return None
        return Finished(worker, outcome)

    def close(self) -> None:
        self.forget_forks()
        self.beacon.close()
        self.shipment.close()


def broken(error: BaseException) -> RunError:
    hint = " If the function crashed it, set isolate=True." * isinstance(error, BrokenExecutor)
    return RunError(f"the executor failed: {type(error).__name__}: {error}{hint}")
