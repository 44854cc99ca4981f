"""The master's knowledge at the end of the last whole generation."""

from array import array
from collections import deque
from dataclasses import dataclass

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands import migration
from vede.islands.front import thin_evenly
from vede.islands.messages import Report, Snapshot
from vede.islands.plan import Plan
from vede.islands.record import GIVEN, Failed
from vede.islands.seeding import Initial, first_snapshots
from vede.islands.stagnation import Stagnation
from vede.kernels import Archive, Points, joined
from vede.problems.evaluation import Failure
from vede.problems.signature import Signature

ARCHIVE_POINTS = 200_000
ARCHIVE_BYTES = 128 * 2**20
FAILURES_KEPT = 100_000


@dataclass
class Checkpoint:
    """A master, as plain data."""

    generation: int
    snapshots: list[Snapshot]
    inbound: list[migration.Parcels]  # for the coming generations, in order
    archive: Points
    numbers: Indices
    failures: int
    failed: list[Failed]
    progress: Floats
    visited: Floats  # in a discrete space, every point so far
    marks: Points  # of stagnation
    improved_at: int

    @classmethod
    def first(cls, plan: Plan, signature: Signature, initial: Initial) -> "Checkpoint":
        known = initial.known
        return cls(
            generation=0,
            snapshots=first_snapshots(plan, signature, initial),
            inbound=[[None] * plan.islands for _ in range(plan.lag + 1)],
            archive=known,
            numbers=np.full(len(known), GIVEN),
            failures=0,
            failed=[],
            progress=np.empty(0),
            visited=known.X[: len(known) if signature.space.steps else 0].copy(),
            marks=signature.no_points(),
            improved_at=0,
        )


class Master:
    def __init__(
        self, plan: Plan, signature: Signature, saved: Checkpoint, tolerance: float | None
    ) -> None:
        self.plan, self.signature = plan, signature
        self.generation = saved.generation
        self.snapshots = saved.snapshots
        self.spreads_news = plan.islands > 1 and any(a.reads_news for a in plan.algorithm)
        self.inbound = deque(saved.inbound)
        self.archive = Archive(saved.archive)
        self.archive.add_labelled(saved.archive, saved.numbers)
        self.capacity = min(ARCHIVE_POINTS, ARCHIVE_BYTES // (8 * saved.archive.rows.shape[1]))
        self.capacity = max(self.capacity, 4 * len(signature.objectives))
        self.failures, self.failed = saved.failures, saved.failed
        self.progress = array("d", saved.progress.tobytes())
        self.discrete = signature.space.steps is not None
        self.visited = [saved.visited]
        self.stagnation = None
        if tolerance is not None:
            since = saved.improved_at if len(saved.marks) else saved.generation
            self.stagnation = Stagnation(tolerance, saved.marks, since)

    @property
    def evaluations(self) -> int:
        return self.generation * self.plan.population

    def close_generation(
        self, reports: list[Report], failures: dict[int, Failure], seconds: float
    ) -> list[Points]:
        """Applies the reports in island order, and returns each island's points as values."""
        plan, first = self.plan, self.evaluations
        evaluated = [self.signature.as_values(report.points) for report in reports]
        news = []
        for island, points in enumerate(evaluated):
            entered = self.archive.add(points, first + island, plan.islands)
            if self.spreads_news:
                news.append(reports[island].points[entered])
        if len(self.archive) > self.capacity:
            self._thin_archive()
        if failures:
            self._note(failures, evaluated)
        self.snapshots = [report.snapshot for report in reports]
        self.inbound.popleft()
        emigrants = [report.emigrants for report in reports]
        self.inbound.append(migration.route(plan, self.generation, emigrants, news))
        self.generation += 1
        if self.discrete:
            self.visited += [points.X.copy() for points in evaluated]
        if self.stagnation and len(self.archive):
            self.stagnation.observe(joined(evaluated), self.archive, self.generation)
        size, violation = len(self.archive), self.archive.violation
        counts = [self.evaluations, seconds, size, self.failures, violation]
        self.progress.fromlist(counts + self.archive.extent())
        return evaluated

    def _note(self, failures: dict[int, Failure], evaluated: list[Points]) -> None:
        for number in sorted(failures)[: FAILURES_KEPT - len(self.failed)]:
            row, island = divmod(number - self.evaluations, self.plan.islands)
            values = evaluated[island].X[row].copy()
            self.failed.append(Failed(number, values, failures[number].cause))
        self.failures += len(failures)

    def _thin_archive(self) -> None:
        points, numbers = self.archive.contents()
        kept = thin_evenly(points.F, self.capacity * 3 // 4)
        self.archive.clear()
        self.archive.add_labelled(points[kept], numbers[kept])

    def checkpoint(self) -> Checkpoint:
        stagnation = self.stagnation
        return Checkpoint(
            self.generation,
            self.snapshots,
            list(self.inbound),
            *self.archive.contents(),
            self.failures,
            self.failed,
            np.array(self.progress),
            np.vstack(self.visited),
            stagnation.marks.contents()[0] if stagnation else self.signature.no_points(),
            stagnation.improved_at if stagnation else 0,
        )
