"""Evaluates a design again that once succeeded, to learn whether the simulator works as it did."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from vede.arrays import Floats
from vede.checks.stored import References
from vede.dispatch.dispatcher import Dispatcher
from vede.problems.evaluation import Failure, Outcome
from vede.search.streaks import chance_of_streak

MOST_TRIES = 8  # of designs that now fail, which a flaky simulator explains
CHANCE = 1e-3
# How far a score may differ, as a share of its size. Parallel solvers, and other processors,
# vary in the last digits; an edit to the code makes a true change likelier than that.
TOLERANCE, TOLERANCE_AFTER_EDIT = 1e-4, 1e-6
ROUNDING = 1e-9
NOTABLE = 1e-7  # a smaller difference is not reported as noise
DEVIATIONS = 8  # of the replications, by which a simulator with noise of its own may differ
SHARE_OF_RANGE = 0.01  # no tolerance is wider, or a large offset would hide every change


class ReferenceCheck:
    """Tries the reference designs in turn, beside the search and outside its budget, until one
    succeeds or their failures are too many for chance. Then it calls `then` with itself.

    Args:
        track_record: The failures and the successes that say how often the simulator fails.
        fewest: The fewest failures from which it concludes that the simulator is down.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        stored: References,
        track_record: tuple[int, int],
        fewest: int,
        then: Callable[["ReferenceCheck"], None],
    ) -> None:
        self.dispatcher, self.spec = dispatcher, dispatcher.search.spec
        self.designs, self.indices, self.scatter = stored
        self.first_scores: Floats | None = None  # of a simulation that is run a second time
        self.is_noisy = self.scatter is not None and dispatcher.search.state.noise is not None
        self.track_record, self.fewest, self.then = track_record, fewest, then
        self.tries, self.is_down = 0, False
        self.failure: Failure | None = None  # of the last try
        self._try()

    @property
    def design(self) -> str:
        """The last one that was tried, in words."""
        cases, design = self.spec.cases, self.spec.space.show(self.designs.X[self.row])
        return f"{design}, in {cases.title(self.indices[self.row])}" if cases else design

    def _try(self) -> None:
        self.row, self.tries = self.tries % len(self.designs), self.tries + 1
        self._evaluate()

    def _evaluate(self) -> None:
        self.dispatcher.evaluate_reference(
            self.designs.X[self.row], self.indices[self.row], self._judge
        )

    def _judge(self, outcome: Outcome) -> None:
        self.failure = outcome.failures.get(0)
        self.scores = self.spec.apply_limits(outcome.outputs)[0]
        if (
            not self.failure
            and self.scatter is not None
            and not self.is_noisy
            and self._noise().any()
        ):
            # Only a second run tells a simulator that ignores its seed from one that has changed.
            if self.first_scores is None:
                self.first_scores = self.scores
                self._evaluate()
                return
            self.is_noisy = not np.allclose(self.scores, self.first_scores, NOTABLE, 0, True)
        if not self.failure:
            if self.scatter is None or self.is_noisy:
                self.dispatcher.search.state.note_noise(self._noise())
        elif self.tries >= self.fewest and (
            not self.track_record[0] or chance_of_streak(self.tries, *self.track_record) < CHANCE
        ):
            self.is_down = True
        elif self.tries < MOST_TRIES:
            self._try()
            return
        self.then(self)

    def _noise(self) -> Floats:
        """Returns, by score, how far the design differs from what it gave, beyond rounding."""
        old = self.spec.scores_of(self.designs)[self.row]
        bounds = [abs(self.spec.limit_of(score).bound) for score in self.spec.scores]
        gaps = np.abs(self.scores - old)
        return np.where(np.isfinite(gaps) & (gaps > NOTABLE * (np.abs(old) + bounds)), gaps, 0)

    def difference(self, *, edited: bool) -> str | None:
        """Says in words if the design gave other outputs than a simulator's digits vary."""
        spec, stored = self.spec, self.spec.scores_of(self.designs)
        for j, new in enumerate(self.scores.tolist()):
            old, limit = float(stored[self.row, j]), spec.limit_of(spec.scores[j])
            if old == new or (np.isnan(old) and np.isnan(new)):
                continue
            if (
                self.is_noisy
                and self.scatter is not None
                and not abs(new - old) > DEVIATIONS * self.scatter[j]
            ):
                continue
            column = stored[np.isfinite(stored[:, j]), j]
            old, new = (limit.sign * score + limit.bound for score in (old, new))
            if np.isfinite(old - new):
                size = max(abs(old), abs(new), float(np.median(np.abs(column))))
                allowed = size * TOLERANCE_AFTER_EDIT
                if not edited:
                    allowed = max(size * TOLERANCE, _last_digit(old, new))
                allowed = min(allowed, SHARE_OF_RANGE * np.ptp(column) or allowed)
                if abs(new - old) <= max(allowed, size * ROUNDING):
                    continue
            return f"at {self.design}, {limit.output} was {old} but is now {new}"
        return None


def _last_digit(*numbers: float) -> float:
    """Returns a little over one unit of it, for numbers that a program printed with few digits."""
    written = [Decimal(f"{number:.12g}").normalize().as_tuple() for number in numbers]
    if max(len(each.digits) for each in written) < 3:
        return 0.0
    return 1.5 * 10.0 ** min(int(each.exponent) for each in written)
