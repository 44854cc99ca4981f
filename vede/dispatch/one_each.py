"""The jobs of a problem whose designs are one simulation each, and which needs no schedule."""

from collections.abc import Collection

import numpy as np

from vede.problems.current import Job, Simulation, StopRule
from vede.problems.evaluation import Outcome
from vede.search.search import Search
from vede.storage.evaluations import Evaluations


class OneEach:
    each, is_spent = 1, False

    def __init__(self, search: Search, run: str) -> None:
        self.search, self.ledger, self.run = search, search.ledger, run
        self.expect_workers, self.lookahead = search.expect_workers, search.plan.lookahead

    def next_job(self, most: int) -> Job | None:
        if self.lookahead:
            most = min(most, self.lookahead - self.ledger.running)
        if most <= 0 or not (numbers := self.search.ask(most)):  # all may have been repeats
            return None
        job = Job(self.ledger.values(numbers), numbers, self.run)
        if self.search.state.yardsticks:  # since the function reports
            job.simulations = [Simulation(rule=self._rule_for(number)) for number in numbers]
        return job

    def _rule_for(self, number: int) -> StopRule | None:
        search = self.search
        if not (search.races(number) and (yardstick := search.state.yardstick_for(number))):
            return None
        no_bounds = np.full(len(search.spec.scores), np.nan)
        return StopRule(yardstick.front, yardstick.violation, no_bounds)

    def take(self, job: Job, outcome: Outcome, again: Collection[int] = ()) -> Evaluations:
        """Logs the evaluations, but for the rows that get another try, and returns them."""
        evaluations = Evaluations.of(self.search.spec, job.numbers, job.values, outcome)
        if outcome.reports:
            self.search.log.add_reports(job.numbers, job.values, outcome)
        if (count := len(outcome.outputs)) < len(job.numbers):
            self.ledger.put_back(job.numbers[count:])
        if again:
            evaluations = evaluations[np.setdiff1d(np.arange(count), list(again))]
        self.search.tell(evaluations)
        return evaluations

    def late(self, job: Job, outcome: Outcome) -> list[Evaluations]:
        """Returns what is to be kept of a reply that came after its job was given up."""
        if outcome.failures or outcome.reports:
            return []
        return [Evaluations.of(self.search.spec, job.numbers, job.values, outcome)]
