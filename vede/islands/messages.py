"""What the master and the other ranks tell each other during a run."""

from dataclasses import dataclass
from typing import Any, Protocol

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


@dataclass(slots=True)
class Order:
    """Run the next generation: evaluate it at home, or through the master."""

    island: int
    immigrants: Points | None
    at_home: bool


@dataclass(slots=True)
class Report:
    """A finished generation."""

    island: int
    generation: int
    points: Points
    emigrants: Points | None
    snapshot: Snapshot
    failures: dict[int, Failure]  # by evaluation number, of those evaluated at home
    evaluating: float  # seconds
    bookkeeping: float


@dataclass(slots=True)
class Request:
    """An island's points, for the master to have evaluated."""

    island: int
    position: int
    genes: Floats


@dataclass(slots=True)
class Answer:
    island: int
    position: int
    points: Points


@dataclass(slots=True)
class Task:
    """Points for one rank to evaluate. It replies with an Outcome."""

    values: Floats


ToHost = Order | Answer | Task
ToMaster = Report | Request | Outcome


class Crew(Protocol):
    """The ranks as the master sees them, be they this process, its children or MPI's."""

    hosts: list[int]  # the rank of each island
    evaluators: list[int]

    def send(self, rank: int, message: ToHost) -> None: ...

    def receive(self, timeout: float) -> tuple[int, ToMaster] | None: ...
