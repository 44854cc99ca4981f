"""What the master and the other ranks tell each other during a run."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from vede.arrays import Floats
from vede.kernels import Points
from vede.problems.evaluation import Failure, Outcome


@dataclass(slots=True)
class Snapshot:
    """An island between two generations: all that it takes to continue it."""

    generator: dict[str, Any]
    state: dict[str, Any]
    told: int  # points taken in so far
    pending: list[Floats]  # batches asked for and not yet told, oldest first
    seeds: Floats  # starting points not yet asked for
    seeding: int  # how many starting points there were
    started: bool


class Order(NamedTuple):
    """Run the next generation: evaluate it at home, or through the master."""

    island: int
    immigrants: Points | None
    at_home: bool


class Report(NamedTuple):
    """A finished generation."""

    island: int
    generation: int
    points: Points
    emigrants: Points | None
    snapshot: Snapshot
    failures: dict[int, Failure]  # by evaluation number, of those evaluated at home
    evaluating: float  # seconds
    bookkeeping: float


class Request(NamedTuple):
    """An island's points, for the master to have evaluated."""

    island: int
    position: int
    genes: Floats


class Answer(NamedTuple):
    island: int
    position: int
    points: Points


class Task(NamedTuple):
    """Points for one rank to evaluate. It replies with an Outcome."""

    values: Floats


ToHost = Order | Answer | Task
ToMaster = Report | Request | Outcome


class Crew(Protocol):
    """The ranks as the master sees them, be they this process, its children or MPI's."""

    hosts: list[int]  # the rank of each island
    evaluators: list[int]

    def send(self, rank: int, message: ToHost) -> None: ...

    def receive(self, timeout: float, quiet: float) -> tuple[int, ToMaster] | None:
        """`quiet` is a hint: nothing urgent is expected for that many seconds."""
