"""A run's two sides under MPI: the master's crew, and what every other rank does."""

from typing import Any, NamedTuple

from vede.algorithms.base import Algorithm
from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.host import Host
from vede.islands.messages import Snapshot, Task, ToHost, ToMaster
from vede.islands.plan import Plan
from vede.parallel import threads
from vede.parallel.job import Halt, Job
from vede.parallel.local import evaluator_for
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem
from vede.problems.signature import first_difference


class Start(NamedTuple):
    plan: dict[str, Any]
    snapshots: dict[int, Snapshot]


def meet(job: Job, identity: dict[str, Any]) -> int:
    """Checks that all ranks were given the same run, and returns this one's share of threads."""
    greetings = job.gather((identity, threads.own_seat()))
    if job.rank:
        return int(job.next_message()[1])
    for rank, (theirs, seat) in enumerate(greetings):
        if difference := first_difference(identity, theirs):
            what, on_master, there = difference
            raise InputError(
                f"the ranks disagree on {what}: {on_master} on rank 0, but {there} on rank {rank} "
                f"({seat.host}). All must make the same call; for a run of its own on each rank, "
                "pass comm=MPI.COMM_SELF."
            )
    shares = threads.shares([seat for _, seat in greetings[1:]])
    for rank, share in enumerate(shares, start=1):
        job.send([rank], share)
    return 1


class RankCrew:
    """Islands are dealt round the ranks from 1 on, and all of those evaluate."""

    def __init__(self, job: Job, plan: Plan, snapshots: list[Snapshot]) -> None:
        self.job = job
        self.evaluators = list(job.others)
        self.hosts = [1 + island % len(job.others) for island in range(plan.islands)]
        described = plan.describe()
        for rank in job.others:
            hosted = range(rank - 1, plan.islands, len(job.others))
            job.send([rank], Start(described, {island: snapshots[island] for island in hosted}))
        job.gather(None)  # so that the run's clock starts when every rank is ready

    def send(self, rank: int, message: ToHost) -> None:
        self.job.send([rank], message)

    def receive(self, timeout: float, quiet: float) -> tuple[int, ToMaster] | None:
        return self.job.receive(timeout, quiet)


def evaluate_elsewhere(job: Job, values: Floats) -> Outcome:
    """Has rank 1 evaluate for the master, before the crew is started."""
    job.send([1], Task(values))
    outcome: Outcome = job.next_message()[1]
    return outcome


def serve(job: Job, problem: Problem, algorithms: list[Algorithm] | None) -> Any:
    """Hosts islands and evaluates until the master halts; returns what the master shares."""
    with evaluator_for(problem) as evaluate:
        while isinstance(message := job.next_message()[1], Task):
            job.send([0], job.signals.interruptible(evaluate, message.values))
        plan = Plan.from_description(message.plan, algorithms)
        host = Host(plan, problem.signature, message.snapshots, evaluate)
        job.gather(None)
        while not isinstance(message := job.next_message()[1], Halt):
            job.signals.interruptible(host.handle, message)
            while host.outbox:
                job.send([0], host.outbox.popleft())
            while not job.channel.flush(0.2):
                job.signals.check()
    return message.result
