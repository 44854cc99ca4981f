"""The batches that islands have asked for, from the asking until all their outputs are in."""

from collections import deque

import numpy as np

from vede.arrays import Floats, Indices
from vede.islands.plan import Plan
from vede.kernels import Points
from vede.search.output_cache import OutputCache
from vede.search.repeats import SeenDesigns
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog


class Batches:
    """Islands deal in batches, and everyone else in numbered points. This translates.

    No point numbered from `budget` on is handed out, and none that is in the log already. A point
    under way has the row of `genes` and `outputs` that its number gives, modulo their length.
    """

    def __init__(
        self,
        plan: Plan,
        log: EvaluationLog,
        budget: float,
        lanes: list[SeenDesigns],
        given: Floats | None,
    ) -> None:
        self.plan, self.log, self.spec, self.budget = plan, log, log.spec, budget
        self.lanes, self.lane_of = lanes, {i: lane for lane in lanes for i in lane.islands}
        self.rows = rows = plan.population * plan.reach
        self.genes = np.empty((rows, len(self.spec.space)))
        self.outputs = np.empty((rows, len(self.spec.outputs)))
        self.held = np.full(rows, -1)  # the number of each point that has yet to pass its lane
        self.done = np.zeros(rows, bool)
        self.by_island: list[deque[slice]] = [deque() for _ in range(plan.islands)]  # of rows
        self.waiting: list[int] = []  # the numbers to hand out, lowest last once sorted
        self.is_sorted = True
        self.logged: dict[int, tuple[Evaluations, int]] = {}  # before they were asked for here
        self.answer_with(log.unclosed())
        self.completed: set[int] = set()  # islands whose oldest batch has become complete
        self.answers = OutputCache(log, given) if self.answers_repeats else None

    @property
    def answers_repeats(self) -> bool:
        """Whether a design may come again that the log could answer."""
        unguarded = len(self.lane_of) < self.plan.islands
        if self.spec.settler:  # its search for a free design may find none
            return True
        return len(self.lanes) > 1 or (unguarded and self.log.kept_from is not None)

    def answer_with(self, evaluations: Evaluations) -> None:
        """Notes evaluations that will answer batches which are yet to be added."""
        for row, number in enumerate(evaluations.numbers.tolist()):
            self.logged[number] = evaluations, row

    def add(self, island: int, position: int, genes: Floats) -> None:
        span = self.plan.numbers(island, position, len(genes))
        first, numbers = span.start % self.rows, np.arange(span.start, span.stop, span.step)
        rows = slice(first, first + (len(genes) - 1) * span.step + 1, span.step)
        self.by_island[island].append(rows)
        self.genes[rows], self.done[rows] = genes, False
        if span[-1] >= self.budget:
            numbers = numbers[numbers < self.budget]
        if (lane := self.lane_of.get(island)) is None:
            self._release(numbers)
            return
        if len(lane.islands) > 1:
            self.held[numbers % self.rows] = numbers
            self._pass_in_order(lane)
        else:
            self._pass(lane, numbers, position)

    def _pass_in_order(self, lane: SeenDesigns) -> None:
        while True:
            position = lane.visited.position
            numbers = lane.numbers_from(position)
            missing = self.held[numbers % self.rows] != numbers
            if missing[0]:
                return
            self._pass(lane, numbers[: missing.argmax() or None], position)

    def _pass(self, lane: SeenDesigns, numbers: Indices, position: int) -> None:
        rows = numbers % self.rows
        genes = self.genes.take(rows, axis=0)
        if len(genes):
            lane.claim(genes, position)
        self.genes[rows] = genes
        self._release(numbers)

    def _release(self, numbers: Indices) -> None:
        if self.logged:
            numbers = np.array([n for n in numbers.tolist() if not self._was_logged(n)], np.intp)
        if self.answers and self.answers_repeats:
            numbers, answered = self.answers.sift(numbers, self._values(numbers))
            if answered:
                self._fill(answered)
        self.put_back(numbers)

    def _was_logged(self, number: int) -> bool:
        if number not in self.logged:
            return False
        (evaluations, i), row = self.logged.pop(number), number % self.rows
        values = evaluations.values[i : i + 1]
        # The same point, unless the algorithm has changed since; its work is kept even then.
        asked = self.spec.space.values(self.genes[row : row + 1])
        if not np.array_equal(values, asked, equal_nan=True):
            self.genes[row] = self.spec.space.genes(values)[0]
        self.outputs[row], self.done[row] = evaluations.outputs[i], True
        self._note_if_complete(number % self.plan.population % self.plan.islands)
        return True

    def _values(self, numbers: Indices) -> Floats:
        return self.spec.space.values(self.genes.take(numbers % self.rows, axis=0))

    def hand_out(self, count: int) -> tuple[Indices, Floats]:
        if not self.is_sorted:
            self.waiting.sort(reverse=True)
            self.is_sorted = True
        rest = max(0, len(self.waiting) - count)
        numbers = np.array(self.waiting[rest:][::-1], np.intp)
        del self.waiting[rest:]
        return numbers, self._values(numbers)

    def put_back(self, numbers: Indices) -> None:
        if len(numbers):
            self.waiting += numbers[::-1].tolist()
            self.is_sorted = False

    def take(self, evaluations: Evaluations) -> None:
        """Logs evaluations of points that were handed out."""
        self._fill(evaluations)
        if self.answers and self.answers.waiting and (answered := self.answers.learn(evaluations)):
            self._fill(answered)

    def _fill(self, evaluations: Evaluations) -> None:
        self.log.append(evaluations)
        rows = evaluations.numbers % self.rows
        self.outputs[rows], self.done[rows] = evaluations.outputs, True
        plan = self.plan
        for island in {row % plan.population % plan.islands for row in rows.tolist()}:
            self._note_if_complete(island)

    def _note_if_complete(self, island: int) -> None:
        rows = self.by_island[island][0]
        # Its last point is seldom done before the rest, and looking at that one costs least.
        if self.done[rows.stop - 1] and self.done[rows].all():
            self.completed.add(island)

    def pop_complete(self, island: int) -> Points | None:
        """The island's oldest batch, if all its outputs are in."""
        if not self.done[self.by_island[island][0]].all():
            return None
        rows = self.by_island[island].popleft()
        return self.spec.points(self.genes[rows], self.spec.apply_limits(self.outputs[rows]))
