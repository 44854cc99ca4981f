"""What a search knows at the end of the last closed generation."""

from array import array
from collections import deque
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
from vede.search.repeats import SeenDesigns, first_keys, island_groups
from vede.search.shared_search import first_snapshot
from vede.search.stagnation import Stagnation
from vede.search.yardstick import Yardstick
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.record import GIVEN

SAMPLES = 16
ARCHIVE_POINTS = 200_000
ARCHIVE_BYTES = 128 * 2**20
GIVEN_BYTES = 16 * 2**20  # of starting points, that the run file passes on to a later warm start


def first_checkpoint(plan: Plan, spec: ProblemSpec, initial: Initial) -> Checkpoint:
    known, store, given = initial.known, OutputStore(spec), initial.rows
    if initial.outputs is not None:
        store.add(known, initial.outputs)
        store.add(spec.as_values(initial.members(spec)), initial.outputs)  # logarithms round
        given = initial.rows[: GIVEN_BYTES // (8 * initial.rows.shape[1])]
    folders = [[row, path] for row, path in initial.folders.items() if row < len(given)]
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
        given=given if initial.outputs is not None else None,
        earlier=initial.earlier,
        given_folders=folders or None,
    )


class RunState:
    """A checkpoint can be taken at any moment but while a generation closes."""

    def __init__(
        self, plan: Plan, spec: ProblemSpec, saved: Checkpoint, tolerance: float | None
    ) -> None:
        self.plan, self.spec = plan, spec
        self.generation, self.snapshots = saved.generation, saved.snapshots
        self.samples = saved.samples or spec.no_points()
        self.outputs, self.starting_rows = OutputStore(spec, saved.outputs), saved.given
        # Format 1 has keys only for a discrete space.
        keys = saved.keys or first_keys(plan, spec.space, saved.archive.X)
        self.seen = [
            SeenDesigns(plan, spec, islands, known, saved.generation)
            for islands, known in zip(island_groups(plan, spec.space), keys, strict=True)
        ]
        if spec.settler and saved.given is not None and len(saved.given):
            for seen in self.seen:
                seen.known = spec.allowed_genes(saved.given[:1000, 1 : 1 + len(spec.space)])
        self.spreads_news = plan.islands > 1 and any(a.reads_news for a in plan.algorithm)
        self.inbound = deque(saved.inbound)
        self.archive = Archive(saved.archive)
        self.archive.add_labelled(saved.archive, saved.numbers)
        self.capacity = min(ARCHIVE_POINTS, ARCHIVE_BYTES // (8 * saved.archive.rows.shape[1]))
        self.capacity = max(self.capacity, 4 * len(spec.objectives))
        self.progress = array("d", saved.progress.tobytes())
        self.central = saved.central  # no older than the last closed generation
        self.noise, self.live, self.earlier = saved.scatter, saved.live, saved.earlier
        self.given_folders, self.means = saved.given_folders, saved.means
        self.yardsticks = [Yardstick(**stored) for stored in saved.yardsticks or ()]
        self.trials = saved.trials
        self.stagnation = None
        if tolerance is not None:
            since = saved.improved_at if len(saved.marks) else saved.generation
            self.stagnation = Stagnation(tolerance, saved.marks, since)

    @property
    def evaluations(self) -> int:
        return self.generation * self.plan.population

    def close_generation(
        self, reports: list[Report], logged: Evaluations | None, failures: int, seconds: float
    ) -> None:
        """Applies the reports in island order. `logged` are the generation's evaluations, if their
        scores do not tell their outputs. `failures` and `seconds` are the run's so far."""
        plan, archive, first = self.plan, self.archive, self.generation * self.plan.population
        self.snapshots, evaluated, emigrants, news = [], [], [], []
        for report in reports:
            evaluated.append(points := report.values or self.spec.as_values(report.points))
            entered = archive.add(points, first + report.island, plan.islands)
            self.snapshots.append(report.snapshot)
            emigrants.append(report.emigrants)
            if self.spreads_news:
                news.append(report.points[entered])
        if len(self.samples) < SAMPLES:
            self.samples = (self.samples + joined(evaluated).without_failures())[:SAMPLES]
        if len(archive) > self.capacity:
            self._thin_archive()
        if plan.islands > 1:
            self.inbound.popleft()
            self.inbound.append(migration.route(plan, self.generation, emigrants, news))
        self.generation += 1
        if self.stagnation:
            self.stagnation.observe(joined(evaluated), archive, self.generation)
        if logged is not None:
            self._store_outputs(logged)
        counts = [first + plan.population, seconds, len(archive), failures, archive.violation]
        self.progress.fromlist(counts + archive.extent())

    def _store_outputs(self, logged: Evaluations) -> None:
        self.outputs.add(logged.points(self.spec), logged.outputs)
        if self.outputs.has_grown:
            states = [snapshot.state for snapshot in self.snapshots]
            held = chain(*(state.values() for state in states), *self.inbound)
            genes = [each for each in held if isinstance(each, Points)]
            like = self.samples.rows.shape[1]  # a user's algorithm may keep other points too
            values = [self.spec.as_values(each) for each in genes if each.rows.shape[1] == like]
            self.outputs.keep_only([self.archive.contents()[0], *values])

    def add_yardstick(self, owed: int) -> None:
        """Takes the front as it is now, and lets go of those that no design will need."""
        oldest = self.generation - self.plan.delay
        kept = [each for each in self.yardsticks if oldest <= each.generation < self.generation]
        self.yardsticks = [*kept, Yardstick.of(self.generation, self.archive, owed)]

    def yardstick_for(self, number: int) -> Yardstick | None:
        """In order, it is of a generation that has closed whatever the timing."""
        wanted = max(0, number // self.plan.population - self.plan.delay)
        fitting = (each for each in reversed(self.yardsticks) if each.generation <= wanted)
        return next(fitting, None)

    def note_noise(self, noise: Floats) -> None:
        if noise.any():
            self.noise = noise if self.noise is None else np.maximum(self.noise, noise)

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
            [seen.keys_before(self.generation) for seen in self.seen],
            stagnation.improvements.contents()[0] if stagnation else self.spec.no_points(),
            stagnation.improved_at if stagnation else 0,
            self.central,
            self.samples,
            self.outputs.stored(),
            self.starting_rows,
            scatter=self.noise,
            live=self.live,
            earlier=self.earlier,
            given_folders=self.given_folders,
            means=self.means,
            yardsticks=[each.stored() for each in self.yardsticks] or None,
            trials=self.trials,
        )
