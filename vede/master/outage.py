"""Notices a run of failures far beyond the run's own rate, as when a licence server is down."""

import math

import numpy as np

from vede.kernels import all_finite
from vede.master.state import RunState
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog, Mark

SHORTEST_STREAK = 16
LONGEST_STREAK = 200  # suspicious at any rate
CHANCE = 1e-6
COPYING_COST = 1e-7  # seconds for each point of the archive


class OutageWatch:
    """The streak is the failures that were handed out after the last success.

    A suspicion is only that, since a search can walk into a region where everything fails. No
    generation closes until a design that once succeeded has been tried again, which settles it.
    """

    def __init__(self, state: RunState, log: EvaluationLog) -> None:
        self.state, self.log = state, log
        self.streak: list[int] = []
        self.last_success, self.shortest = -1, SHORTEST_STREAK
        self.is_suspected = self.is_confirmed = False
        self.fallback: tuple[Checkpoint, Mark] | None = None  # from before the streak was told
        log.listener = self._observe

    def _observe(self, evaluations: Evaluations) -> None:
        if self.is_suspected or not len(evaluations) or evaluations.seconds[0] == 0:
            return
        numbers = evaluations.numbers
        # Neither an answered repeat nor a skipped simulation shows that the simulator works.
        if not all_finite(evaluations.outputs):
            numbers = numbers[np.isfinite(evaluations.outputs).all(axis=1)]
        if len(numbers) and numbers[-1] > self.last_success:
            self.last_success = int(numbers[-1])
            if self.streak and min(self.streak) < self.last_success:
                self.streak, self.fallback = [n for n in self.streak if n > self.last_success], None
        if evaluations.failures:
            self.streak += [n for n in evaluations.failures if n > self.last_success]
            self.is_suspected = self._is_too_long()

    def _is_too_long(self) -> bool:
        log, length = self.log, len(self.streak)
        if length < self.shortest or not log.has_success:
            return False
        failures = log.failures + log.open_failures
        chance = chance_of_streak(length, failures - length, log.count - failures)
        return length >= LONGEST_STREAK or chance < CHANCE

    def clear(self) -> None:
        """The simulator works. The next streak must be longer, so that few checks are paid for."""
        self.shortest = 2 * len(self.streak)
        self.streak, self.fallback, self.is_suspected = [], None, False

    def before_closing(self) -> None:
        if not self.streak:
            return
        log = self.log
        if log.generation not in log.open:  # lent islands went through it without a failure
            self.streak, self.fallback = [], None
        elif not self.fallback and min(self.streak) < log.closed_count + log.population:
            mark = log.mark()
            seconds = sum(part.seconds.sum() for part in mark.closing)
            if len(self.state.archive) < 1000 + seconds / COPYING_COST:
                self.fallback = self.state.checkpoint(), mark


def chance_of_streak(length: int, failures: int, successes: int) -> float:
    """That the next `length` all fail, where the rate is known only from these counts."""
    a, total = failures + 1, failures + successes + 2
    logs = math.lgamma(a + length) - math.lgamma(a) + math.lgamma(total)
    return math.exp(logs - math.lgamma(total + length))
