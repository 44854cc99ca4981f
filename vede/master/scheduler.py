"""Decides which worker evaluates which points, and brings the results to the master."""

from collections import Counter
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from vede.arrays import Floats, Indices
from vede.executors.executor import Executor
from vede.master.master import Master
from vede.master.quick_path import QuickPath
from vede.master.timing import Pace
from vede.problems.current import Task
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem
from vede.storage.evaluations import Evaluations

TASK_SECONDS = 0.05  # a task of several points should last about this long
LONGEST_WAIT = 0.2  # seconds between looks at the clock while nothing arrives


class Scheduler:
    """Any free worker gets the lowest-numbered points, whichever island asked for them.

    `run` is the name with which its evaluations' folders begin.
    """

    def __init__(self, master: Master, executor: Executor, problem: Problem, run: str) -> None:
        self.master, self.plan, self.clock = master, master.plan, master.clock
        self.executor, self.run = executor, run
        self.batched, self.retries = problem.batched, problem.retries
        self.stops_on_failure = master.settings["on_failure"] == "stop"
        self.idle = dict.fromkeys(reversed(executor.workers))  # a set with an order
        self.running: dict[int, tuple[Indices, Floats]] = {}  # by worker
        self.again: list[tuple[Indices, Floats]] = []  # failed points that get another try
        self.tries: Counter[int] = Counter()  # by number, those that have failed
        # Points outside the budget and the log, each with what takes its outcome.
        self.asides: list[tuple[Floats, Callable[[Outcome], None]]] = []
        self.running_asides: dict[int, Callable[[Outcome], None]] = {}  # by worker
        self.queue = master.batches.waiting
        self.in_flight = 0
        self.pace = Pace(2 * self.plan.population)
        self.pace.add(float(master.log.unclosed().seconds.sum()), master.log.open_count)
        self.quick_path = QuickPath(master, executor, self.pace, run)
        self.may_lend = executor.takes_any_task and not (self.stops_on_failure or self.retries)
        ranks = 1 + max(executor.workers)
        self.evaluating, self.bookkeeping, self.receiving = [0.0] * ranks, [0.0] * ranks, 0.0

    @property
    def busy(self) -> bool:
        return len(self.idle) < len(self.executor.workers)

    @property
    def time_is_up(self) -> bool:
        """Never before the first evaluation, so that there is a result."""
        return self.clock.left <= 0 and self.master.log.count > 0

    def evaluate_aside(
        self, values: Floats, then: Callable[[Outcome], None], tries: int = 0
    ) -> None:
        """Has the next free worker evaluate a point that the master did not ask for."""

        def finish(outcome: Outcome) -> None:
            if outcome.failures and tries < self.retries:
                self.evaluate_aside(values, then, tries + 1)
            else:
                then(outcome)

        self.asides.append((values, finish))

    def dispatch(self) -> None:
        """Gives free workers something to do."""
        master = self.master
        while self.asides and self.idle:
            worker, _ = self.idle.popitem()
            values, self.running_asides[worker] = self.asides.pop(0)
            self.executor.submit(worker, Task(values, (), f"{self.run}-check"))
        begins = master.between_generations and self.may_lend
        if not (begins or self.queue or self.again) or master.stop_reason or self.time_is_up:
            return
        while self.again and self.idle:
            self._submit(*self.again.pop(0))
        if begins:
            for worker in self.quick_path.begin_generation(may_lend=not self.running_asides):
                del self.idle[worker]
        while self.queue and self.idle:
            room = self.plan.lookahead - self.in_flight if self.plan.lookahead else len(self.queue)
            if room <= 0:
                return
            self._submit(*master.ask(min(self._task_size(), room)))

    def _submit(self, numbers: Indices, values: Floats) -> None:
        worker, _ = self.idle.popitem()
        self.running[worker] = numbers, values
        self.in_flight += len(numbers)
        self.executor.submit(worker, Task(values, numbers, self.run))

    def _task_size(self) -> int:
        waiting, workers = len(self.queue), len(self.executor.workers)
        if self.batched:
            return min(-(-waiting // len(self.idle)), -(-self.plan.population // workers))
        if self.stops_on_failure:
            return 1
        # No more points than have been timed, since the pace of a few says little.
        share = -(-waiting // workers)
        return max(1, int(min(share, self.pace.count, TASK_SECONDS / self.pace.seconds)))

    def collect(self, on_reply: Callable[[int, Outcome, Evaluations | None], None]) -> bool:
        """Waits a short while for a worker's reply, and passes it on. Returns whether one came."""
        master, began = self.master, perf_counter()
        thinking = master.central and master.central.work and not master.stop_reason
        received = self.executor.receive(
            0 if thinking else LONGEST_WAIT, self.quick_path.due - began
        )
        self.receiving += perf_counter() - began
        if received is None:
            return False
        worker, reply = received
        if then := self.running_asides.pop(worker, None):
            self.evaluating[worker] += reply.seconds
            self.idle[worker] = None
            then(reply)
            return True
        evaluations: Evaluations | None
        if isinstance(reply, Outcome):
            outcome, evaluations = reply, self._take_outcome(worker, reply)
        else:
            outcome, evaluations = reply.outcome, self.quick_path.take_reply(worker, reply)
            self.bookkeeping[worker] += reply.bookkeeping
        self.evaluating[worker] += outcome.seconds
        self.quick_path.time(worker, outcome)
        if not self.quick_path.unanswered[worker]:
            self.idle[worker] = None
        on_reply(worker, outcome, evaluations)
        if self.queue:
            self.dispatch()  # before the islands work on the result, which may take a while
        return True

    def _take_outcome(self, worker: int, outcome: Outcome) -> Evaluations:
        numbers, values = self.running.pop(worker)
        self.in_flight -= len(numbers)
        evaluations = Evaluations.of(numbers, values, outcome)
        self.master.put_back(numbers[len(evaluations) :])
        if self.retries:
            evaluations = self._without_retried(evaluations)
        self.master.tell(evaluations)
        return evaluations

    def _without_retried(self, evaluations: Evaluations) -> Evaluations:
        final = np.ones(len(evaluations), bool)
        for row, number in enumerate(evaluations.numbers.tolist()):
            failure, tries = evaluations.failures.get(number), self.tries.pop(number, 0)
            if failure and not failure.unreadable and tries < self.retries:
                self.tries[number], final[row] = tries + 1, False
                self.again.append((evaluations.numbers[[row]], evaluations.values[[row]]))
        return evaluations[final]

    def late_evaluations(self, worker: int, reply: Any) -> Evaluations | None:
        """What a reply holds that arrives while the job is being ended."""
        if isinstance(reply, Outcome) and worker in self.running:
            return Evaluations.of(*self.running.pop(worker), reply)
        return None

    def timing(self) -> Floats:
        """Each rank's seconds spent evaluating, bookkeeping and waiting."""
        elapsed = self.clock.elapsed
        timing = np.column_stack([self.evaluating, self.bookkeeping, self.evaluating])
        timing[0, 1] += elapsed - self.receiving
        timing[:, 2] = np.maximum(0, elapsed - timing[:, 0] - timing[:, 1])
        return timing
