"""What the scheduler needs from the place where evaluations run."""

from typing import Any, Protocol


class Executor(Protocol):
    """Carries tasks to numbered workers, and brings back one reply to each.

    The task that every executor takes is a `Task`. Its reply is an `Outcome`.
    """

    workers: list[int]
    # Whether other tasks reach the function that the workers were started with, and in order.
    takes_any_task: bool

    def submit(self, worker: int, task: Any) -> None: ...

    def receive(self, timeout: float, quiet: float) -> tuple[int, Any] | None:
        """A worker and its reply. `quiet` is a hint: none is expected for that many seconds."""
