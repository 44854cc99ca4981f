"""The two sides of evaluating under MPI: the master's executor, and the other ranks' loop."""

from collections.abc import Callable
from typing import Any

from vede.errors import InputError
from vede.executors import threads
from vede.executors.executor import Executor, Finished
from vede.executors.mpi.session import Halt, MPISession
from vede.executors.threads import Seat
from vede.problems.spec import first_difference


def agree_on_run(session: MPISession, identity: dict[str, Any], group: int) -> Seat:
    """Checks that all ranks were given the same run, and returns this one's seat. Where an
    evaluation takes a `group` of ranks, the first of each is a worker, and the others sleep."""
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
    seats = threads.seats([cores for _, cores in ranks[1:]], group)
    if not seats:
        raise InputError(
            f"an evaluation takes {group} ranks of one host, but no host has as many besides the "
            f"master; start {group + 1} ranks, or {2 * group + 1} and so on"
        )
    session.workers = sorted(place + 1 for place in seats)
    for rank in session.others:
        session.send([rank], seats.get(rank - 1, Seat()))
    return Seat()


class MPIExecutor(Executor):
    """The workers are the ranks from 1 on, each of which calls `serve`."""

    hosts_islands = True

    def __init__(self, session: MPISession) -> None:
        self.session = session
        self.workers = session.workers
        session.gather(None)  # so that the run's clock starts when every rank is ready

    def submit(self, worker: int, job: Any) -> None:
        self.session.send([worker], job)

    def cancel(self, worker: int) -> None:
        """A rank is deaf while it evaluates. Its reply may still come while the ranks halt."""

    def pass_late(self, take: Callable[[int, Any], None]) -> None:
        self.session.on_late_message = take

    def poll(self, timeout: float, quiet: float) -> Finished | None:
        received = self.session.receive(timeout, quiet)
        return received and Finished(*received)


def serve(session: MPISession, handle: Callable[[Any], Any]) -> Any:
    """Replies to jobs until the master halts, and returns what the master then shares."""
    session.gather(None)
    while not isinstance(job := session.next_message()[1], Halt):
        session.send([0], session.signals.interruptible(handle, job))
        while not session.channel.flush(0.2):
            session.signals.check()
    return job.result
