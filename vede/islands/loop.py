"""The generation loop. It does not know where islands and evaluations run."""

import math
from collections import defaultdict
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np

from vede.arrays import Floats
from vede.islands.broker import Broker
from vede.islands.master import Master
from vede.islands.messages import Crew, Order, Report, Request, ToMaster
from vede.islands.record import Evaluation
from vede.kernels import Points
from vede.problems.evaluation import Failure, Outcome

TICK = 0.2  # seconds between looks at the clock while nothing arrives


class Limits(NamedTuple):
    budget: float  # evaluations, or infinity
    budget_reason: str
    seconds: float
    patience: int | None
    stop_on_failure: bool


class Observer(Protocol):
    def evaluated(self, evaluations: list[Evaluation]) -> None:
        """Evaluations that went through the broker, as soon as they finish."""

    def failed(self, rank: int, values: Floats, failure: Failure) -> None: ...

    def generation_closed(self, evaluated: list[Points]) -> bool:
        """Returns whether to stop."""

    def tick(self) -> None:
        """Called often, and only when the master's state is whole."""


class Loop:
    def __init__(
        self, master: Master, broker: Broker, crew: Crew, limits: Limits, earlier_seconds: float
    ) -> None:
        self.master, self.broker, self.crew, self.limits = master, broker, crew, limits
        self.began, self.earlier_seconds = perf_counter(), earlier_seconds
        self.ordered = master.generation
        self.at_home = False  # whether islands are evaluating a generation by themselves
        self.due = 0.0  # when they should be done with it
        self.reports: dict[int, list[Report]] = defaultdict(list)  # by generation
        self.unfinished = master.evaluations  # a number below which all are finished
        ranks = 1 + max(crew.evaluators)
        self.evaluating, self.bookkeeping = [0.0] * ranks, [0.0] * ranks
        self.receiving = 0.0

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.began

    def run(self, observer: Observer) -> str:
        """Runs until a limit is reached, and returns which."""
        self.began = perf_counter()
        reason = self._limit_reached()
        while reason is None:
            if self.ordered <= self.master.generation + self.master.plan.lag:
                self._send_orders()
            self.broker.dispatch()
            observer.tick()  # after the others have their work, as it may write a checkpoint
            reason = self._handle_next(observer) or self._limit_reached()
        while self.broker.running:  # work that has begun is kept
            received = self._receive()
            if received and isinstance(received[1], Outcome):
                self._take_outcome(received[0], received[1], observer)
            observer.tick()
        return reason

    def _send_orders(self) -> None:
        master, limits = self.master, self.limits
        # Only the broker can stop in mid-generation.
        work = self.broker.pace * master.plan.population
        self.at_home = (
            self.broker.may_leave_to_islands(self.ordered)
            and self.elapsed + 2 * work < limits.seconds
        )
        self.due = perf_counter() + 0.9 * work / len(self.crew.evaluators)
        while self.ordered <= master.generation + master.plan.lag:
            parcels = master.inbound[self.ordered - master.generation]
            for island, host in enumerate(self.crew.hosts):
                self.crew.send(host, Order(island, parcels[island], self.at_home))
            self.ordered += 1

    def _receive(self) -> tuple[int, ToMaster] | None:
        began = perf_counter()
        received = self.crew.receive(TICK, self.due - began if self.at_home else 0)
        self.receiving += perf_counter() - began
        return received

    def _handle_next(self, observer: Observer) -> str | None:
        received = self._receive()
        if received is None:
            return None
        rank, message = received
        if isinstance(message, Report):
            return self._take_report(rank, message, observer)
        if isinstance(message, Request):
            self.broker.accept(message)
        else:
            self._take_outcome(rank, message, observer)
        return None

    def _take_outcome(self, rank: int, outcome: Outcome, observer: Observer) -> None:
        self.evaluating[rank] += outcome.seconds
        evaluations = self.broker.complete(rank, outcome)
        observer.evaluated(evaluations)
        for row in sorted(outcome.failures):
            observer.failed(rank, evaluations[row].values, outcome.failures[row])

    def _take_report(self, rank: int, report: Report, observer: Observer) -> str | None:
        master, plan = self.master, self.master.plan
        self.evaluating[rank] += report.evaluating
        self.bookkeeping[rank] += report.bookkeeping
        if self.at_home:
            self.broker.time(report.evaluating, len(report.points))
        for number in sorted(report.failures):
            row = number % plan.population // plan.islands
            values = master.signature.as_values(report.points[row]).X[0]
            observer.failed(rank, values, report.failures[number])
        self.reports[report.generation].append(report)
        # Each island reports in order, so only the oldest open generation can become whole.
        if len(self.reports[master.generation]) < plan.islands:
            return None
        reports = self.reports.pop(master.generation)
        reports.sort(key=lambda report: report.island)
        numbers = range(master.evaluations, master.evaluations + plan.population)
        failures = {e.number: e.failure for e in self.broker.hand_over(numbers) if e.failure}
        for each in reports:
            failures.update(each.failures)
        self.at_home = False
        evaluated = master.close_generation(reports, failures, self.earlier_seconds + self.elapsed)
        return "callback" if observer.generation_closed(evaluated) else None

    def _limit_reached(self) -> str | None:
        master, limits, finished = self.master, self.limits, self.broker.finished
        if self.at_home:
            return None
        done = master.evaluations
        if limits.budget < done + master.plan.population:  # it ends inside this generation
            self.unfinished = max(self.unfinished, done)
            while self.unfinished in finished:
                self.unfinished += 1
            if self.unfinished >= limits.budget:
                return limits.budget_reason
        if master.stagnation and master.generation - master.stagnation.improved_at >= (
            limits.patience or math.inf
        ):
            return "stagnation"
        if (done or finished) and self.elapsed >= limits.seconds:
            return "time_limit"
        return None

    def timing(self) -> Floats:
        """Each rank's seconds spent evaluating, bookkeeping and waiting."""
        elapsed = self.elapsed
        timing = np.column_stack([self.evaluating, self.bookkeeping, self.evaluating])
        timing[0, 1] += elapsed - self.receiving
        timing[:, 2] = np.maximum(0, elapsed - timing[:, 0] - timing[:, 1])
        return timing
