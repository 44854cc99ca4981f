"""The batches that islands have asked for, from the asking until all their outputs are in."""

import heapq
from collections import deque
from dataclasses import dataclass

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.plan import Plan
from vede.kernels import Points
from vede.master.duplicates import DuplicateFilter
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog


@dataclass(slots=True)
class _Batch:
    island: int
    genes: Floats
    values: Floats
    outputs: Floats
    missing: int  # rows that have no outputs yet


class Batches:
    """Islands deal in batches, and everyone else in numbered points. This translates.

    No point numbered from `budget` on is handed out, and none that is in the log already.
    """

    def __init__(
        self, plan: Plan, log: EvaluationLog, budget: float, duplicates: DuplicateFilter | None
    ) -> None:
        self.plan, self.spec, self.budget, self.duplicates = plan, log.spec, budget, duplicates
        self.by_island: list[deque[_Batch]] = [deque() for _ in range(plan.islands)]
        self.places: dict[int, tuple[_Batch, int]] = {}  # each unfinished number's batch and row
        self.waiting: list[int] = []  # a heap of the numbers to hand out
        self.filtered_below = log.closed_count
        self.logged: dict[int, tuple[Evaluations, int]] = {}  # before they were asked for here
        self.answer_with(log.unclosed())
        self.completed: set[int] = set()  # islands with a batch that has become complete

    def answer_with(self, evaluations: Evaluations) -> None:
        """Notes evaluations that will answer batches which are yet to be added."""
        for row, number in enumerate(evaluations.numbers.tolist()):
            self.logged[number] = evaluations, row

    def add(self, island: int, position: int, genes: Floats) -> None:
        count, values = len(genes), self.spec.space.values(genes).copy()
        batch = _Batch(
            island, genes.copy(), values, np.empty((count, len(self.spec.outputs))), count
        )
        self.by_island[island].append(batch)
        for row, number in enumerate(self.plan.numbers(island, position, count)):
            if number >= self.budget:
                break
            self.places[number] = batch, row
            if not self.duplicates:
                self._release(number)
        # In the order of their numbers, so that timing cannot decide which of two is the repeat.
        while self.duplicates and (number := self.filtered_below) in self.places:
            batch, row = self.places[number]
            self._move(batch, row, self.duplicates.claim(batch.values[row], number))
            self._release(number)
            self.filtered_below += 1

    def _release(self, number: int) -> None:
        if number in self.logged:
            evaluations, row = self.logged.pop(number)
            # The same point, unless the algorithm has changed since; its work is kept even then.
            self._move(*self.places[number], evaluations.values[row])
            self.fill(number, evaluations.outputs[row])
        else:
            heapq.heappush(self.waiting, number)

    def _move(self, batch: _Batch, row: int, values: Floats) -> None:
        if values.tolist() != batch.values[row].tolist():
            batch.values[row] = values
            batch.genes[row] = self.spec.space.genes(values[None, :])[0]

    def hand_out(self, count: int) -> tuple[Indices, Floats]:
        numbers = [heapq.heappop(self.waiting) for _ in range(min(count, len(self.waiting)))]
        rows = [batch.values[row] for batch, row in map(self.places.__getitem__, numbers)]
        return np.array(numbers, np.intp), np.array(rows).reshape(-1, len(self.spec.space))

    def put_back(self, numbers: Indices) -> None:
        for number in numbers.tolist():
            heapq.heappush(self.waiting, number)

    def fill(self, number: int, outputs: Floats) -> None:
        batch, row = self.places.pop(number)
        batch.outputs[row] = outputs
        batch.missing -= 1
        if not batch.missing:
            self.completed.add(batch.island)

    def pop_complete(self, island: int) -> Points | None:
        """The island's oldest batch, if all its outputs are in."""
        if self.by_island[island][0].missing:
            return None
        batch = self.by_island[island].popleft()
        return self.spec.points(batch.genes, self.spec.apply_limits(batch.outputs))
