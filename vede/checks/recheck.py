"""Evaluates a stored point again, beside the real work, before stored outputs are relied on."""

from collections.abc import Callable
from functools import partial

from vede.checks.outage import chance_of_streak
from vede.dispatch.dispatcher import Dispatcher
from vede.errors import InputError, NoLongerWorks
from vede.problems.evaluation import Outcome
from vede.setup.samples import ReferenceDesigns

FEWEST_TRIES, MOST_TRIES = 2, 8  # of points that now fail, which a flaky simulator explains
CHANCE = 1e-3


class Recheck:
    """`refusal` words the error, from what differs. `passed` is called if nothing does."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        witnesses: ReferenceDesigns,
        refusal: Callable[[str], str],
        passed: Callable[[], None],
        *,
        edited: bool,
    ) -> None:
        self.dispatcher, self.witnesses, self.edited = dispatcher, witnesses, edited
        self.refusal, self.passed = refusal, passed
        log = dispatcher.search.log
        failures = log.failures + log.open_failures
        self.counts = failures, log.count - failures

    def begin(self, tries: int = 0) -> None:
        row = tries % len(self.witnesses.points)
        values = self.witnesses.points.X[row : row + 1].copy()
        self.dispatcher.evaluate_aside(values, partial(self._judge, row, tries + 1))

    def _judge(self, row: int, tries: int, outcome: Outcome) -> None:
        if not outcome.failures:
            if found := self.witnesses.difference(row, outcome.outputs, edited=self.edited):
                raise InputError(self.refusal(found))
            self.dispatcher.search.state.note_noise(self.witnesses.scatter(row, outcome.outputs))
            self.passed()
        elif tries >= FEWEST_TRIES and (
            not self.counts[0] or chance_of_streak(tries, *self.counts) < CHANCE
        ):
            design = self.witnesses.spec.space.show(self.witnesses.points.X[row])
            cause, detail = outcome.failures[0][:2]
            raise NoLongerWorks(
                f"{tries} stored points that had succeeded now fail, so the simulator is down or "
                f"the problem changed. Nothing was written. The last: {cause}\n"
                f"at {design}\n{detail}".rstrip()
            )
        elif tries < MOST_TRIES:
            self.begin(tries)
        else:  # it fails so often that this shows nothing
            self.passed()
