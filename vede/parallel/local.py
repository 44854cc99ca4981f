"""Crews without MPI: the islands share this process, and evaluate in it or in its children."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from vede.islands.host import Host
from vede.islands.messages import Task, ToHost, ToMaster
from vede.parallel import threads
from vede.parallel.signals import Signals
from vede.problems.evaluation import Evaluator, evaluate
from vede.problems.problem import Problem

if TYPE_CHECKING:
    pass


@contextmanager
def evaluator_for(problem: Problem) -> Iterator[Evaluator]:
    if not problem.isolated:
        yield partial(evaluate, problem)
        return
    from vede.parallel.sandbox import Sandbox, parcel_of

    sandbox = Sandbox(problem, parcel_of(problem))
    try:
        yield sandbox
    finally:
        sandbox.close()


class LocalCrew:
    """Rank 0 does everything, a message at a time, whenever the master waits."""

    def __init__(self, host: Host, signals: Signals) -> None:
        self.host, self.signals = host, signals
        self.hosts, self.evaluators = [0] * len(host.islands), [0]
        self.inbox: deque[ToHost] = deque()

    def send(self, rank: int, message: ToHost) -> None:
        self.inbox.append(message)

    def receive(self, timeout: float, quiet: float) -> tuple[int, ToMaster] | None:
        outbox = self.host.outbox
        while self.inbox and not outbox:
            self.signals.interruptible(self.host.handle, self.inbox.popleft())
        return (0, outbox.popleft()) if outbox else None


class WorkerCrew(LocalCrew):
    """Ranks from 1 on are child processes, which only evaluate."""

    def __init__(
        self, host: Host, signals: Signals, problem: Problem, workers: int, stack: ExitStack
    ) -> None:
        from vede.parallel.sandbox import Sandbox, parcel_of

        super().__init__(host, signals)
        share = None if threads.set_by_user() else threads.shares([threads.own_seat()] * workers)[0]
        parcel = parcel_of(problem)
        self.evaluators = list(range(1, workers + 1))
        self.sandboxes = {rank: Sandbox(problem, parcel, share) for rank in self.evaluators}
        self.busy: dict[int, Sandbox] = {}
        for sandbox in self.sandboxes.values():
            sandbox.start()
            stack.callback(sandbox.close)

    def send(self, rank: int, message: ToHost) -> None:
        if isinstance(message, Task):
            self.busy[rank] = self.sandboxes[rank]
            self.busy[rank].submit(message.values)
        else:
            super().send(rank, message)

    def receive(self, timeout: float, quiet: float) -> tuple[int, ToMaster] | None:
        from vede.parallel.sandbox import wait_for

        received = super().receive(timeout, quiet)
        if received or not self.busy:
            return received
        wait_for(list(self.busy.values()), timeout)
        for rank, sandbox in self.busy.items():
            if outcome := sandbox.poll():
                self.signals.check()  # a signal to the whole job may be what ended that child
                del self.busy[rank]
                return rank, outcome
        return None
