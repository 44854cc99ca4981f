"""Turns a checkpoint, and the evaluations that finished after it, into a record."""

from typing import Any

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.front import choose_front
from vede.islands.master import FAILURES_KEPT, Checkpoint
from vede.islands.messages import Snapshot
from vede.islands.record import PROGRESS_COLUMNS, Evaluation, Failed, Record, island_of
from vede.kernels import Archive, Points, joined
from vede.problems.signature import Signature


def points_of(signature: Signature, evaluations: list[Evaluation]) -> Points:
    if not evaluations:
        return signature.no_points()
    return signature.points(
        np.array([evaluation.values for evaluation in evaluations]),
        np.array([evaluation.outputs for evaluation in evaluations]),
    )


def members_of(signature: Signature, snapshots: list[Snapshot]) -> tuple[Points, Indices]:
    """The whole population as values, and each member's island."""
    parts = [snapshot.state["population"] for snapshot in snapshots]
    islands = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return signature.as_values(joined(parts)), islands


def sum_up(
    signature: Signature,
    settings: dict[str, Any],
    checkpoint: Checkpoint,
    later: list[Evaluation],
    stop_reason: str,
    seconds: float,
    timing: Floats,
    trace: Floats,
) -> Record:
    archive, numbers = checkpoint.archive, checkpoint.numbers
    members, islands = members_of(signature, checkpoint.snapshots)
    if later:
        later_points = points_of(signature, later)
        later_numbers = np.array([evaluation.number for evaluation in later])
        merged = Archive(archive)
        merged.add_labelled(archive, numbers)
        merged.add_labelled(later_points, later_numbers)
        archive, numbers = merged.contents()
        if checkpoint.generation == 0:
            members += later_points
            islands = np.r_[islands, island_of(later_numbers, settings)]
    failed = [Failed(e.number, e.values, e.failure.cause) for e in later if e.failure]
    columns = len(PROGRESS_COLUMNS) + 2 * len(signature.objectives)
    return Record(
        settings=settings,
        stop_reason=stop_reason,
        evaluations=checkpoint.generation * settings["population"] + len(later),
        seconds=seconds,
        archive=archive,
        numbers=numbers,
        front=choose_front(archive.F, settings["front_size"]),
        population=members,
        islands=islands,
        failures=checkpoint.failures + len(failed),
        failed=(checkpoint.failed + failed)[:FAILURES_KEPT],
        progress=checkpoint.progress.reshape(-1, columns),
        timing=timing,
        trace=trace,
    )
