"""Chooses the stored results with which a simulator is compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.kernels import Points
from vede.problems.array_outputs import table_of
from vede.problems.spec import ProblemSpec
from vede.search.search import Search
from vede.setup.samples import MOST_CANDIDATES, merits, most_telling
from vede.storage.evaluations import Status
from vede.storage.simulations import Simulated, Simulations

FROM_FRONT = 8  # designs, whose simulations are all candidates


class References(NamedTuple):
    """Stored results to compare with, the most telling first."""

    designs: Points  # as values; where a design has several simulations, with the scores of one
    indices: list[int]  # of those simulations
    scatter: Floats | None = None  # by score, the deviation between a design's replications

    def __bool__(self) -> bool:
        return bool(self.designs)


def references(
    search: Search,
    front: Points,
    others: Points,
    suspects: dict[int, list[int]] | None = None,
    among: Sequence[Simulated] | None = None,
) -> References:
    """With cases, they are simulations: those of the front, and a sample of all, or of `among`."""
    spec, table = search.spec, search.log.simulations
    if spec.cases is None or not (spec.has_cases or among):
        designs = most_telling(spec, front, others, suspects)
        if designs or spec.cases is None:
            return References(designs, [0] * len(designs))
    assert spec.cases is not None
    rows: list[int] = []
    if among is None:
        for number in map(table.number_of, front.X[:: 1 + len(front) // FROM_FRONT]):
            rows += [] if number is None else list(table.known(number).values())
        rows = rows[:: 1 + len(rows) // MOST_CANDIDATES]
        rows += range(0, len(table), 1 + len(table) // MOST_CANDIDATES)
        among = [table[row] for row in dict.fromkeys(rows)]
    among = [each for each in among if each.status == Status.DONE]
    among = [each for each in among if each.place < table.first_coarse] or among
    values = np.reshape([each.values for each in among], (-1, len(spec.space)))
    points = spec.points(
        values, spec.apply_limits(table_of([each.outputs for each in among], table.width))
    )
    # Of equally telling ones, the worst case is the likeliest to show a change that matters.
    ranks = np.argsort(np.argsort(points.rows[:, 1 : 1 + len(spec.scores)], axis=0), axis=0).sum(
        axis=1
    )
    order = np.lexsort([-ranks, -merits(spec, points, front, suspects or {})])
    scatter = _scatter(spec, table) if spec.cases.replications > 1 else None
    return References(points[order], [among[row].place for row in order.tolist()], scatter)


def _scatter(spec: ProblemSpec, table: Simulations) -> Floats:
    """It is infinite until a case has several replications."""
    assert spec.cases is not None
    deviations = []
    for rows in list(table.rows.values())[:MOST_CANDIDATES]:
        first, width = next(iter(rows)), spec.cases.width
        like = first % width, table.level_of(first)
        found = [
            row for index, row in rows.items() if (index % width, table.level_of(index)) == like
        ]
        if (
            len(
                scores := spec.apply_limits(table.outputs(found))[
                    table.statuses(found) == Status.DONE
                ]
            )
            > 1
        ):
            deviations.append(scores.std(axis=0, ddof=1))
    return np.max(deviations, axis=0) if deviations else np.full(len(spec.scores), np.inf)
