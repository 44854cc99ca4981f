"""Lends islands to workers while evaluations are too quick to be worth a message each.

A lent island evaluates its own designs and reports once a generation. If an evaluation is slow or
the time is up, it comes back in mid-generation, and the dispatcher shares out the rest.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from vede.islands.island import Island
from vede.islands.messages import Report
from vede.islands.worker import Loan, Returned, Worker
from vede.problems.evaluation import SLOW, Outcome
from vede.search.in_order import InOrderSearch
from vede.search.timing import Pace
from vede.storage.evaluations import Evaluations
from vede.storage.log import WORTH_WRITING

SHARING_COST = 20e-6  # seconds that it adds to a design to send it to a worker, with many others
TOLERATED_DELAY = 1.15  # how much longer than a shared generation a lent one may seem to take
MEASURABLE = 1e-3  # seconds an evaluation, below which a worker's own pace is mostly noise
STRETCH_SECONDS = 0.02  # for which the direct way may go on, before it returns to the loop


class Lending:
    def __init__(self, search: InOrderSearch, workers: list[int], pace: Pace, run: str) -> None:
        self.search, self.plan, self.log = search, search.plan, search.log
        self.pace, self.run = pace, run
        self.hosted: dict[int, list[int]] = defaultdict(list)  # by worker, its islands
        for index in range(self.plan.islands):
            self.hosted[workers[index % len(workers)]].append(index)
        self.paces = {worker: Pace(pace.memory / len(workers)) for worker in workers}
        self.unlogged: list[tuple[Report, Outcome]] = []  # of the generation under way
        self.due = 0.0  # no reply is expected before this time

    def time(self, worker: int, outcome: Outcome) -> None:
        if self.pace.seconds >= MEASURABLE:
            self.paces[worker].add(outcome.seconds, len(outcome.outputs))

    def is_worthwhile(self) -> bool:
        """Whether the islands can run the next generation, in little more time than if all the
        workers shared it."""
        if (mean := self.pace.seconds) >= SLOW or not self.search.can_lend():
            return False
        if len(self.paces) == 1:
            return True
        paces = {
            worker: pace.seconds if pace.count and mean >= MEASURABLE else mean
            for worker, pace in self.paces.items()
        }
        sizes, population = self.plan.sizes, self.plan.population
        lent = max(sum(sizes[i] for i in own) * paces[host] for host, own in self.hosted.items())
        shared = population / sum(1 / seconds for seconds in paces.values())
        return lent <= TOLERATED_DELAY * shared + population * SHARING_COST

    def loans(self, *, may_lend: bool) -> dict[int, Loan]:
        """Returns, by worker, what has it run the next generation or give its islands back."""
        search, is_lent = self.search, may_lend and self.is_worthwhile()
        search.begin_generation()
        self.unlogged, inbound, loans = [], search.state.inbound[0], {}
        for host, own in self.hosted.items():
            if is_lent:
                immigrants = {index: inbound[index] for index in own}
                loans[host] = Loan(immigrants, search.clock.left, self.run, self._arrivals(host))
            elif own[0] not in search.islands:
                loans[host] = Loan(None, 0.0, self.run, None)
        if is_lent:
            work = self.pace.seconds * self.plan.population
            self.due = search.clock.now() + 0.9 * work / len(self.paces)
        return loans

    def _arrivals(self, host: int) -> tuple[list[Island], dict[str, Any]] | None:
        if self.hosted[host][0] not in self.search.islands:
            return None
        return [self.search.lend(index) for index in self.hosted[host]], self.plan.describe()

    def run_here(self, worker: Worker, unwatched: float) -> tuple[Returned, float]:
        """The direct way, for a run in one process: it runs generation after generation, and closes
        those itself that end below the number `unwatched` and have nothing to log.

        Returns the last generation, which is still open, and the seconds that the others spent
        evaluating.
        """
        search, log, clock, pace = self.search, self.log, self.search.clock, self.pace
        if arrivals := self._arrivals(0):
            worker.host(*arrivals)
        logs_all = log.kept_from is not None or not search.spec.scores_are_outputs
        # A generation that may end the run is left to the loop.
        last = min(unwatched, search.budget - log.population)
        if logs_all or search.state.stagnation:
            last = 0
        dear = log.population * (WORTH_WRITING if log.journal else SLOW) / len(worker.islands)
        first, end, spent = log.closed_count, clock.now() + STRETCH_SECONDS, 0.0
        while True:
            is_last = log.closed_count + log.population >= last or clock.now() >= end
            inbound, is_saved = search.state.inbound[0], is_last or log.journal is not None
            returned = search.interruptible(
                worker.run_islands, inbound, self.run, clock.deadline, is_saved
            )
            seconds, reports = 0.0, []
            for report, outcome in returned.reports:
                seconds += outcome.seconds
                if not (outcome.failures or outcome.seconds >= dear):
                    reports.append(report)
            if is_last or len(reports) < self.plan.islands:
                break
            search.close_with(reports)
            spent += seconds
        pace.add(spent, log.closed_count - first)
        search.begin_generation()
        self.unlogged = []
        return returned, spent

    def take_back(
        self, worker: int, returned: Returned
    ) -> list[tuple[Outcome, Evaluations | None]]:
        """Returns each island's outcome, and its evaluations if they had to be logged."""
        search, log = self.search, self.log
        taken: list[tuple[Outcome, Evaluations | None]] = []
        # While all islands are lent the generation will close, and closing counts them all.
        must_log = search.islands or returned.islands or not search.spec.scores_are_outputs
        for report, outcome in returned.reports:
            search.take_lent_report(report)
            self.pace.add(outcome.seconds, count := len(outcome.outputs))
            self.time(worker, outcome)
            is_dear = log.journal and log.wants(outcome.seconds / count)
            if must_log or is_dear or outcome.failures or log.open_count:
                taken.append((outcome, self._log(report, outcome)))
            else:
                self.unlogged.append((report, outcome))
                taken.append((outcome, None))
        for island, outcome in returned.islands:
            self.pace.add(outcome.seconds, len(outcome.outputs))
            self.time(worker, outcome)
            log.lengths.check(outcome)
            self.due, evaluations = 0.0, self._log(island, outcome)
            search.take_island(island, evaluations[len(island.evaluated) :])
            taken.append((outcome, evaluations))
        return taken

    def _log(self, part: Report | Island, outcome: Outcome) -> Evaluations:
        unlogged, self.unlogged = self.unlogged, []
        for earlier in unlogged:
            self._log(*earlier)
        if isinstance(part, Report):
            index, genes = part.island, part.points.X
        else:
            index, genes = part.index, np.vstack([part.evaluated.X, *part.pending])
        spec, position = self.search.spec, self.log.generation * self.plan.sizes[index]
        numbers = self.plan.numbers(index, position, len(genes))
        evaluations = Evaluations.of(spec, numbers, spec.space.values(genes), outcome)
        if outcome.reports:
            self.log.add_reports(numbers, evaluations.values, outcome)
        self.log.append(evaluations)
        return evaluations
