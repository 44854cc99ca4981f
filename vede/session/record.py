"""Sums a run up: its last closed generation, and the evaluations that have finished since."""

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.messages import Snapshot
from vede.kernels import Points, joined
from vede.problems.spec import ProblemSpec
from vede.results.finished import with_finished
from vede.results.front import choose_front
from vede.results.later import with_later
from vede.search.output_store import OutputStore
from vede.search.search import Search
from vede.search.state import RunState
from vede.storage.checkpoint import Checkpoint
from vede.storage.record import PROGRESS_COLUMNS, Record

TRACE_GROWTH = 1.5
TRACE_POINTS = 100


class Trace:
    """The front as it was at growing intervals, in rows of [evaluations | objectives]."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows

    @property
    def due(self) -> float:
        return TRACE_GROWTH * self.rows[-1, 0] if len(self.rows) else 0

    def extend(self, state: RunState) -> None:
        if state.evaluations >= self.due and state.archive.violation == 0:
            F = state.archive.contents()[0].F
            F = F[:: 1 + len(F) // (20 * TRACE_POINTS)]
            F = F[choose_front(F, TRACE_POINTS)]
            self.rows = np.vstack([self.rows, np.c_[np.full(len(F), state.evaluations), F]])


def members_of(spec: ProblemSpec, snapshots: list[Snapshot]) -> tuple[Points, Indices]:
    """Returns the whole population as values, and each member's island."""
    parts = [snapshot.state["population"] for snapshot in snapshots]
    islands = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return spec.as_values(joined(parts)), islands


def build_record(
    search: Search, checkpoint: Checkpoint, stop_reason: str, timing: Floats, trace: Floats
) -> Record:
    spec, log = search.spec, search.log
    members, islands = members_of(spec, checkpoint.snapshots)
    store, later = OutputStore(spec, checkpoint.outputs), search.counted(stop_reason)
    store.add(later.points(spec), later.outputs)  # an asynchronous run's members may be of these
    record = Record(
        settings=dict(search.settings),
        stop_reason=stop_reason,
        evaluations=log.closed_count,
        seconds=search.clock.whole_run,
        archive=checkpoint.archive,
        numbers=checkpoint.numbers,
        front=np.empty(0, np.intp),
        population=members,
        islands=islands,
        failures=log.failures,
        failed=list(log.failed),
        progress=checkpoint.progress.reshape(-1, len(PROGRESS_COLUMNS) + 2 * len(spec.objectives)),
        timing=timing,
        trace=trace[trace[:, 0] <= log.closed_count],
        repeats=log.repeats,
        token=log.token,
        later=np.empty(0, np.intp),
        kept_from=log.kept_from,
        samples=checkpoint.samples or spec.no_points(),
        outputs=store.of(checkpoint.archive),
        population_outputs=store.of(members),
        given=checkpoint.given,
        folders=log.folders,
        noise=checkpoint.noise(),
        suspects=checkpoint.suspects(),
        earlier=checkpoint.earlier,
        given_folders=checkpoint.given_folders,
        means=checkpoint.means,
        pending=checkpoint.pending(spec.space, []),
        simulations=log.simulations.snapshot(),
    )
    return with_finished(spec, with_later(spec, record, later))
