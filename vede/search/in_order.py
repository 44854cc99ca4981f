"""The search that tells results in the order of asking, so that timing decides nothing."""

from collections import defaultdict, deque

from vede.arrays import Floats
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.search.ledger import HELD
from vede.search.repeats import SeenDesigns
from vede.search.search import Search
from vede.search.shared_search import SharedSearch
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations


class InOrderSearch(Search):
    """Islands ask for batches, and are told each once all of it is done."""

    shared: SharedSearch | None

    def _begin(self, checkpoint: Checkpoint) -> None:
        plan, self.shared = self.plan, None
        if checkpoint.central:
            self.shared = SharedSearch(plan, self.spec, checkpoint.generation, checkpoint.central)
        self.batches: list[deque[range]] = [deque() for _ in range(plan.islands)]  # oldest first
        self.reports: dict[int, dict[int, Report]] = defaultdict(dict)  # by generation and island
        self.islands: dict[int, Island] = {}  # those that are not lent to a worker
        self.movable: set[int] = set()  # those of them that may be able to go on
        # An earlier part of the run may have had a larger budget.
        self.beyond_budget = int((self.log.unclosed().numbers >= self.budget).sum())
        for index, snapshot in enumerate(checkpoint.snapshots):
            self.take_island(Island(index, plan, self.spec, snapshot))
        self.between_generations = True
        # From this number on, no island has a starting point left.
        self.seeded_by = plan.population * max(
            -(-i.seeding // i.size) for i in self.islands.values()
        )

    @property
    def available(self) -> int:
        return len(self.ledger.waiting)

    @property
    def can_advance(self) -> bool:
        return bool(self.movable)

    @property
    def is_thinking(self) -> bool:
        return bool(self.shared and self.shared.work)

    def ask(self, count: int) -> list[int]:
        return self.ledger.start(count)

    def tell(self, evaluations: Evaluations) -> None:
        self.ledger.finish(evaluations)
        self._note_done()

    def _note_done(self) -> None:
        for index in self.plan.islands_of(self.ledger.done):
            if self.batches[index] and self.ledger.are_done(self.batches[index][0]):
                self.movable.add(index)
        self.ledger.done.clear()

    def advance(self, *, think: bool = True) -> bool:
        if self.movable:
            movable, self.movable, self.between_generations = self.movable, set(), False
            for index in sorted(movable):
                self.interruptible(self._advance, self.islands[index])
            self._note_done()
        elif think and self.shared and self.interruptible(self.shared.work_a_little):
            self.movable.update(self.shared.rows)
        if len(self.reports[self.state.generation]) == self.plan.islands:
            return not self.is_thinking
        self._apply_stop_rules()
        return False

    def close_generation(self) -> None:
        reports = self.reports.pop(self.state.generation)
        if self.shared:
            self.state.central = self.shared.close_generation(self.log)
        self.movable.update(self.islands)
        self.between_generations = True
        self.close_with([reports[index] for index in range(len(reports))])

    def _is_spent(self) -> bool:
        ends_inside_generation = self.budget < self.log.closed_count + self.plan.population
        return ends_inside_generation and self.log.count - self.beyond_budget >= self.budget

    def counted(self, stop_reason: str) -> Evaluations:
        unclosed = self.log.unclosed()
        # How far lookahead had got when these stopped the run is a matter of timing.
        below = 0 if stop_reason in ("callback", "stagnation") else self.budget
        return unclosed[unclosed.numbers < below]

    def _advance(self, island: Island) -> None:
        batches = self.batches[island.index]
        while island.in_generation or self._begin_generation(island):
            while island.may_ask:
                proposed = None
                if self.shared and island.index in self.shared.rows:
                    proposed = self.shared.batch_of(island.index, island.asked // island.size)
                    if proposed is None:
                        return
                self._enter(island.index, island.asked, island.ask(proposed))
            if not self.ledger.are_done(batches[0]):
                return
            if report := island.tell(self.ledger.points(batches.popleft())):
                self.take_report(report)

    def _begin_generation(self, island: Island) -> bool:
        """An island can begin a generation once its immigrants for it are known."""
        ahead = island.generation - self.state.generation
        if ahead <= self.plan.lag:
            island.begin_generation(self.state.inbound[ahead][island.index])
        return island.in_generation

    def _enter(self, island: int, position: int, genes: Floats) -> None:
        numbers, seen = self.plan.numbers(island, position, len(genes)), self.seen_by.get(island)
        self.batches[island].append(numbers)
        self.ledger.hold(numbers, genes)
        if numbers[-1] >= self.budget:
            within = range(numbers.start, int(self.budget), numbers.step)
            self.ledger.shelve(numbers[len(within) :])
            numbers = within
        if seen is None:
            self.ledger.release(numbers)
        elif len(seen.islands) > 1:
            self._release_in_order(seen)
        elif numbers:
            self._release_as_new(seen, numbers, position)

    def _release_in_order(self, seen: SeenDesigns) -> None:
        while True:
            numbers = seen.next_numbers()
            is_held = self.ledger.states[numbers % self.ledger.size] == HELD
            if not is_held[0]:
                return
            self._release_as_new(seen, numbers[: is_held.argmin() or None].tolist(), seen.position)

    def _release_as_new(self, seen: SeenDesigns, numbers: range | list[int], position: int) -> None:
        genes = self.ledger.genes_of(numbers)
        count = seen.make_new(genes, position)
        self.ledger.hold(numbers, genes)
        if count < len(numbers):
            self.budget, self.budget_reason, numbers = numbers[count], "exhausted", numbers[:count]
            open_numbers = range(self.log.closed_count, self.log.closed_count + self.ledger.size)
            self.ledger.shelve(
                [n for n in self.ledger.among(open_numbers, HELD) if n >= self.budget]
            )
        self.ledger.release(numbers)

    @property
    def is_lendable(self) -> bool:
        """Whether islands can ever run a generation elsewhere, unseen, to the same result."""
        shares_designs = bool(self.state.seen) and self.plan.islands > 1
        return not (self.plan.lookahead or self.shared or shares_designs or self.spec.cases)

    def can_lend(self) -> bool:
        """Whether they can run the next one."""
        log, cache = self.log, self.ledger.cache
        return (
            self.between_generations
            and not (log.open_count or log.lengths.known or (cache and cache.is_used))
            and not log.simulations.count
            and self.seeded_by <= log.closed_count <= self.budget - log.population
        )

    def begin_generation(self) -> None:
        """It has been settled where the islands run this generation."""
        self.between_generations = False

    def lend(self, index: int) -> Island:
        """Gives an island up. Its reports then come through `take_lent_report`."""
        self.movable.discard(index)
        island = self.islands.pop(index)
        island.visited = self.state.seen[0].visited if self.state.seen else None
        return island

    def take_lent_report(self, report: Report) -> None:
        for seen in self.state.seen:
            seen.catch_up(report.points.X, self.log.closed_count)
        self.take_report(report)

    def take_report(self, report: Report) -> None:
        self.reports[report.generation][report.island] = report

    def take_island(self, island: Island, logged: Evaluations | None = None) -> None:
        """Hosts an island. `logged` is what it has evaluated of its pending batches."""
        island.attach(self.plan)
        if island.visited:
            island.visited = None
            self.state.seen[0].catch_up(island.evaluated.X, self.log.closed_count)
        self.islands[island.index] = island
        self.movable.add(island.index)
        if logged:
            self.ledger.expect(logged)
        position = island.told
        for genes in island.pending:
            self._enter(island.index, position, genes)
            position += len(genes)
