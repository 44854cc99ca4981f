"""What a worker does: evaluate a job, or run a generation of the islands that it was lent."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from vede.algorithms.base import Algorithm
from vede.arrays import Floats
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.islands.migration import Migrants
from vede.islands.plan import Plan
from vede.kernels import Points, extend, scored
from vede.problems.array_outputs import stacked
from vede.problems.current import Job
from vede.problems.evaluation import Evaluator, Failure, Outcome
from vede.problems.spec import ProblemSpec


@dataclass(slots=True)
class Loan:
    """Has a worker run a generation of the islands that it hosts."""

    immigrants: dict[int, Points | None] | None  # by island; None has it give them back instead
    seconds_left: float  # of the run's time limit
    run: str  # as a job has it
    arrivals: tuple[list[Island], dict[str, Any]] | None  # the islands and the plan, if new here


@dataclass(slots=True)
class Returned:
    """The reply to a loan. Each outcome is of all that an island evaluated, in order."""

    reports: list[tuple[Report, Outcome]]
    islands: list[tuple[Island, Outcome]]  # all of the worker's, or none
    bookkeeping: float = 0.0  # seconds


class Worker:
    """`algorithms` are the user's own, which a plan's description cannot carry."""

    def __init__(
        self, spec: ProblemSpec, evaluate: Evaluator, algorithms: list[Algorithm] | None
    ) -> None:
        self.spec, self.algorithms = spec, algorithms
        self.evaluate = evaluate.__call__  # a bound method is quicker to call than its object
        self.islands: dict[int, Island] = {}

    def handle(self, work: Loan | Job) -> Returned | Outcome:
        if isinstance(work, Job):
            return self.evaluate(work)
        if work.immigrants is None:
            return Returned([], self._give_back({}))
        began = perf_counter()
        if work.arrivals:
            self.host(*work.arrivals)
        returned = self.run_islands(work.immigrants, work.run, began + work.seconds_left)
        evaluating = sum(outcome.seconds for _, outcome in [*returned.reports, *returned.islands])
        returned.bookkeeping = perf_counter() - began - evaluating
        return returned

    def host(self, islands: list[Island], described: dict[str, Any]) -> None:
        plan = Plan.from_description(described, self.algorithms)
        for island in islands:
            island.attach(plan)
            self.islands[island.index] = island

    def run_islands(
        self,
        immigrants: Migrants | dict[int, Points | None],
        run: str,
        deadline: float,
        is_saved: bool = True,
    ) -> Returned:
        """Runs a generation of each island. If one stops early, all go back to the master."""
        reports: list[tuple[Report, Outcome]] = []
        for index, island in self.islands.items():
            island.begin_generation(immigrants[index])
            outcome = self._run_generation(island, run, deadline)
            if len(island.evaluated) < island.size:
                return Returned(reports, self._give_back({index: outcome}))
            reports.append((island.end_generation(is_saved), outcome))
        return Returned(reports, [])

    def _give_back(self, outcomes: dict[int, Outcome]) -> list[tuple[Island, Outcome]]:
        islands, self.islands = self.islands, {}
        nothing = Outcome(np.empty((0, len(self.spec.outputs))), {}, 0.0)
        return [(island, outcomes.get(index, nothing)) for index, island in islands.items()]

    def _run_generation(self, island: Island, run: str, deadline: float) -> Outcome:
        """It does what `Island.ask` and `tell` do, for an island that has no starting point left.
        DEMO passes through the loop for every design, so it looks up all that it can beforehand."""
        spec, state, size, evaluate = self.spec, island.state, island.size, self.evaluate
        propose, tell, visited = island.propose, island.algorithm.tell, island.visited
        is_plain = spec.space.plain
        are_scores = spec.scores_are_outputs
        is_limited = deadline < math.inf
        signs, inequalities, tolerance = spec.signs, len(spec.constraints), spec.tolerance
        numbers = island.plan.numbers(island.index, island.told, size)
        job, cursor, seconds_left = Job(island.seeds, numbers, run), 0, math.inf
        outputs, seconds, outcome = bytearray(), 0.0, None
        failures: dict[int, Failure] = {}
        width, untold = len(spec.outputs), list[Floats]()
        while cursor < size:
            if is_limited and (seconds_left := deadline - perf_counter()) <= 0:
                break
            state.cursor = cursor
            count = len(genes := propose(size - cursor))
            if visited:
                visited.claim(genes, island.told + cursor)
            job.values = genes if is_plain else spec.space.values(genes)
            job.numbers = numbers[cursor:] if cursor else numbers
            found = (outcome := evaluate(job, seconds_left)).outputs
            seconds += outcome.seconds
            if outcome.failures:
                failures |= {cursor + row: each for row, each in outcome.failures.items()}
            # Arrays are the master's to check, and reports are its to answer.
            if outcome.slow or found.shape != (count, width) or outcome.reports:
                island.pending.append(genes)
                island.asked += count
                untold = [found]
                break
            outputs += found.tobytes()  # cheaper than joining arrays, when batches are single rows
            scores = found if are_scores else spec.apply_limits(found)
            extend(
                island.evaluated, points := scored(genes, scores, signs, inequalities, tolerance)
            )
            tell(state, points)
            cursor += count
        island.told += cursor
        island.asked += cursor
        if outcome and len(outcome.outputs) == size:
            return outcome
        rows = stacked([np.frombuffer(outputs).reshape(-1, width), *untold])
        whole = Outcome(rows, failures, seconds, remarks=outcome.remarks if outcome else None)
        if outcome and outcome.reports:
            whole.reports = {cursor + row: None for row in outcome.reports}
        return whole
