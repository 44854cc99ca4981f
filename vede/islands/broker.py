"""Hands the islands' points to free ranks, and gathers what comes back."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from vede.arrays import Floats
from vede.islands.lattice import Lattice
from vede.islands.master import Master
from vede.islands.messages import Answer, Crew, Request, Task
from vede.islands.record import Evaluation
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem

# From this many seconds an evaluation, each is journalled, which takes the master's hand.
SLOW = 0.1
# Below this, sending a point to a spare rank costs more than evaluating it.
TRIVIAL = 20e-6
# A task of several points should last about this long.
TASK_SECONDS = 0.05


@dataclass(slots=True)
class _Batch:
    request: Request
    genes: Floats
    values: Floats
    outputs: Floats
    missing: int


_Ticket = tuple[int, _Batch, int]  # an evaluation's number, its batch, and its row there


class Broker:
    """No point numbered from `budget` on is evaluated, and none in `finished` is again."""

    def __init__(
        self,
        problem: Problem,
        master: Master,
        crew: Crew,
        budget: float,
        finished: list[Evaluation],
        *,
        singly: bool,
    ) -> None:
        self.problem, self.plan, self.crew, self.budget = problem, master.plan, crew, budget
        self.finished = {e.number: e for e in finished if e.number >= master.evaluations}
        self.running: dict[int, list[_Ticket]] = {}  # by rank
        self.in_flight = 0
        self.singly = singly  # so that the run can stop after any one evaluation
        # Ranks with no island go first, so that islands stay free to ask and tell.
        self.idle = sorted(crew.evaluators, key=lambda rank: (rank not in crew.hosts, -rank))
        # Where each rank has its one island, it evaluates that island's points alone.
        self.bound = crew.hosts == crew.evaluators and not self.plan.lookahead
        self.queues: dict[int | None, list[_Ticket]] = {}
        self.seconds = sum(e.seconds for e in finished)
        self.timed = float(len(finished))
        space = problem.signature.space
        self.lattice = None
        if steps := space.steps:
            self.lattice = Lattice(space, steps, self.plan.seed, np.vstack(master.visited))
        self.unclaimed: dict[int, _Ticket] = {}
        self.next_claim = master.evaluations

    @property
    def pace(self) -> float:
        """Seconds an evaluation, of late."""
        return self.seconds / self.timed if self.timed else math.inf

    def time(self, seconds: float, evaluations: int) -> None:
        memory = max(0, 1 - evaluations / (2 * self.plan.population))
        self.seconds = self.seconds * memory + seconds
        self.timed = self.timed * memory + evaluations

    def may_leave_to_islands(self, generation: int) -> bool:
        """Whether islands can evaluate a generation at home, which saves all the messages."""
        plan, crew = self.plan, self.crew
        if self.singly or plan.lookahead or self.lattice or self.finished:
            return False
        if crew.hosts[0] not in crew.evaluators:
            return False
        evenly_loaded = plan.islands % len(crew.evaluators) == 0
        within_budget = (generation + 1) * plan.population <= self.budget
        return within_budget and self.pace < (SLOW if evenly_loaded else TRIVIAL)

    def accept(self, request: Request) -> None:
        signature, count = self.problem.signature, len(request.genes)
        genes, values = request.genes.copy(), signature.space.values(request.genes).copy()
        batch = _Batch(request, genes, values, np.empty((count, len(signature.outputs))), count)
        first = self.plan.number(request.island, request.position)
        for row in range(count):
            number = first + row * self.plan.islands
            if number >= self.budget:
                break
            if self.lattice:
                self.unclaimed[number] = (number, batch, row)
            else:
                self._queue((number, batch, row))
        while self.lattice and self.next_claim in self.unclaimed:
            ticket = number, batch, row = self.unclaimed.pop(self.next_claim)
            self._move(batch, row, self.lattice.claim(batch.values[row], number))
            self._queue(ticket)
            self.next_claim += 1

    def _move(self, batch: _Batch, row: int, values: Floats) -> None:
        if not np.array_equal(values, batch.values[row]):
            batch.values[row] = values
            batch.genes[row] = self.problem.signature.space.genes(values[None, :])[0]

    def _queue(self, ticket: _Ticket) -> None:
        number, batch, row = ticket
        if earlier := self.finished.get(number):
            # The same point, unless the algorithm has changed since; its work is kept even then.
            self._move(batch, row, earlier.values)
            self._fill(batch, row, earlier.outputs)
        else:
            owner = self.crew.hosts[batch.request.island] if self.bound else None
            heapq.heappush(self.queues.setdefault(owner, []), ticket)

    def _fill(self, batch: _Batch, row: int, outputs: Floats) -> None:
        batch.outputs[row] = outputs
        batch.missing -= 1
        if not batch.missing:
            island, position = batch.request.island, batch.request.position
            points = self.problem.signature.points(batch.genes, batch.outputs)
            self.crew.send(self.crew.hosts[island], Answer(island, position, points))

    def dispatch(self) -> None:
        for owner, queue in self.queues.items():
            while queue and self.idle and owner not in self.running:
                count = min(self._task_size(len(queue)), self._room())
                if count == 0:
                    return
                rank = self.idle[-1] if owner is None else owner
                self.idle.remove(rank)
                tickets = self.running[rank] = [heapq.heappop(queue) for _ in range(count)]
                self.in_flight += count
                values = np.array([batch.values[row] for _, batch, row in tickets])
                self.crew.send(rank, Task(values))

    def _room(self) -> int:
        return self.plan.lookahead - self.in_flight if self.plan.lookahead else self.plan.population

    def _task_size(self, queued: int) -> int:
        ranks = len(self.crew.evaluators)
        if self.problem.vectorized and self.problem.timeout is None:
            share = queued if self.bound else -(-queued // len(self.idle))
            return min(share, -(-self.plan.population // ranks))
        share = 1 if self.singly else queued if self.bound else -(-queued // ranks)
        return max(1, int(min(share, self.timed, TASK_SECONDS / max(self.pace, 1e-9))))

    def evaluations_of(self, rank: int, outcome: Outcome) -> list[Evaluation]:
        seconds = outcome.seconds / len(outcome.outputs)
        return [
            Evaluation(
                number, batch.values[row], outcome.outputs[i], outcome.failures.get(i), seconds
            )
            for i, (number, batch, row) in enumerate(self.running[rank])
        ]

    def complete(self, rank: int, outcome: Outcome) -> list[Evaluation]:
        evaluations, tickets = self.evaluations_of(rank, outcome), self.running.pop(rank)
        self.idle.insert(0 if rank in self.crew.hosts else len(self.idle), rank)
        self.in_flight -= len(tickets)
        self.time(outcome.seconds, len(tickets))
        for evaluation, (number, batch, row) in zip(evaluations, tickets, strict=True):
            self.finished[number] = evaluation
            self._fill(batch, row, evaluation.outputs)
        return evaluations

    def hand_over(self, numbers: range) -> list[Evaluation]:
        """Forgets and returns the finished evaluations among these."""
        finished = self.finished
        return [finished.pop(n) for n in numbers if n in finished] if finished else []
