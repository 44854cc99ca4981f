"""Decides which worker evaluates which designs, and brings the results to the search."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vede.arrays import Floats
from vede.dispatch.lending import Lending
from vede.dispatch.one_each import OneEach
from vede.dispatch.schedule import Schedule
from vede.executors.executor import Executor, Finished, Joined
from vede.executors.local import SerialExecutor
from vede.islands.worker import Returned
from vede.problems.current import Job
from vede.problems.evaluation import Outcome
from vede.problems.problem import Problem
from vede.search.in_order import InOrderSearch
from vede.search.search import Search
from vede.search.timing import Pace
from vede.storage.evaluations import Evaluations
from vede.storage.journal import Entry

JOB_SECONDS = 0.05  # a job of several designs should last about this long
LONGEST_WAIT = 0.2  # seconds between looks at the clock while nothing arrives

Then = Callable[[Outcome], None]  # takes the outcome of a reference design


class Ended(NamedTuple):
    """What became of one of the search's jobs, or of an island's generation on a worker."""

    worker: int
    turn: int  # counts the jobs in the order in which they were handed out
    outcome: Outcome | None  # None if the worker was lost
    evaluations: Evaluations | None  # those that were logged; None if there was no need to
    worked: bool | None = None  # given for simulations, whose designs may end only later
    level: int = 0  # their fidelity


class Dispatcher:
    """A free worker gets the first job in the queue, or else the next from the `source`.

    Args:
        run: The name with which the evaluations' folders begin.
    """

    def __init__(self, search: Search, executor: Executor, problem: Problem, run: str) -> None:
        self.search, self.ledger, self.plan = search, search.ledger, search.plan
        self.executor, self.clock, self.run = executor, search.clock, run
        self.batched, self.retries = problem.batched, problem.retries
        self.schedule = Schedule(search, run) if search.spec.cases else None
        self.source = self.schedule or OneEach(search, run)
        self.stops_on_failure = search.settings["on_failure"] == "stop"
        self.on_ended: Callable[[Ended], None] = lambda _: None
        self.on_workers: Callable[[int], None] = lambda _: None  # when their number changes
        # Reference designs come first, and then the jobs that are to be run again.
        self.queue: deque[tuple[Job, Then | None]] = deque()
        # By worker, its job, what takes the outcome, and its turn. A loan of islands has no job.
        self.running: dict[int, tuple[Job | None, Then | None, int]] = {}
        self.idle = dict.fromkeys(reversed(executor.workers))  # a set with an order
        self.next_turn = 0
        self.is_paused = False  # while it is, only reference designs are handed out
        self.pace = Pace(2 * self.plan.population)
        table = search.log.simulations  # the pace is that of the full fidelity
        logged = (
            table.column("seconds")[~table.is_coarse]
            if self.schedule
            else search.log.unclosed().seconds
        )
        self.pace.add(float(np.nansum(logged)), len(logged))
        self.evaluating = dict.fromkeys([0, *executor.workers], 0.0)  # seconds, by worker
        # By worker, the seconds that it was away before, and since when it is away now.
        self.absent, self.lost_at = defaultdict[int, float](float), dict[int, float]()
        self.bookkeeping, self.polling = Counter[int](), 0.0
        self.lending, self.here = None, None
        may_lend = executor.hosts_islands and not (self.stops_on_failure or self.retries)
        if may_lend and isinstance(search, InOrderSearch) and search.is_lendable:
            self.lending = Lending(search, executor.workers, self.pace, run)
            self.here = executor.worker if isinstance(executor, SerialExecutor) else None
        self.source.expect_workers(self.workers)

    @property
    def workers(self) -> int:
        return len(self.idle) + len(self.running)

    @property
    def time_is_up(self) -> bool:
        """While there are workers, it never is before the first result."""
        return self.clock.now() >= self.clock.deadline and (
            self.search.log.has_result or not self.workers
        )

    @property
    def has_check_waiting(self) -> bool:
        return bool(self.queue and self.queue[0][1])

    @property
    def is_busy(self) -> bool:
        """Whether there is work that must end before the run does."""
        return bool(self.running) or (
            bool(self.queue) and self.has_check_waiting and bool(self.idle or not self.time_is_up)
        )

    def evaluate_reference(self, values: Floats, index: int, then: Then) -> None:
        """Has the next free worker evaluate a design outside the budget and the log. If it has
        several simulations, that is the one with this index."""
        job = Job(values[None].copy(), (), f"{self.run}-check", "reference")
        if self.schedule:
            job = job.simulating(self.schedule.cases, self.schedule.draws, [index])
        self._enqueue(job, then)

    def _enqueue(self, job: Job, then: Then | None) -> None:
        (self.queue.appendleft if then else self.queue.append)((job, then))

    def finish(self, meanwhile: Callable[[], None]) -> None:
        """Waits for the work that must end before the run does."""
        while self.is_busy:
            self.dispatch()
            self.collect()
            meanwhile()

    def finish_front(self, meanwhile: Callable[[], None]) -> None:
        """Completes and checks the front's designs, once the search has stopped."""
        search, schedule = self.search, self.schedule
        if schedule is None or search.stop_reason in ("callback", "failed"):
            return
        self.queue.clear()
        affordable = self.clock.left * max(self.workers, 1) / self.pace.seconds
        schedule.finish(affordable if search.stop_reason == "time_limit" else math.inf)
        while self.is_busy or not (schedule.is_finished or search.stop_reason == "failed"):
            if self.time_is_up and not self.is_busy:
                search.stop("time_limit")
                break
            self.dispatch()
            meanwhile()
            if self.running or not self.idle:
                self.collect()

    @property
    def must_finish(self) -> bool:
        """Whether the time that is left is needed for the front."""
        if self.schedule is None or self.clock.deadline == math.inf:
            return False
        seconds = self.schedule.seconds_to_finish(self.pace.seconds)
        return 0 < self.clock.left < seconds and self.search.log.has_result

    def dispatch(self) -> None:
        """Gives free workers something to do."""
        source, queue, idle = self.source, self.queue, self.idle
        while queue and idle and queue[0][1]:
            self._submit(*queue.popleft())
        is_over = self.search.stop_reason and not (self.schedule and self.schedule.is_open)
        if not idle or is_over or self.is_paused or self.time_is_up:
            return
        while queue and idle:
            self._submit(*queue.popleft())
        if self.lending and self.lending.search.between_generations:
            for worker, loan in self.lending.loans(may_lend=not self.running).items():
                del idle[worker]
                self.running[worker] = None, None, self.next_turn
                self.next_turn += 1
                self.executor.submit(worker, loan)
        while idle and (available := (self.schedule or self.search).available):
            if (job := source.next_job(self._job_size(available))) is None:
                return
            self._submit(job, None)

    def _submit(self, job: Job, then: Then | None) -> None:
        worker, _ = self.idle.popitem()
        self.running[worker] = job, then, self.next_turn
        if then is None:
            self.next_turn += 1
        self.executor.submit(worker, job)

    def _job_size(self, available: int) -> int:
        if self.batched:
            generation = self.plan.population * self.source.each
            return min(-(-available // len(self.idle)), -(-generation // self.workers))
        if self.stops_on_failure or self.pace.seconds >= JOB_SECONDS:
            return 1
        # No more designs than have been timed, since the pace of a few says little.
        share = -(-available // self.workers)
        return max(1, int(min(share, self.pace.count, JOB_SECONDS / self.pace.seconds)))

    def may_run_here(self) -> bool:
        """Whether this process, as the only worker, can run the next generation by itself."""
        if self.queue or self.running or self.is_paused:
            return False
        assert self.lending is not None
        return self.lending.is_worthwhile() and self.clock.now() < self.clock.deadline

    def run_here(self, unwatched: float) -> None:
        """Runs generations with no job and no wait. Nobody need hear of those that end below the
        number `unwatched`, unless something goes wrong in them."""
        assert self.lending is not None
        assert self.here is not None
        returned, earlier_seconds = self.lending.run_here(self.here, unwatched)
        self.evaluating[0] += earlier_seconds
        self.next_turn += 1
        self._take_back(0, self.next_turn - 1, returned)

    def collect(self) -> bool:
        """Waits a short while for an event, and acts on it. Returns whether one came."""
        search, began = self.search, self.clock.now()
        timeout = 0 if search.is_thinking and not search.stop_reason else LONGEST_WAIT
        event = self.executor.poll(timeout, self.lending.due - began if self.lending else 0)
        self.polling += self.clock.now() - began
        if event is None:
            return False
        if type(event) is Finished:
            self._finished(*event)
        else:
            if type(event) is Joined:
                self._joined(event.worker)
            else:
                self._lost(event.worker)
            self.source.expect_workers(self.workers)
            self.on_workers(self.workers)
        if self.ledger.waiting or self.plan.asynchronous or self.schedule:
            self.dispatch()  # before the islands work on the result, which may take a while
        return True

    def _joined(self, worker: int) -> None:
        self.idle[worker] = None
        self.evaluating.setdefault(worker, 0.0)
        self.absent[worker] += self.clock.elapsed - self.lost_at.pop(worker, 0)

    def _lost(self, worker: int) -> None:
        self.lost_at[worker] = self.clock.elapsed
        self.idle.pop(worker, None)
        if worker not in self.running:
            return
        job, then, turn = self.running.pop(worker)
        assert job is not None
        self._enqueue(job, then)
        if then is None:
            self.on_ended(Ended(worker, turn, None, None))

    def _finished(self, worker: int, reply: Any) -> None:
        job, then, turn = self.running.pop(worker)
        self.idle[worker] = None
        if job is None:
            self.bookkeeping[worker] += reply.bookkeeping
            self._take_back(worker, turn, reply)
            return
        self.evaluating[worker] += reply.seconds
        lengths = self.search.log.lengths  # which may be others on a coarse mesh
        if (lengths.known or reply.outputs.shape[1] > lengths.count) and not job.level:
            lengths.check(reply)
        again = self._retry(job, then, reply) if reply.failures else []
        if then:
            if not again:
                then(reply)
            return
        if not job.level:
            self.pace.add(reply.seconds, len(reply.outputs))
        if self.lending:
            self.lending.time(worker, reply)
        worked = len(reply.failures) < len(reply.outputs) if self.schedule else None
        evaluations = self.source.take(job, reply, again)
        self.on_ended(Ended(worker, turn, reply, evaluations, worked, job.level))

    def _retry(self, job: Job, then: Then | None, outcome: Outcome) -> list[int]:
        """Queues the failed designs that get another try, and returns their rows."""
        if job.attempt >= self.retries:
            return []
        rows = [row for row, failure in outcome.failures.items() if not failure.unreadable]
        for row in rows:
            self._enqueue(replace(job[row : row + 1], attempt=job.attempt + 1), then)
        return rows

    def _take_back(self, worker: int, turn: int, returned: Returned) -> None:
        assert self.lending is not None
        for outcome, evaluations in self.lending.take_back(worker, returned):
            self.evaluating[worker] += outcome.seconds
            self.on_ended(Ended(worker, turn, outcome, evaluations))

    def cancel(self) -> None:
        """Gives up the jobs that are running."""
        for worker in self.running:
            self.executor.cancel(worker)

    def late_evaluations(self, worker: int, reply: Any) -> Sequence[Entry]:
        """Returns what a reply holds that arrives after its job was given up."""
        job, then, _ = self.running.pop(worker, (None, None, 0))
        if job is None or then or not isinstance(reply, Outcome):
            return []
        if not job.level:
            self.search.log.lengths.check(reply)
        return self.source.late(job, reply)

    def timing(self) -> Floats:
        """Returns the seconds that each rank spent evaluating, bookkeeping and waiting."""
        elapsed, ranks = self.clock.elapsed, sorted(self.evaluating)
        timing = np.array([[self.evaluating[r], self.bookkeeping[r], 0] for r in ranks])
        is_worker_too = 0 in self.executor.workers
        timing[0, 1] = max(0, elapsed - (timing[0, 0] if is_worker_too else self.polling))
        present = np.array([self.lost_at.get(r, elapsed) - self.absent.get(r, 0) for r in ranks])
        timing[:, 2] = np.maximum(0, present - timing[:, 0] - timing[:, 1])
        return timing
