"""Decides which worker evaluates which points, and brings the results to the search."""

from collections import Counter
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.dispatch.lending import Lending
from vede.executors.executor import Executor
from vede.problems.current import Task
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem
from vede.search.in_order import InOrderSearch
from vede.search.search import Search
from vede.search.timing import Pace
from vede.storage.evaluations import Evaluations

TASK_SECONDS = 0.05  # a task of several points should last about this long
LONGEST_WAIT = 0.2  # seconds between looks at the clock while nothing arrives


class Dispatcher:
    """Any free worker gets the lowest-numbered points, whichever island asked for them.

    `run` is the name with which its evaluations' folders begin.
    """

    def __init__(self, search: Search, executor: Executor, problem: Problem, run: str) -> None:
        self.search, self.plan, self.clock = search, search.plan, search.clock
        self.executor, self.run = executor, run
        self.batched, self.retries = problem.batched, problem.retries
        self.stops_on_failure = search.settings["on_failure"] == "stop"
        self.idle = dict.fromkeys(reversed(executor.workers))  # a set with an order
        self.running: dict[int, tuple[list[int], Floats]] = {}  # by worker
        self.again: list[tuple[list[int], Floats]] = []  # failed points that get another try
        self.tries: Counter[int] = Counter()  # by number, those that have failed
        # Points outside the budget and the log, each with what takes its outcome.
        self.asides: list[tuple[Floats, Callable[[Outcome], None]]] = []
        self.running_asides: dict[int, Callable[[Outcome], None]] = {}  # by worker
        search.expect_workers(len(executor.workers))
        self.outage: Any = search.log.listener.__self__  # type: ignore[union-attr]
        self.in_flight = 0
        self.pace = Pace(2 * self.plan.population)
        self.pace.add(float(np.nansum(search.log.unclosed().seconds)), search.log.open_count)
        self.quick_path = None
        may_lend = executor.takes_any_task and not (self.stops_on_failure or self.retries)
        if may_lend and isinstance(search, InOrderSearch) and search.is_lendable:
            self.quick_path = Lending(search, executor, self.pace, run, self.outage)
        ranks = 1 + max(executor.workers)
        self.evaluating, self.bookkeeping, self.receiving = [0.0] * ranks, [0.0] * ranks, 0.0

    @property
    def busy(self) -> bool:
        return len(self.idle) < len(self.executor.workers)

    @property
    def time_is_up(self) -> bool:
        """Never before the first evaluation, so that there is a result."""
        return self.clock.left <= 0 and self.search.log.count > 0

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
        search = self.search
        while self.asides and self.idle:
            worker, _ = self.idle.popitem()
            values, self.running_asides[worker] = self.asides.pop(0)
            self.executor.submit(worker, Task(values, (), f"{self.run}-check"))
        quick = self.quick_path if self.quick_path and self.quick_path.is_due else None
        if (
            not (quick or (self.idle and (self.again or search.available)))
            or search.stop_reason
            or self.outage.is_suspected
            or self.time_is_up
        ):
            return
        while self.again and self.idle:
            self._submit(*self.again.pop(0))
        if quick:
            for worker in quick.begin_generation(may_lend=not self.running_asides):
                del self.idle[worker]
        while self.idle and (waiting := search.available):
            room = self.plan.lookahead - self.in_flight if self.plan.lookahead else waiting
            if room <= 0:
                return
            numbers = search.ask(min(self._task_size(waiting), room))
            if not len(numbers):  # all were repeats
                return
            self.outage.handed_out(np.array(numbers))
            self._submit(numbers, search.ledger.values(numbers))

    def _submit(self, numbers: list[int], values: Floats) -> None:
        worker, _ = self.idle.popitem()
        self.running[worker] = numbers, values
        self.in_flight += len(numbers)
        self.executor.submit(worker, Task(values, numbers, self.run))

    def _task_size(self, waiting: int) -> int:
        workers = len(self.executor.workers)
        if self.batched:
            return min(-(-waiting // len(self.idle)), -(-self.plan.population // workers))
        if self.stops_on_failure:
            return 1
        # No more points than have been timed, since the pace of a few says little.
        share = -(-waiting // workers)
        return max(1, int(min(share, self.pace.count, TASK_SECONDS / self.pace.seconds)))

    def collect(self, on_reply: Callable[[int, Outcome, Evaluations | None], None]) -> bool:
        """Waits a short while for a worker's reply, and passes it on. Returns whether one came."""
        search, quick, began = self.search, self.quick_path, perf_counter()
        thinking = search.is_thinking and not search.stop_reason
        received = self.executor.receive(
            0 if thinking else LONGEST_WAIT, quick.due - began if quick else 0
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
            assert quick is not None
            outcome, evaluations = reply.outcome, quick.take_reply(worker, reply)
            self.bookkeeping[worker] += reply.bookkeeping
        self.evaluating[worker] += outcome.seconds
        self.pace.add(outcome.seconds, len(outcome.outputs))
        if quick:
            quick.time(worker, outcome)
        if not (quick and quick.unanswered[worker]):
            self.idle[worker] = None
        on_reply(worker, outcome, evaluations)
        if search.available:
            self.dispatch()  # before the islands work on the result, which may take a while
        return True

    def _take_outcome(self, worker: int, outcome: Outcome) -> Evaluations:
        numbers, values = self.running.pop(worker)
        self.in_flight -= len(numbers)
        evaluations = Evaluations.of(self.search.spec, numbers, values, outcome)
        if rest := numbers[len(evaluations) :]:
            self.search.ledger.put_back(rest)
        if self.retries:
            evaluations = self._without_retried(evaluations)
        self.search.tell(evaluations)
        return evaluations

    def _without_retried(self, evaluations: Evaluations) -> Evaluations:
        final = np.ones(len(evaluations), bool)
        for row, number in enumerate(evaluations.numbers.tolist()):
            failure, tries = evaluations.failures.get(number), self.tries.pop(number, 0)
            if failure and not failure.unreadable and tries < self.retries:
                self.tries[number], final[row] = tries + 1, False
                self.again.append(([number], evaluations.values[[row]]))
        return evaluations[final]

    def late_evaluations(self, worker: int, reply: Any) -> Evaluations | None:
        """What a reply holds that arrives while the job is being ended."""
        if isinstance(reply, Outcome) and worker in self.running:
            return Evaluations.of(self.search.spec, *self.running.pop(worker), reply)
        return None

    def timing(self) -> Floats:
        """The master's and each worker's seconds spent evaluating, bookkeeping and waiting."""
        elapsed = self.clock.elapsed
        timing = np.column_stack([self.evaluating, self.bookkeeping, self.evaluating])
        timing[0, 1] += elapsed - self.receiving
        timing[:, 2] = np.maximum(0, elapsed - timing[:, 0] - timing[:, 1])
        return timing[sorted({0, *self.executor.workers})]
