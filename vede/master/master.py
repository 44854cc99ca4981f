"""The master: hands out numbered points, takes their results in any order, and closes generations.

It evaluates nothing and waits for nobody, so whoever evaluates can drive it:

    while not master.stop_reason:
        master.step()
        numbers, values = master.ask(10)
        master.tell(Evaluations.of(numbers, values, evaluate(problem, values)))
"""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from vede.arrays import Floats, Indices
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.master.batches import Batches
from vede.master.duplicates import DuplicateFilter
from vede.master.settings import budget_of
from vede.master.state import RunState
from vede.master.timing import Clock
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog


class Master:
    """`interruptible` calls the algorithms, which may be users' code."""

    def __init__(
        self,
        plan: Plan,
        settings: dict[str, Any],
        checkpoint: Checkpoint,
        log: EvaluationLog,
        clock: Clock,
        interruptible: Callable[..., Any] = operator.call,
    ) -> None:
        self.plan, self.spec, self.settings, self.log = plan, log.spec, settings, log
        self.clock, self.interruptible = clock, interruptible
        tolerance = settings["improvement"] if settings["patience"] else None
        self.state = RunState(plan, self.spec, checkpoint, tolerance)
        self.central = self.state.central
        duplicates, space, points_left = None, self.spec.space, math.inf
        if steps := space.steps:
            known = itertools.chain([checkpoint.given], (block.values for block in log.closed()))
            duplicates = DuplicateFilter(space, steps, plan.seed, known)
            points_left = space.size - len(duplicates.taken) + log.closed_count
        self.budget, self.budget_reason = budget_of(settings, points_left)
        # An earlier part of the run may have had a larger budget.
        self.beyond_budget = int((log.unclosed().numbers >= self.budget).sum())
        self.batches = Batches(plan, log, self.budget, duplicates)
        self.reports: dict[int, dict[int, Report]] = defaultdict(dict)  # by generation and island
        self.islands: dict[int, Island] = {}  # those that are not lent to a worker
        self.movable: set[int] = set()  # those of them that may be able to go on
        for index, snapshot in enumerate(checkpoint.snapshots):
            self.take_island(Island(index, plan, self.spec, snapshot))
        self.between_generations = True
        self.stop_reason = self._limit_reached()

    @property
    def can_step(self) -> bool:
        """Whether `step` has short work to do, which should come before any waiting."""
        return bool(self.movable or self.batches.completed)

    def ask(self, count: int) -> tuple[Indices, Floats]:
        """The numbers and values of up to `count` points to evaluate, lowest numbers first."""
        return self.batches.hand_out(count)

    def put_back(self, numbers: Indices) -> None:
        """Points that were asked for and not evaluated; they will be handed out again."""
        self.batches.put_back(numbers)

    def tell(self, evaluations: Evaluations) -> None:
        self.log.append(evaluations)
        for number, outputs in zip(evaluations.numbers.tolist(), evaluations.outputs, strict=True):
            self.batches.fill(number, outputs)

    def step(self, *, think: bool = True) -> bool:
        """Has the islands take in results and ask for more; if they have nothing to do, it thinks
        a little. Returns whether a generation closed."""
        if self.movable or self.batches.completed:
            self.between_generations = False
            for index in sorted(self.movable | self.batches.completed):
                self.interruptible(self._advance, self.islands[index])
                self.batches.completed.discard(index)
            self.movable.clear()
        elif think and self.central and self.interruptible(self.central.work_a_little):
            self.movable.update(self.central.rows)
        is_whole = len(self.reports[self.state.generation]) == self.plan.islands
        if closes := is_whole and not (self.central and self.central.work):
            reports = self.reports.pop(self.state.generation)
            if self.central:  # first, so that an error in it leaves a state that can be saved
                self.central.close_generation(self.log.oldest_open_generation())
            self.log.close_generation()
            in_order = map(reports.__getitem__, range(self.plan.islands))
            self.state.close_generation(in_order, self.log.failures, self.clock.whole_run)
            self.movable.update(self.islands)
            self.between_generations = True
        if closes or self.log.open_count:
            self.stop_reason = self._limit_reached()
        return closes

    def _advance(self, island: Island) -> None:
        while island.in_generation or self._begin_generation(island):
            while island.may_ask:
                proposed = None
                if self.central and island.index in self.central.rows:
                    proposed = self.central.batch_of(island.index, island.asked // island.size)
                    if proposed is None:
                        return
                self.batches.add(island.index, island.asked, island.ask(proposed))
            points = self.batches.pop_complete(island.index)
            if points is None:
                return
            if report := island.tell(points):
                self.take_report(report)

    def _begin_generation(self, island: Island) -> bool:
        """An island can begin a generation once its immigrants for it are known."""
        ahead = island.generation - self.state.generation
        if ahead <= self.plan.lag:
            island.begin_generation(self.state.inbound[ahead][island.index])
        return island.in_generation

    def _limit_reached(self) -> str | None:
        state, patience = self.state, self.settings["patience"]
        if self.budget <= state.evaluations:
            return self.budget_reason
        if state.stagnation and state.generation - state.stagnation.improved_at >= patience:
            return "stagnation"
        ends_inside_generation = self.budget < state.evaluations + self.plan.population
        if ends_inside_generation and self.log.count - self.beyond_budget >= self.budget:
            return self.budget_reason
        return None

    @property
    def can_lend(self) -> bool:
        """Whether islands could run the next generation elsewhere, unseen, to the same result."""
        return (
            self.between_generations
            and not (self.plan.lookahead or self.batches.duplicates or self.central)
            and not self.log.open_count
            and self.state.evaluations + self.plan.population <= self.budget
        )

    def lend(self, index: int) -> Island:
        """Gives an island up. Its reports then come through `take_report`."""
        self.movable.discard(index)
        return self.islands.pop(index)

    def take_report(self, report: Report) -> None:
        self.reports[report.generation][report.island] = report

    def take_island(self, island: Island, logged: Evaluations | None = None) -> None:
        """Hosts an island. `logged` is what it has evaluated of its pending batches."""
        island.attach(self.plan)
        self.islands[island.index] = island
        self.movable.add(island.index)
        if logged:
            self.batches.answer_with(logged)
        position = island.told
        for genes in island.pending:
            self.batches.add(island.index, position, genes)
            position += len(genes)
