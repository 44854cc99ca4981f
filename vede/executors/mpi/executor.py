"""The two sides of evaluating under MPI: the master's executor, and the other ranks' loop."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from vede.errors import InputError
from vede.executors import threads
from vede.executors.mpi.session import Halt, MPISession
from vede.problems.spec import first_difference


def agree_on_run(session: MPISession, identity: dict[str, Any]) -> tuple[int, int]:
    """Checks that all ranks were given the same run. Returns this one's slot on its host, and
    its share of threads."""
    ranks = session.gather((identity, threads.own_cores()))
    if session.rank:
        return session.next_message()[1]
    for rank, (theirs, cores) in enumerate(ranks):
        if difference := first_difference(identity, theirs):
            what, on_master, there = difference
            raise InputError(
                f"the ranks disagree on {what}: {on_master} on rank 0, but {there} on rank {rank} "
                f"({cores.host}). All must make the same call; for a run of its own on each rank, "
                "pass comm=MPI.COMM_SELF."
            )
    shares = threads.shares([cores for _, cores in ranks[1:]])
    slots: defaultdict[str, Iterator[int]] = defaultdict(count)
    for rank, share in enumerate(shares, start=1):
        session.send([rank], (next(slots[ranks[rank][1].host]), share))
    return 0, 1


class MPIExecutor:
    """The workers are the ranks from 1 on, each of which calls `serve`."""

    takes_any_task = True

    def __init__(self, session: MPISession) -> None:
        self.session = session
        self.workers = list(session.others)
        session.gather(None)  # so that the run's clock starts when every rank is ready

    def submit(self, worker: int, task: Any) -> None:
        self.session.send([worker], task)

    def receive(self, timeout: float, quiet: float) -> tuple[int, Any] | None:
        return self.session.receive(timeout, quiet)


def serve(session: MPISession, handle: Callable[[Any], Any]) -> Any:
    """Replies to tasks until the master halts, and returns what the master then shares."""
    session.gather(None)
    while not isinstance(task := session.next_message()[1], Halt):
        session.send([0], session.signals.interruptible(handle, task))
        while not session.channel.flush(0.2):
            session.signals.check()
    return task.result
