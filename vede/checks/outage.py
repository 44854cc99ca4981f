"""Notices a run of failures far beyond the run's own rate, as when a licence server is down."""

import math
from itertools import chain, count, takewhile

import numpy as np

from vede.arrays import Indices
from vede.kernels import all_finite
from vede.search.search import Search
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import UndoPoint

SHORTEST_STREAK = 16
CHANCE = 1e-6
# A few successes say little of the rate, so after them a streak of this length is enough.
FEW_SUCCESSES, LONG_STREAK = 5, 200
COPYING_COST = 1e-7  # seconds for each point of the archive


class OutageWatch:
    """A streak is failures that were handed out one after another, and since the last success.

    A long one is only a suspicion, since a search can walk into a region where everything fails.
    No generation closes until a design that once succeeded has been tried again.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.state, self.log = search, search.state, search.log
        state, log = self.state, self.log
        # Turns count the points in the order of handing out, which is not that of their numbers.
        self.turns, self.next_turn = (
            np.full(state.plan.population * state.plan.reach + 2**17 * state.plan.asynchronous, -1),
            0,
        )
        self.last_success = -1
        self.since: dict[int, int | None] = {}  # by turn: a failure's number, or None if skipped
        self.streak, self.shortest = 0, SHORTEST_STREAK
        self.is_suspected = self.is_confirmed = False
        self.fallback: tuple[Checkpoint, UndoPoint] | None = (
            None  # from before any of them was told
        )
        log.listener = self._observe

    def handed_out(self, numbers: Indices) -> None:
        first, self.next_turn = self.next_turn, self.next_turn + len(numbers)
        self.turns[numbers % len(self.turns)] = np.arange(first, self.next_turn)

    def _observe(self, evaluations: Evaluations) -> None:
        """Neither an answered repeat nor a skipped simulation shows that the simulator works."""
        if self.is_suspected or not len(evaluations) or evaluations.repeats:
            return
        numbers, outputs = evaluations.numbers, evaluations.outputs[:, : self.log.spec.needed]
        turns = self.turns[numbers % len(self.turns)]
        if all_finite(outputs):
            self._succeeded(int(turns[-1]))
            return
        self._succeeded(int(turns[np.isfinite(outputs).all(axis=1)].max(initial=-1)))
        for turn, number in zip(turns.tolist(), numbers.tolist(), strict=True):
            if turn > self.last_success:
                self.since[turn] = number if number in evaluations.failures else None
        if evaluations.failures and len(self.since) >= self.shortest and self.log.has_success:
            self.streak = self._streak_at(int(turns[-1]))
            self.is_suspected = self._is_too_long()

    def _succeeded(self, turn: int) -> None:
        if turn > self.last_success:
            self.last_success = turn
            if self.since and min(self.since) < turn:
                self.since = {later: n for later, n in self.since.items() if later > turn}
                self.fallback = None

    def _streak_at(self, turn: int) -> int:
        """It ends at evaluations that are still under way, as failures are often the quicker."""
        turns = chain(
            *(takewhile(self.since.__contains__, way) for way in (count(turn, -1), count(turn + 1)))
        )
        return sum(self.since[each] is not None for each in turns)

    def _is_too_long(self) -> bool:
        if self.streak < self.shortest:
            return False
        failures = self.log.failures + self.log.open_failures
        successes = self.log.count - failures
        if successes < FEW_SUCCESSES and self.streak >= LONG_STREAK:
            return True
        return chance_of_streak(self.streak, failures - self.streak, successes) < CHANCE

    def clear(self) -> None:
        """The simulator works. The next streak must be longer, so that few checks are paid for."""
        self.shortest = 2 * self.streak
        self.since, self.fallback, self.is_suspected = {}, None, False

    def before_closing(self) -> None:
        if not self.since:
            return
        log = self.log
        closing = log.open.get(log.generation)
        failed = [number for number in self.since.values() if number is not None]
        if not (closing and failed):  # lent islands are not logged while nothing fails
            self.since, self.fallback = {}, None
        elif self.fallback:
            self.fallback[1].closed_since.extend(closing)
        elif min(failed) < log.closed_count + log.population:
            seconds = sum(part.seconds.sum() for part in closing)
            if len(self.state.archive) < 1000 + seconds / COPYING_COST:
                mark = UndoPoint(log.generation, log.failures, log.repeats, list(closing))
                self.fallback = self.state.checkpoint(), mark


def chance_of_streak(length: int, failures: int, successes: int) -> float:
    """That the next `length` all fail, where the rate is known only from these counts."""
    a, total = failures + 1, failures + successes + 2
    logs = math.lgamma(a + length) - math.lgamma(a) + math.lgamma(total)
    return math.exp(logs - math.lgamma(total + length))
