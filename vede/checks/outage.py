"""Notices a streak of failures far beyond the run's own rate, as when a licence server is down."""

from collections import deque
from itertools import chain, count, takewhile

import numpy as np

from vede.dispatch.dispatcher import Ended
from vede.search.search import Search
from vede.search.streaks import chance_of_streak, may_be_outage
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Status
from vede.storage.log import UndoPoint

SHORTEST_STREAK = 16
CHANCE = 1e-6
UNUSUAL = 0.02  # no checkpoint is written during a streak of a smaller chance
# A few successes say little of the rate, so after them a streak of this length is enough.
FEW_SUCCESSES, LONG_STREAK = 5, 200
COPYING_COST = 1e-7  # seconds for each point of the archive


class OutageWatch:
    """A success shows that the simulator worked when its job was handed out, and no later. So a
    failure is *in doubt* until a job succeeds that was handed out after it had ended. The watch can
    take all that are in doubt back.

    A *streak* is the failures of jobs that were handed out one after another, since the last one
    that succeeded. Even a long one is only a suspicion, as a search can walk into a region where
    everything fails.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.log = search, search.log
        self.last_success = -1  # its turn
        self.full_has_failed = False  # since then
        self.ended: dict[int, int] = {}  # by turn, from that one on: the failures that it ended on
        self.streak, self.shortest = 0, SHORTEST_STREAK
        self.in_doubt: deque[tuple[int, int]] = deque()  # the next turn at its end, and its number
        # The generations that have closed since the first with a failure in doubt.
        self.closed: deque[tuple[Checkpoint | None, UndoPoint]] = deque()

    def take(self, ended: Ended, next_turn: int) -> None:
        """Neither a repeat nor a skipped simulation shows that the simulator works."""
        _, turn, outcome, evaluations, succeeded, level = ended
        if succeeded is None and evaluations is None:
            succeeded = outcome is not None
        elif succeeded is None and evaluations is not None:
            succeeded = (
                Status.DONE in (status := evaluations.status.tobytes()) or Status.STOPPED in status
            )
        failed = (
            evaluations.last_failures() if evaluations is not None and evaluations.failures else []
        )
        # The full fidelity alone may be down, as for want of memory or of a larger licence.
        succeeded = succeeded and not (level and self.full_has_failed)
        if succeeded and turn >= self.last_success:
            self.last_success, self.full_has_failed = turn, False
            if self.ended or self.in_doubt:
                self._clear_before(turn)
        if not level and outcome and outcome.failures:
            self.full_has_failed = True
        if failed:
            self.in_doubt += [(next_turn, number) for number in failed]
        if (failed or not succeeded) and turn >= self.last_success:
            self.ended[turn] = self.ended.get(turn, 0) + len(failed)
            self.streak = max(self.streak, self._streak_at(turn))

    def _clear_before(self, turn: int) -> None:
        self.ended = {later: failures for later, failures in self.ended.items() if later > turn}
        self.streak = self._streak_at(max(self.ended, default=turn))
        while self.in_doubt and self.in_doubt[0][0] <= turn:
            self.in_doubt.popleft()
        if self.closed:
            first = min((n // self.log.population for _, n in self.in_doubt), default=np.inf)
            while self.closed and (self.closed[0][1].generation < first or not self.closed[0][0]):
                self.closed.popleft()

    def _streak_at(self, turn: int) -> int:
        """It ends at jobs that are still running, since failures are often the quicker."""
        ways = count(turn, -1), count(turn + 1)
        return sum(
            self.ended[t] for t in chain(*(takewhile(self.ended.__contains__, w) for w in ways))
        )

    @property
    def track_record(self) -> tuple[int, int]:
        """The failures and the successes before the streak."""
        failures, successes = self.search.track_record
        return max(0, failures - self.streak), successes

    @property
    def is_unusual(self) -> bool:
        return self.streak > 0 and (
            not self.log.has_success or chance_of_streak(self.streak, *self.track_record) < UNUSUAL
        )

    @property
    def is_likely(self) -> bool:
        return may_be_outage(self.streak, *self.track_record)

    @property
    def is_suspected(self) -> bool:
        return self.streak >= self.shortest and is_beyond_chance(self.streak, *self.track_record)

    def clear(self) -> None:
        """The simulator works. The next streak must be longer, so that few checks are paid for."""
        self.shortest = max(self.shortest, 2 * self.streak)
        self.ended, self.streak, self.full_has_failed = {}, 0, False
        self.in_doubt.clear()
        self.closed.clear()

    def before_closing(self) -> None:
        """Keeps what it takes to open the generation again, if one of its failures is in doubt."""
        log, checkpoint = self.log, None
        closing, end = log.open.get(log.generation, []), log.closed_count + log.population
        for part in closing:  # with lookahead, a repeat may have the failure of a later number
            if part.failures and part.repeats:
                self.in_doubt += [(self.in_doubt[-1][0], number) for number in part.failures]
        if any(log.closed_count <= number < end for _, number in self.in_doubt):
            # Where copying costs more than the evaluations, only a surprise is worth it.
            surprise = chance_of_streak(self.streak, *self.track_record) if log.has_success else 0
            seconds = sum(np.nansum(part.seconds) for part in closing)  # a told one may lack them
            if surprise * len(self.search.state.archive) < 1000 + seconds / COPYING_COST:
                checkpoint = self.search.state.checkpoint()
        if checkpoint or self.closed:
            self.closed.append((checkpoint, log.undo_point()))

    def take_back(self) -> None:
        """Has the search forget the failures in doubt, so that a resumed run tries them again."""
        before = None
        if self.closed and (checkpoint := self.closed[0][0]):
            since = [part for _, point in self.closed for part in point.evaluations]
            before = checkpoint, self.closed[0][1]._replace(evaluations=since)
        self.search.forget_failures(before)
        self.clear()


def is_beyond_chance(streak: int, failures: int, successes: int) -> bool:
    if not successes:
        return False
    if successes < FEW_SUCCESSES and streak >= LONG_STREAK:
        return True
    return chance_of_streak(streak, failures, successes) < CHANCE
