"""What a worker does with each task: evaluate points, or run a generation of quick ones."""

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
from vede.problems.current import Task
from vede.problems.evaluation import Evaluator, Outcome
from vede.problems.spec import ProblemSpec


@dataclass(slots=True)
class RunGeneration:
    """Run an island's next generation, and evaluate its points on the spot."""

    island: int
    immigrants: Points | None
    seconds_left: float  # of the run's time limit
    run: str  # as a task has it
    arrival: tuple[Island, dict[str, Any]] | None  # the island and the plan, if it is new here


@dataclass(slots=True)
class Recall:
    """Send an island back to the master."""

    island: int


@dataclass(slots=True)
class GenerationDone:
    """A report, or the island itself if it stopped early or was recalled."""

    result: Report | Island
    outcome: Outcome  # of all that was evaluated, in the order of asking
    bookkeeping: float  # seconds


class Worker:
    """`algorithms` are the user's own, which a plan's description cannot carry."""

    def __init__(
        self, spec: ProblemSpec, evaluate: Evaluator, algorithms: list[Algorithm] | None
    ) -> None:
        self.spec, self.evaluate, self.algorithms = spec, evaluate, algorithms
        self.islands: dict[int, Island] = {}
        self.deadline = math.inf

    def handle(self, task: RunGeneration | Recall | Task) -> GenerationDone | Outcome:
        if isinstance(task, RunGeneration):
            return self._run_generation(task)
        if isinstance(task, Recall):
            nothing = Outcome(np.empty((0, len(self.spec.outputs))), {}, 0.0)
            return GenerationDone(self.islands.pop(task.island), nothing, 0.0)
        return self.evaluate(task)

    def _run_generation(self, order: RunGeneration) -> GenerationDone:
        began, spec, width = perf_counter(), self.spec, len(self.spec.outputs)
        # An order that waited behind another overstates the time left, so the earliest counts.
        if (deadline := began + order.seconds_left) < self.deadline:
            self.deadline = deadline
        if order.arrival:
            self.islands[order.island], described = order.arrival
            self.islands[order.island].attach(Plan.from_description(described, self.algorithms))
        island = self.islands[order.island]
        island.begin_generation(order.immigrants)
        outputs, failures, seconds, report = bytearray(), {}, 0.0, None
        # Some algorithms pass through this loop for every point, so it avoids needless calls.
        evaluate, space, limited = self.evaluate, spec.space, self.deadline < math.inf
        seconds_left = math.inf
        numbers, done = island.plan.numbers(island.index, island.told, island.size), 0
        task, remarks, as_scores = (
            Task(island.seeds, numbers, order.run),
            None,
            spec.scores_are_outputs,
        )
        while report is None:
            if limited and (seconds_left := self.deadline - perf_counter()) <= 0:
                break
            genes = island.ask()
            task.values, task.numbers = (
                genes if space.plain else space.values(genes),
                numbers[done:],
            )
            outcome = evaluate(task, seconds_left)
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
        result = report or self.islands.pop(order.island)
        outcome = Outcome(rows, failures, seconds, remarks=remarks)
        return GenerationDone(result, outcome, perf_counter() - began - seconds)
