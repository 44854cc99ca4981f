"""Sums a run up: its last closed generation, and the evaluations that have finished since."""

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.messages import Snapshot
from vede.kernels import Archive, Points, joined
from vede.problems.spec import ProblemSpec
from vede.results.front import choose_front
from vede.search.output_store import OutputStore
from vede.search.search import Search
from vede.storage.checkpoint import Checkpoint
from vede.storage.log import FAILURES_KEPT, failed_among
from vede.storage.record import PROGRESS_COLUMNS, Record, island_of


def members_of(spec: ProblemSpec, snapshots: list[Snapshot]) -> tuple[Points, Indices]:
    """The whole population as values, and each member's island."""
    parts = [snapshot.state["population"] for snapshot in snapshots]
    islands = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return spec.as_values(joined(parts)), islands


def build_record(
    search: Search, checkpoint: Checkpoint, stop_reason: str, timing: Floats, trace: Floats
) -> Record:
    spec, settings, later = search.spec, search.settings, search.counted(stop_reason)
    archive, numbers = checkpoint.archive, checkpoint.numbers
    members, islands = members_of(spec, checkpoint.snapshots)
    store = OutputStore(spec, checkpoint.outputs)
    if later:
        merged, later_points = Archive(archive), later.points(spec)
        store.add(later_points, later.outputs)
        merged.add_labelled(archive, numbers)
        merged.add_labelled(later_points, later.numbers)
        archive, numbers = merged.contents()
        if checkpoint.generation == 0:
            members += later_points
            islands = np.r_[islands, island_of(later.numbers, settings)]
    columns = len(PROGRESS_COLUMNS) + 2 * len(spec.objectives)
    return Record(
        settings=dict(settings),
        stop_reason=stop_reason,
        evaluations=search.log.closed_count + len(later),
        seconds=search.clock.whole_run,
        archive=archive,
        numbers=numbers,
        front=choose_front(archive.F, settings["front_size"]),
        population=members,
        islands=islands,
        failures=search.log.failures + len(later.failures),
        failed=(search.log.failed + failed_among(later))[:FAILURES_KEPT],
        progress=checkpoint.progress.reshape(-1, columns),
        timing=timing,
        trace=trace[trace[:, 0] <= search.log.closed_count],
        repeats=search.log.repeats + later.repeats,
        token=search.log.token,
        later=later.numbers,
        kept_from=search.log.kept_from,
        samples=checkpoint.samples or spec.no_points(),
        outputs=store.of(archive),
        population_outputs=store.of(members),
        given=checkpoint.given,
        folders=search.log.folders,
        noise=checkpoint.noise(),
    )
