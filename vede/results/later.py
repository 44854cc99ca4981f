"""Adds the evaluations of unfinished generations to a run's record."""

from dataclasses import replace

import numpy as np

from vede.arrays import Indices
from vede.kernels import Archive, Points
from vede.problems.array_outputs import stacked
from vede.problems.spec import ProblemSpec
from vede.results.front import choose_front
from vede.storage.evaluations import Evaluations
from vede.storage.log import FAILURES_KEPT, failed_among
from vede.storage.record import Record, island_of


def merged(points: Points, numbers: Indices) -> tuple[Points, Indices]:
    """Returns the archive of these points, and its rows among them."""
    by_number = np.argsort(numbers, kind="stable")  # which decides the order of equal points
    archive = Archive(points)
    archive.add_labelled(points, np.argsort(by_number))
    kept, places = archive.contents()
    return kept, by_number[places]


def with_later(spec: ProblemSpec, record: Record, later: Evaluations) -> Record:
    """Returns the record with these evaluations too, and with its front chosen anew."""
    if later:
        points = later.points(spec)
        candidates, numbers = record.archive + points, np.r_[record.numbers, later.numbers]
        archive, rows = merged(candidates, numbers)
        failed = record.failed + failed_among(later)
        record = replace(
            record,
            evaluations=record.evaluations + len(later),
            archive=archive,
            numbers=numbers[rows],
            outputs=stacked([record.outputs, later.outputs])[rows],
            failures=record.failures + len(later.failures),
            failed=sorted(failed, key=lambda each: each.number)[:FAILURES_KEPT],
            repeats=record.repeats + later.repeats,
            later=np.sort(np.r_[record.later, later.numbers]),
        )
        if not len(record.progress):  # the first population is not yet whole
            record.population += points
            record.population_outputs = stacked([record.population_outputs, later.outputs])
            record.islands = np.r_[record.islands, island_of(later.numbers, record.settings)]
    return replace(record, front=choose_front(record.archive.F, record.settings["front_size"]))
