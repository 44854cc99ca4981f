"""What an island tells the master at the end of each generation."""

from dataclasses import dataclass
from typing import Any

from vede.arrays import Floats
from vede.kernels import Points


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
class Report:
    """An island's finished generation."""

    island: int
    generation: int
    points: Points
    emigrants: Points | None
    snapshot: Snapshot
    values: Points | None = None  # the points as they were evaluated, if the genes may not say
