"""Executors without MPI: this process alone, or its children."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from vede.executors import threads
from vede.executors.executor import Executor, Finished
from vede.executors.signals import Signals
from vede.executors.threads import Seat
from vede.problems.current import Job
from vede.problems.evaluation import Evaluator, LocalEvaluator
from vede.problems.problem import Problem


@contextmanager
def evaluator_for(problem: Problem, seat: Seat | None = None) -> Iterator[Evaluator]:
    seat = seat or Seat()
    if not problem.isolated:
        evaluate = LocalEvaluator(problem, seat.slot)
        with evaluate.crash_report:
            yield evaluate
        return
    from vede.executors.parcel import Parcel
    from vede.executors.sandbox import Sandbox

    sandbox = Sandbox(Parcel.of(problem), seat)
    try:
        yield sandbox
    finally:
        sandbox.close()


class SerialExecutor(Executor):
    """This process is worker 0, and has `worker` handle a job whenever the master waits."""

    hosts_islands = True

    def __init__(self, worker: Any, signals: Signals) -> None:
        self.worker, self.signals = worker, signals
        self.workers = [0]
        self.jobs: deque[Any] = deque()

    def submit(self, worker: int, job: Any) -> None:
        self.jobs.append(job)

    def cancel(self, worker: int) -> None:
        self.jobs.clear()

    def poll(self, timeout: float, quiet: float) -> Finished:
        return Finished(0, self.signals.interruptible(self.worker.handle, self.jobs.popleft()))


class ProcessExecutor(Executor):
    """The workers, from 1 on, are child processes. `stack` closes them."""

    hosts_islands = False

    def __init__(self, problem: Problem, workers: int, signals: Signals, stack: ExitStack) -> None:
        from vede.executors.parcel import Parcel
        from vede.executors.sandbox import Sandbox

        seats = threads.seats([threads.own_cores()] * workers * problem.ranks, problem.ranks)
        parcel = Parcel.of(problem)
        self.signals = signals
        self.workers = list(range(1, workers + 1))
        self.sandboxes = {1 + seat.slot: Sandbox(parcel, seat) for seat in seats.values()}
        self.busy: dict[int, Sandbox] = {}
        for sandbox in self.sandboxes.values():
            sandbox.start()
            stack.callback(sandbox.close)

    def submit(self, worker: int, job: Job) -> None:
        self.busy[worker] = self.sandboxes[worker]
        self.busy[worker].submit(job)

    def cancel(self, worker: int) -> None:
        if sandbox := self.busy.pop(worker, None):
            sandbox.close()

    def poll(self, timeout: float, quiet: float) -> Finished | None:
        from vede.executors.sandbox import wait_for

        wait_for(list(self.busy.values()), timeout)
        for worker, sandbox in self.busy.items():
            outcome = sandbox.poll()
            self.signals.check()  # a signal to the whole job may be what ended that child
            if outcome:
                del self.busy[worker]
                return Finished(worker, outcome)
        return None
