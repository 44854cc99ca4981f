"""The master that tells results in the order of asking, so that timing decides nothing."""

from collections import defaultdict
from collections.abc import Iterable

from vede.arrays import Floats, Indices
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.search.batches import Batches
from vede.search.search import Search
from vede.search.shared_search import SharedSearch
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations


class InOrderSearch(Search):
    def _begin(self, checkpoint: Checkpoint) -> None:
        self.central = None
        if checkpoint.central:
            self.central = SharedSearch(
                self.plan, self.spec, checkpoint.generation, checkpoint.central
            )
        self.batches = Batches(self.plan, self.log, self.budget, self.state.lanes, checkpoint.given)
        self.reports: dict[int, dict[int, Report]] = defaultdict(dict)  # by generation and island
        self.islands: dict[int, Island] = {}  # those that are not lent to a worker
        self.movable: set[int] = set()  # those of them that may be able to go on
        for index, snapshot in enumerate(checkpoint.snapshots):
            self.take_island(Island(index, self.plan, self.spec, snapshot))
        self.between_generations = True

    @property
    def available(self) -> int:
        return len(self.batches.waiting)

    @property
    def can_step(self) -> bool:
        return bool(self.movable or self.batches.completed)

    @property
    def is_thinking(self) -> bool:
        return bool(self.central and self.central.work)

    def ask(self, count: int) -> tuple[Indices, Floats]:
        numbers, values = self.batches.hand_out(count)
        self.outage.handed_out(numbers)
        return numbers, values

    def put_back(self, numbers: Indices) -> None:
        self.batches.put_back(numbers)

    def tell(self, evaluations: Evaluations) -> None:
        self.batches.take(evaluations)

    def _work(self, *, think: bool) -> bool:
        if self.movable or self.batches.completed:
            self.between_generations = False
            for index in sorted(self.movable | self.batches.completed):
                self.interruptible(self._advance, self.islands[index])
                self.batches.completed.discard(index)
            self.movable.clear()
        elif think and self.central and self.interruptible(self.central.work_a_little):
            self.movable.update(self.central.rows)
        return (
            len(self.reports[self.state.generation]) == self.plan.islands and not self.is_thinking
        )

    def _last_reports(self) -> Iterable[Report]:
        reports = self.reports.pop(self.state.generation)
        if self.central:
            self.central.close_generation(self.log.oldest_open_generation())
            self.state.central = self.central.snapshot
        self.movable.update(self.islands)
        self.between_generations = True
        return map(reports.__getitem__, range(self.plan.islands))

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

    @property
    def can_lend(self) -> bool:
        """Whether islands could run the next generation elsewhere, unseen, to the same result."""
        return (
            self.between_generations
            and not self.batches.answers_repeats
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
