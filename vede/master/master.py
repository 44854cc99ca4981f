"""The master: hands out numbered points, takes their results in any order, and closes generations.

It evaluates nothing and waits for nobody, so whoever evaluates can drive it:

    while not master.stop_reason:
        master.step()
        numbers, values = master.ask(10)
        master.tell(Evaluations.of(numbers, values, evaluate(values)))
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from vede.arrays import Floats, Indices
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.master.batches import Batches
from vede.master.outage import OutageWatch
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
        self.tolerance = settings["improvement"] if settings["patience"] else None
        self.state = RunState(plan, self.spec, checkpoint, self.tolerance)
        self.outage = OutageWatch(self.state, log)
        self.central = self.state.central
        points_left = self.spec.space.size
        if self.spec.space.discrete:  # less the starting points, which have no numbers
            points_left -= len(checkpoint.keys[0]) - log.closed_count
        self.budget, self.budget_reason = budget_of(settings, points_left)
        # An earlier part of the run may have had a larger budget.
        self.beyond_budget = int((log.unclosed().numbers >= self.budget).sum())
        self.batches = Batches(plan, log, self.budget, self.state.lanes, checkpoint.given)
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
        numbers, values = self.batches.hand_out(count)
        self.outage.handed_out(numbers)
        return numbers, values

    def put_back(self, numbers: Indices) -> None:
        """Points that were asked for and not evaluated; they will be handed out again."""
        self.batches.put_back(numbers)

    def tell(self, evaluations: Evaluations) -> None:
        self.batches.take(evaluations)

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
        must_wait = self.outage.is_suspected or (self.central and self.central.work)
        if closes := is_whole and not must_wait:
            self.outage.before_closing()
            reports = self.reports.pop(self.state.generation)
            if self.central:  # first, so that an error in it leaves a state that can be saved
                self.central.close_generation(self.log.oldest_open_generation())
            if not self.spec.scores_are_outputs:
                self.state.store_outputs(self.log.oldest_open_generation())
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
        if self.outage.is_confirmed:
            return "failed"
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
            and not (self.plan.lookahead or self.central or self.batches.answers_repeats)
            and not (self.state.lanes and self.plan.islands > 1)  # only the master sees all points
            and not self.log.open_count
            and self.state.evaluations + self.plan.population <= self.budget
        )

    def lend(self, index: int) -> Island:
        """Gives an island up. Its reports then come through `take_report`."""
        self.movable.discard(index)
        island = self.islands.pop(index)
        island.visited = self.state.lanes[0].visited if self.state.lanes else None
        return island

    def take_lent_report(self, report: Report) -> None:
        self._catch_up(report.points.X)
        self.take_report(report)

    def _catch_up(self, genes: Floats) -> None:
        """An island on another rank has only a copy of its lane's record."""
        for lane in self.state.lanes:
            if lane.visited.position < self.state.evaluations + len(genes):
                lane.visited.claim(genes.copy(), self.state.evaluations)

    def take_report(self, report: Report) -> None:
        self.reports[report.generation][report.island] = report

    def take_island(self, island: Island, logged: Evaluations | None = None) -> None:
        """Hosts an island. `logged` is what it has evaluated of its pending batches."""
        island.attach(self.plan)
        if island.visited:
            island.visited = None
            self._catch_up(island.evaluated.X)
        self.islands[island.index] = island
        self.movable.add(island.index)
        if logged:
            self.batches.answer_with(logged)
        position = island.told
        for genes in island.pending:
            self.batches.add(island.index, position, genes)
            position += len(genes)

    def forget_outage(self) -> None:
        """Goes back to before the latest run of failures, to be saved; it cannot step again."""
        if fallback := self.outage.fallback:
            checkpoint, mark = fallback
            self.state = RunState(self.plan, self.spec, checkpoint, self.tolerance)
            self.log.go_back(mark)
