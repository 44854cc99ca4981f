"""What the master knows at the end of the last closed generation."""

from array import array
from collections import deque
from collections.abc import Iterable
from itertools import chain

import numpy as np

from vede.arrays import Floats
from vede.islands import migration
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.islands.seeding import Initial, first_snapshots
from vede.kernels import Archive, Points, joined
from vede.problems.spec import ProblemSpec
from vede.results.front import thin_evenly
from vede.search.output_store import OutputStore
from vede.search.repeats import SeenDesigns, first_keys, islands_by_lane
from vede.search.shared_search import first_snapshot
from vede.search.stagnation import Stagnation
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.record import GIVEN

SAMPLES = 16
ARCHIVE_POINTS = 200_000
ARCHIVE_BYTES = 128 * 2**20
GIVEN_BYTES = 16 * 2**20  # of starting points, that the run file passes on to a later warm start


def first_checkpoint(plan: Plan, spec: ProblemSpec, initial: Initial) -> Checkpoint:
    known, store, given = initial.known, OutputStore(spec), None
    if initial.outputs is not None and initial.vouched is not None:
        store.add(known, initial.outputs)
        store.add(spec.as_values(spec.as_genes(known)), initial.outputs)  # logarithms round
        given = np.column_stack([initial.vouched, known.X, initial.outputs])
        given = given[: GIVEN_BYTES // (8 * given.shape[1])]
    return Checkpoint(
        generation=0,
        snapshots=first_snapshots(plan, spec, initial),
        inbound=[[None] * plan.islands for _ in range(plan.lag + 1)],
        archive=known,
        numbers=np.full(len(known), GIVEN),
        progress=np.empty(0),
        keys=first_keys(plan, spec.space, known.X),
        marks=spec.no_points(),
        improved_at=0,
        central=first_snapshot(plan, spec, initial),
        samples=initial.samples,
        outputs=store.stored(),
        given=given,
    )


class RunState:
    """A checkpoint can be taken at any moment but while a generation closes."""

    def __init__(
        self, plan: Plan, spec: ProblemSpec, saved: Checkpoint, tolerance: float | None
    ) -> None:
        self.plan, self.spec = plan, spec
        self.generation, self.snapshots = saved.generation, saved.snapshots
        self.samples = saved.samples or spec.no_points()
        self.outputs, self.given = OutputStore(spec, saved.outputs), saved.given
        # Format 1 has keys only for a discrete space.
        keys = saved.keys or first_keys(plan, spec.space, saved.archive.X)
        self.lanes = [
            SeenDesigns(plan, spec, islands, known, saved.generation)
            for islands, known in zip(islands_by_lane(plan, spec.space), keys, strict=True)
        ]
        self.spreads_news = plan.islands > 1 and any(a.reads_news for a in plan.algorithm)
        self.inbound = deque(saved.inbound)
        self.archive = Archive(saved.archive)
        self.archive.add_labelled(saved.archive, saved.numbers)
        self.capacity = min(ARCHIVE_POINTS, ARCHIVE_BYTES // (8 * saved.archive.rows.shape[1]))
        self.capacity = max(self.capacity, 4 * len(spec.objectives))
        self.progress = array("d", saved.progress.tobytes())
        self.central = saved.central  # no older than the last closed generation
        # By number, the genes of an asynchronous run's points that are asked for and not told.
        self.out = {int(row[0]): row[1:] for row in (() if saved.out is None else saved.out)}
        self.scatter = saved.scatter
        self.stagnation = None
        if tolerance is not None:
            since = saved.improved_at if len(saved.marks) else saved.generation
            self.stagnation = Stagnation(tolerance, saved.marks, since)

    @property
    def evaluations(self) -> int:
        return self.generation * self.plan.population

    def close_generation(self, reports: Iterable[Report], failures: int, seconds: float) -> None:
        """Applies the reports in island order. `failures` and `seconds` are the run's so far."""
        plan, first = self.plan, self.evaluations
        self.snapshots, evaluated, emigrants, news = [], [], [], []
        for report in reports:
            evaluated.append(points := report.values or self.spec.as_values(report.points))
            entered = self.archive.add(points, first + report.island, plan.islands)
            self.snapshots.append(report.snapshot)
            emigrants.append(report.emigrants)
            if self.spreads_news:
                news.append(report.points[entered])
        if len(self.samples) < SAMPLES:
            self.samples = (self.samples + joined(evaluated).without_failures())[:SAMPLES]
        if len(self.archive) > self.capacity:
            self._thin_archive()
        self.inbound.popleft()
        self.inbound.append(migration.route(plan, self.generation, emigrants, news))
        self.generation += 1
        if self.stagnation and len(self.archive):
            self.stagnation.observe(joined(evaluated), self.archive, self.generation)
        counts = [first + plan.population, seconds, len(self.archive), failures]
        self.progress.fromlist([*counts, self.archive.violation, *self.archive.extent()])

    def store_outputs(self, closing: Evaluations) -> None:
        """Those of the generation that closes next."""
        if self.outputs.has_grown:
            self._prune_outputs()
        self.outputs.add(closing.points(self.spec), closing.outputs)

    def _prune_outputs(self) -> None:
        states = [each.state for each in self.snapshots]
        states += [self.central.state] if self.central else []
        held = chain(*(state.values() for state in states), *self.inbound)
        genes = [each for each in held if isinstance(each, Points)]
        like = self.samples.rows.shape[1]  # a user's algorithm may keep points of its own making
        values = [self.spec.as_values(each) for each in genes if each.rows.shape[1] == like]
        self.outputs.keep_only([self.archive.contents()[0], *values])

    def note_scatter(self, scatter: Floats) -> None:
        if scatter.any():
            self.scatter = scatter if self.scatter is None else np.maximum(self.scatter, scatter)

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
            np.array(self.progress),
            [lane.keys_before(self.generation) for lane in self.lanes],
            stagnation.marks.contents()[0] if stagnation else self.spec.no_points(),
            stagnation.improved_at if stagnation else 0,
            self.central,
            self.samples,
            self.outputs.stored(),
            self.given,
            np.c_[list(self.out), list(self.out.values())] if self.out else None,
            self.scatter,
        )
