"""Sums a run up: its last closed generation, and the evaluations that have finished since."""

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.messages import Snapshot
from vede.kernels import Archive, Points, joined
from vede.master.master import Master
from vede.master.output_store import OutputStore
from vede.problems.spec import ProblemSpec
from vede.results.front import choose_front
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import FAILURES_KEPT, failed_among
from vede.storage.record import PROGRESS_COLUMNS, Record, island_of


def members_of(spec: ProblemSpec, snapshots: list[Snapshot]) -> tuple[Points, Indices]:
    """The whole population as values, and each member's island."""
    parts = [snapshot.state["population"] for snapshot in snapshots]
    islands = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return spec.as_values(joined(parts)), islands


def counted_later(master: Master, stop_reason: str) -> Evaluations:
    """The evaluations of open generations that belong to the result."""
    unclosed = master.log.unclosed()
    # How far lookahead had got when these stopped the run is a matter of timing.
    is_timed = stop_reason in ("callback", "stagnation") and not master.plan.asynchronous
    below = 0 if is_timed else master.budget
    return unclosed[unclosed.numbers < below]


def sum_up(
    master: Master, checkpoint: Checkpoint, stop_reason: str, timing: Floats, trace: Floats
) -> Record:
    spec, settings, later = master.spec, master.settings, counted_later(master, stop_reason)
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
        evaluations=master.log.closed_count + len(later),
        seconds=master.clock.whole_run,
        archive=archive,
        numbers=numbers,
        front=choose_front(archive.F, settings["front_size"]),
        population=members,
        islands=islands,
        failures=master.log.failures + len(later.failures),
        failed=(master.log.failed + failed_among(later))[:FAILURES_KEPT],
        progress=checkpoint.progress.reshape(-1, columns),
        timing=timing,
        trace=trace[trace[:, 0] <= master.log.closed_count],
        repeats=master.log.repeats + later.repeats,
        token=master.log.token,
        later=later.numbers,
        kept_from=master.log.kept_from,
        samples=checkpoint.samples or spec.no_points(),
        outputs=store.of(archive),
        population_outputs=store.of(members),
        given=checkpoint.given,
        folders=master.log.folders,
        noise=checkpoint.noise(),
    )
