"""Lends islands to workers while evaluations are too quick to be worth a message each.

A lent island evaluates its own points and reports once a generation. If an evaluation is slow or
the time is up, it comes back in mid-generation, and the dispatcher shares out the rest.
"""

from collections import Counter
from collections.abc import Iterable
from time import perf_counter
from typing import Any

import numpy as np

from vede.executors.executor import Executor
from vede.islands.messages import Report
from vede.islands.worker import GenerationDone, Recall, RunGeneration
from vede.problems.evaluation import SLOW, Outcome
from vede.search.in_order import InOrderSearch
from vede.search.timing import Pace
from vede.storage.evaluations import Evaluations

SHARING_COST = 20e-6  # seconds that it adds to a point to send it to a worker, with many others
TOLERATED_DELAY = 1.15  # how much longer than a shared generation a lent one may seem to take
MEASURABLE = 1e-3  # seconds an evaluation, below which a worker's own pace is mostly noise


class Lending:
    def __init__(
        self, search: InOrderSearch, executor: Executor, pace: Pace, run: str, outage: Any
    ) -> None:
        self.search, self.plan, self.executor, self.pace = search, search.plan, executor, pace
        self.outage = outage
        self.run, workers = run, executor.workers
        self.hosts = [workers[index % len(workers)] for index in range(self.plan.islands)]
        self.loads: Counter[int] = Counter()  # each host's evaluations a generation
        for index, host in enumerate(self.hosts):
            self.loads[host] += self.plan.size_of(index)
        self.paces = {worker: Pace(pace.memory / len(workers)) for worker in workers}
        self.described = self.plan.describe()
        self.unanswered = dict.fromkeys(workers, 0)  # orders and recalls
        self.unlogged: list[GenerationDone] = []
        self.due = 0.0  # no reply is expected before this time

    @property
    def is_due(self) -> bool:
        return self.search.between_generations

    def time(self, worker: int, outcome: Outcome) -> None:
        if self.pace.seconds >= MEASURABLE:
            self.paces[worker].add(outcome.seconds, len(outcome.outputs))

    def _pays(self) -> bool:
        """Whether a generation would take little longer than if all workers shared it."""
        mean, population = self.pace.seconds, self.plan.population
        if mean >= SLOW or len(self.paces) == 1:
            return mean < SLOW
        paces = {
            worker: pace.seconds if pace.count and mean >= MEASURABLE else mean
            for worker, pace in self.paces.items()
        }
        lent = max(load * paces[host] for host, load in self.loads.items())
        shared = population / sum(1 / seconds for seconds in paces.values())
        return lent <= TOLERATED_DELAY * shared + population * SHARING_COST

    def begin_generation(self, *, may_lend: bool) -> Iterable[int]:
        """Sends the islands their orders, or calls them back. Returns the workers now busy."""
        search, lend = self.search, may_lend and self.search.can_lend and self._pays()
        search.between_generations, self.unlogged = False, []
        immigrants, seconds_left, busy = search.state.inbound[0], search.clock.left, set()
        for index, host in enumerate(self.hosts):
            is_here = index in search.islands
            if lend:
                arrival = (search.lend(index), self.described) if is_here else None
                order = RunGeneration(index, immigrants[index], seconds_left, self.run, arrival)
                self.executor.submit(host, order)
            elif is_here:
                continue
            else:
                self.executor.submit(host, Recall(index))
            self.unanswered[host] += 1
            busy.add(host)
        if lend:
            work = self.pace.seconds * self.plan.population
            self.due = perf_counter() + 0.9 * work / len(self.paces)
        return busy

    def take_reply(self, worker: int, reply: GenerationDone) -> Evaluations | None:
        """Returns its evaluations if they were logged, as those with a failure always are."""
        search, result, outcome = self.search, reply.result, reply.outcome
        self.unanswered[worker] -= 1
        if isinstance(result, Report):
            search.take_lent_report(result)
            # While all islands are lent the generation will close, and closing counts them all.
            log, each = search.log, outcome.seconds / len(outcome.outputs)
            must_log = outcome.failures or log.open_count or search.islands
            must_log = must_log or not search.spec.scores_are_outputs  # for the `OutputStore`
            if not (must_log or (log.journal and log.wants(each))):
                self.unlogged.append(reply)
                return None
        while self.unlogged:
            self._log(self.unlogged.pop())
        evaluations = self._log(reply)
        if not isinstance(result, Report):
            self.due = 0.0
            search.take_island(result, evaluations[len(result.evaluated) :])
        return evaluations

    def _log(self, reply: GenerationDone) -> Evaluations:
        result = reply.result
        if isinstance(result, Report):
            index, genes = result.island, result.points.X
        else:
            index, genes = result.index, np.vstack([result.evaluated.X, *result.pending])
        position = self.search.state.generation * self.plan.size_of(index)
        numbers = self.plan.numbers(index, position, len(genes))
        values = self.search.spec.space.values(genes)
        evaluations = Evaluations.of(self.search.spec, numbers, values, reply.outcome)
        self.outage.handed_out(evaluations.numbers)
        self.search.log.append(evaluations)
        return evaluations
