"""Brings a record up to date with the simulations that finished its front.

The log keeps each evaluation as the search saw it. Designs that were completed or checked later
get their outputs here, from the table of simulations.
"""

from dataclasses import replace

import numpy as np

from vede.problems.array_outputs import stacked
from vede.problems.spec import ProblemSpec
from vede.results.front import choose_front
from vede.results.later import merged
from vede.storage.evaluations import Evaluations, Status
from vede.storage.log import failed_among
from vede.storage.record import GIVEN, Record
from vede.storage.simulations import SEARCH, Simulations
from vede.storage.verdict import evaluation_of

UNFINISHED = ("running", "interrupted", "failed")  # stop reasons


def finished_in(spec: ProblemSpec, table: Simulations) -> Evaluations:
    """Returns the evaluations that were completed, checked or found to fail after the search."""
    parts = []
    for number in (
        np.unique(table.column("evaluation")[table.column("stage") > SEARCH]).astype(int).tolist()
    ):
        assert spec.cases is not None
        rows, final = table.known(number), spec.cases.final
        has_failed = any(row in table.failures for row in rows.values())
        kept = {index: row for index, row in rows.items() if has_failed or index in final}
        if has_failed or len(kept) == len(final):
            parts.append(evaluation_of(spec, table, number, table.designs[number], kept))
    return Evaluations.joined(spec, parts)


def stopped_in(spec: ProblemSpec, record: Record) -> list[int]:
    """Returns the numbers of the designs that have not failed, and are not whole."""
    table = record.simulations
    numbers, statuses = table.column("evaluation").astype(int), table.column("status")
    is_needed = (table.column("stage") >= SEARCH) & ~table.is_coarse
    failed, stopped = (
        {*numbers[is_needed & (statuses == each)].tolist()}
        for each in (Status.FAILED, Status.STOPPED)
    )
    if cases := spec.cases:
        blocks = 2 * numbers + (table.column("index") >= cases.count)  # fresh seeds count apart
        blocks, counts = np.unique(blocks[is_needed], return_counts=True)
        few = np.setdiff1d(blocks // 2, blocks[counts == cases.count] // 2).tolist()
        few += np.setdiff1d(numbers[table.is_coarse], numbers[is_needed]).tolist()
        if numbers.min(initial=0) < 0:  # an earlier run's simulations count too
            few = [n for n in few if not table.known(n).keys() >= {*range(cases.count)}]
        stopped.update(few)
    return sorted(stopped - failed - {each.number for each in record.failed})


def amended(spec: ProblemSpec, history: Evaluations, finished: Evaluations) -> Evaluations:
    """Returns the history with these in the places of their numbers."""
    finished = finished[np.isin(finished.numbers, history.numbers)]
    return Evaluations.joined(spec, [finished, history]) if finished else history


def with_finished(spec: ProblemSpec, record: Record) -> Record:
    """Once designs are checked and the run has ended, they alone form the archive: the others
    were chosen for their luck with the search's seeds."""
    table = record.simulations
    finished = finished_in(spec, table)
    if not finished:
        return record
    points, numbers, outputs = record.archive, record.numbers, record.outputs
    firsts = [table.number_of(design) for design in points.X]
    is_kept = ~np.isin(np.array(firsts, float), finished.numbers)
    is_kept &= ~np.isin(numbers, finished.numbers)
    new = finished[finished.status != Status.FAILED]
    if new and spec.cases and spec.cases.final.start and record.stop_reason not in UNFINISHED:
        # Starting points that came with their outputs are trusted.
        is_kept = np.isnan(np.array(firsts, float))
    points = points[is_kept] + new.points(spec)
    numbers = np.r_[numbers[is_kept], np.maximum(new.numbers, GIVEN)]
    archive, rows = merged(points, numbers)
    known = {each.number for each in record.failed}
    failed = [
        each for each in failed_among(finished) if each.number >= 0 and each.number not in known
    ]
    return replace(
        record,
        archive=archive,
        numbers=numbers[rows],
        outputs=stacked([outputs[is_kept], new.outputs])[rows],
        front=choose_front(archive.F, record.settings["front_size"]),
        failures=record.failures + len(failed),
        failed=sorted(record.failed + failed, key=lambda each: each.number),
    )
