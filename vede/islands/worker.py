"""What a worker does: evaluate a job, or run a generation of the islands that it was lent."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from vede.algorithms.base import Algorithm
from vede.islands.island import Island
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.kernels import Points
from vede.problems.current import Job
from vede.problems.evaluation import Evaluator, Outcome
from vede.problems.spec import ProblemSpec


@dataclass(slots=True)
class Loan:
    """Has a worker run a generation of these islands. With none, it gives back all that it has."""

    immigrants: dict[int, Points | None]  # by island
    seconds_left: float  # of the run's time limit
    run: str  # as a job has it
    arrivals: tuple[list[Island], dict[str, Any]] | None  # the islands and the plan, if new here


@dataclass(slots=True)
class Returned:
    """The reply to a loan. Each outcome is of all that an island evaluated, in order."""

    reports: list[tuple[Report, Outcome]]
    islands: list[tuple[Island, Outcome]]  # all of the worker's, or none
    bookkeeping: float  # seconds


class Worker:
    """`algorithms` are the user's own, which a plan's description cannot carry."""

    def __init__(
        self, spec: ProblemSpec, evaluate: Evaluator, algorithms: list[Algorithm] | None
    ) -> None:
        self.spec, self.evaluate, self.algorithms = spec, evaluate, algorithms
        self.islands: dict[int, Island] = {}

    def handle(self, work: Loan | Job) -> Returned | Outcome:
        if isinstance(work, Job):
            return self.evaluate(work)
        began, reports, stopped = perf_counter(), [], {}
        if work.arrivals:
            plan = Plan.from_description(work.arrivals[1], self.algorithms)
            for island in work.arrivals[0]:
                island.attach(plan)
                self.islands[island.index] = island
        deadline = began + work.seconds_left
        for index, immigrants in work.immigrants.items():
            report, outcome = self._run_generation(
                self.islands[index], immigrants, work.run, deadline
            )
            began += outcome.seconds
            if report is None:
                stopped[index] = outcome
                break
            reports.append((report, outcome))
        islands = []
        if stopped or not work.immigrants:
            nothing = Outcome(np.empty((0, len(self.spec.outputs))), {}, 0.0)
            islands = [(island, stopped.get(i, nothing)) for i, island in self.islands.items()]
            self.islands = {}
        return Returned(reports, islands, perf_counter() - began)

    def _run_generation(
        self, island: Island, immigrants: Points | None, run: str, deadline: float
    ) -> tuple[Report | None, Outcome]:
        spec, width = self.spec, len(self.spec.outputs)
        island.begin_generation(immigrants)
        outputs, failures, seconds, report = bytearray(), {}, 0.0, None
        # Some algorithms pass through this loop for every point, so it avoids needless calls.
        evaluate, space, limited = self.evaluate, spec.space, deadline < math.inf
        seconds_left = math.inf
        numbers, done = island.plan.numbers(island.index, island.told, island.size), 0
        job, remarks, as_scores = Job(island.seeds, numbers, run), None, spec.scores_are_outputs
        while report is None:
            if limited and (seconds_left := deadline - perf_counter()) <= 0:
                break
            genes = island.ask()
            job.values, job.numbers = genes if space.plain else space.values(genes), numbers[done:]
            outcome = evaluate(job, seconds_left)
            found = outcome.outputs
            outputs += found.tobytes()  # cheaper than joining arrays, when batches are single rows
            seconds += outcome.seconds
            if outcome.failures:
                failures.update({done + row: each for row, each in outcome.failures.items()})
            remarks = outcome.remarks
            done += len(found)
            if outcome.slow or len(found) < len(genes):
                break
            report = island.tell(
                spec.points(genes, found if as_scores else spec.apply_limits(found))
            )
        rows = np.ndarray((len(outputs) // (8 * width), width), float, outputs)
        return report, Outcome(rows, failures, seconds, remarks=remarks)
