"""What the dispatcher needs from the place where evaluations run."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol


class Finished(NamedTuple):
    worker: int
    reply: Any


class Joined(NamedTuple):
    """A worker has become available."""

    worker: int


class Lost(NamedTuple):
    """A worker is gone, through no fault of its job, and will not reply."""

    worker: int


Event = Finished | Joined | Lost


class Executor(Protocol):
    """Carries jobs to numbered workers, one at a time each, and reports what becomes of them.

    Every executor takes a `Job`, to which the reply is an `Outcome`.
    """

    workers: list[int]  # those that are there from the start
    # Whether workers also take loans of islands. Such a worker is never lost.
    hosts_islands: bool

    def submit(self, worker: int, job: Any) -> None: ...

    def cancel(self, worker: int) -> None:
        """The worker's job is no longer wanted. It is ended if it can be."""

    def poll(self, timeout: float, quiet: float) -> Event | None:
        """Waits for the next event. `quiet` is a hint: none is expected for that many seconds."""

    def name_of(self, worker: int) -> str:
        """Returns where it is, for messages."""
        return f"rank {worker}"

    def pass_late(self, take: Callable[[int, Any], None]) -> None:
        """Has `take` get the worker and the reply of each job that finishes while the run ends."""
        return  # most end their jobs with the run
