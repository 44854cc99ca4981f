"""The master that tells each result as it arrives, and always has a new point to give.

Points are numbered as they are asked for, and a generation closes when all its numbers are told.
A slow evaluation so delays the archive and the migrants, but no worker.
"""

import heapq
from collections import Counter
from collections.abc import Iterable

import numpy as np

from vede.algorithms.base import State
from vede.arrays import Floats, Indices
from vede.islands.asynchronous import AsyncIsland
from vede.islands.messages import Report
from vede.kernels import Visited, keys_of
from vede.search.output_cache import OutputCache
from vede.search.repeats import claim
from vede.search.search import Search
from vede.search.shared_stream import SharedStream
from vede.search.timing import Pace
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations

FURTHEST_AHEAD = 120_000  # of the oldest open generation's end, which a lane must still remember


class AsyncSearch(Search):
    def _begin(self, checkpoint: Checkpoint) -> None:
        plan, log = self.plan, self.log
        self.islands = [
            AsyncIsland(index, plan, self.spec, snapshot)
            for index, snapshot in enumerate(checkpoint.snapshots)
        ]
        self.is_central = [index in plan.central_islands for index in range(plan.islands)]
        self.central = SharedStream(plan, self.state, self._wanted) if plan.central else None
        self.lane_of = {index: lane for lane in self.state.lanes for index in lane.islands}
        # A lane may overlook a point whose genes were computed from its logged values.
        may_repeat = len(self.lane_of) < plan.islands or log.count or self.spec.settler
        self.answers = None
        if may_repeat and log.kept_from is not None:
            self.answers = OutputCache(log, checkpoint.given)
        self.repeats: set[int] = set()  # numbers that are out, and wait for another's result
        self.thinks_ahead = True
        self.next_number = log.closed_count
        self.waiting: list[int] = []  # a heap of numbers that are out, but with no worker
        self.counts: Counter[int] = Counter()  # of results, by open generation
        self.pace = Pace(2 * plan.population)
        self.migrants_wait = True
        self._catch_up(log.unclosed())

    def _place_of(self, number: int) -> tuple[AsyncIsland, int]:
        """Its island, and its position there."""
        generation, rest = divmod(number, self.plan.population)
        offset, index = divmod(rest, self.plan.islands)
        return self.islands[index], generation * self.islands[index].size + offset

    def _catch_up(self, logged: Evaluations) -> None:
        """After a resume. Numbers that were under way get the points that they had."""
        spec, out = self.spec, self.state.out
        points, numbers = logged.points(spec), logged.numbers.tolist()
        for number in [n for n in out if n < self.next_number] + numbers:
            out.pop(number, None)
        if self.log.count or out:  # or the draws since the snapshot would be made again
            states: list[State] = [island.state for island in self.islands]
            for index, state in enumerate(
                [*states, self.central.state] if self.central else states
            ):
                bits = np.random.SFC64([self.plan.seed, index, self.log.count, len(out)])
                state.rng = np.random.Generator(bits)
        self.state.outputs.add(spec.as_values(spec.as_genes(points)), logged.outputs)
        self.counts.update(number // self.plan.population for number in numbers)
        genes = dict(zip(numbers, spec.space.genes(logged.values), strict=True)) | out
        self._fill_gaps(genes)
        for number in sorted(genes):
            self._claim(number, genes[number].copy())
        self.next_number = max(genes, default=self.next_number - 1) + 1
        indices = logged.numbers % self.plan.population % self.plan.islands
        for island in self.islands:
            island.begin_generation(None)
            island.catch_up(points[indices == island.index])
        if self.central:
            self.central.catch_up(points, self.values_of(list(out)))
        self.waiting = [n for n in sorted(out) if n < self.budget and self._needs_evaluating(n)]

    def _fill_gaps(self, genes: dict[int, Floats]) -> None:
        """Those asked for since the last checkpoint, and so quick ones, were not written down."""
        gaps = [n for n in range(self.next_number, max(genes, default=0)) if n not in genes]
        if not gaps:
            return
        space = self.spec.space
        known = [lane.keys_before(self.state.generation) for lane in self.state.lanes]
        keys = np.concatenate([*known, keys_of(space.coding, np.array([*genes.values()]))])
        visited = Visited(space.coding, self.plan.seed, 2**60, 0, keys, 0)
        for number in gaps:
            island, position = self._place_of(number)
            seed = island.seed_at(position)
            row = np.array([island.uniform() if seed is None else seed])
            claim(visited, self.spec.settler, self.plan.seed, row, visited.position)
            genes[number] = self.state.out[number] = row[0]

    def _claim(self, number: int, genes: Floats) -> None:
        """Moves a repeat, in place."""
        if lane := self.lane_of.get(number % self.plan.population % self.plan.islands):
            lane.claim(genes[None], lane.visited.position)

    def values_of(self, numbers: list[int]) -> Floats:
        """Of points that are out."""
        genes = np.array([self.state.out[number] for number in numbers])
        return self.spec.space.values(genes.reshape(len(numbers), len(self.spec.space)))

    @property
    def _room(self) -> int:
        """How many new numbers may be given now."""
        if self.outage.is_suspected:
            return 0
        end = min(self.budget, self.state.evaluations + self.plan.population + FURTHEST_AHEAD)
        return max(0, int(end) - self.next_number)

    def _wanted(self) -> int:
        """Proposals for the workers that are free, and for those that soon will be."""
        assert self.central is not None
        ready = len(self.central.ready)
        ahead = self.central.ahead(self.workers, self.pace.seconds) if self.thinks_ahead else 0
        free = max(0, self.workers - len(self.state.out) + len(self.repeats))
        return max(0, min(free + ahead, self._room) - ready) if ready < free + ahead / 2 else 0

    @property
    def available(self) -> int:
        new = min(self._room, self.plan.population)
        if self.central and self.is_central[self._place_of(self.next_number)[0].index]:
            new = min(new, len(self.central.ready))
        return len(self.waiting) + new

    @property
    def can_step(self) -> bool:
        return self._is_ready() and not self.outage.is_suspected

    @property
    def is_thinking(self) -> bool:
        return bool(self.central and self.central.has_work)

    def ask(self, count: int) -> tuple[Indices, Floats]:
        numbers = [heapq.heappop(self.waiting) for _ in range(min(count, len(self.waiting)))]
        for _ in range(count + self.plan.population):  # an algorithm may only repeat itself
            if len(numbers) == count or not self.available:
                break
            numbers += self.interruptible(self._new_point)
        return np.array(numbers, np.intp), self.values_of(numbers)

    def _new_point(self) -> list[int]:
        """Its number, unless the log can answer it."""
        self._deliver_migrants()
        island, position = self._place_of(number := self.next_number)
        if self.central and self.is_central[island.index]:
            genes = self.central.hand_out(number).copy()
        else:
            genes = island.ask_at(position).copy()
        self._claim(number, genes)
        self.state.out[number] = genes
        self.next_number += 1
        return [number] * self._needs_evaluating(number)

    def _needs_evaluating(self, number: int) -> bool:
        if self.answers is None or self.log.kept_from is None:
            return True
        new, answered = self.answers.sift(np.array([number]), self.values_of([number]))
        if answered:
            self._take(answered)
        elif not len(new):
            self.repeats.add(number)
        return bool(len(new))

    @property
    def pending(self) -> list[int]:
        return sorted(self.state.out.keys() - self.repeats)

    def put_back(self, numbers: Indices) -> None:
        for number in numbers.tolist():
            heapq.heappush(self.waiting, number)

    def tell(self, evaluations: Evaluations) -> None:
        if self.central and self.thinks_ahead:
            self.pace.add(float(evaluations.seconds.sum()), len(evaluations))
        self._take(evaluations)
        if (
            self.answers
            and (self.repeats or self.log.kept_from is not None)
            and (answered := self.answers.learn(evaluations))
        ):
            self._take(answered)

    def _take(self, evaluations: Evaluations) -> None:
        self.log.append(evaluations)
        self.repeats.difference_update(evaluations.numbers.tolist())
        numbers, scores = evaluations.numbers.tolist(), self.spec.apply_limits(evaluations.outputs)
        genes = [self.state.out.pop(number) for number in numbers]
        for row, number in enumerate(numbers):
            point = self.spec.points(genes[row][None], scores[row : row + 1])
            if self.central:  # as a resumed run would read it from the log
                self.central.arrived.append(
                    (number, self.spec.as_genes(self.spec.as_values(point)))
                )
            island, position = self._place_of(number)
            self.interruptible(island.tell_at, position, point)
            self.counts[number // self.plan.population] += 1

    def _is_ready(self) -> bool:
        if self.counts[self.state.generation] < self.plan.population:
            return False
        end = self.state.evaluations + self.plan.population
        return not (self.central and any(number < end for number, _ in self.central.arrived))

    def _work(self, *, think: bool) -> bool:
        if self.migrants_wait:
            self.interruptible(self._deliver_migrants)
        if think and self.central and self.central.has_work and not self.can_step:
            self.interruptible(self.central.work_a_little)
        return self._is_ready()

    def _deliver_migrants(self) -> None:
        if self.migrants_wait:
            self.migrants_wait = False
            for island, immigrants in zip(self.islands, self.state.inbound[0], strict=True):
                island.begin_generation(immigrants)

    def _last_reports(self) -> Iterable[Report]:
        points, step = self.log.oldest_open_generation().points(self.spec), self.plan.islands
        del self.counts[self.state.generation]
        self.migrants_wait = True
        return [self.interruptible(i.report, points[i.index :: step]) for i in self.islands]

    def forget_open_failures(self) -> None:
        before = self.log.unclosed()
        super().forget_open_failures()
        gone = before[~np.isin(before.numbers, self.log.unclosed().numbers)]
        self.state.out |= zip(
            gone.numbers.tolist(), self.spec.space.genes(gone.values), strict=True
        )
