"""Tells the user of failed evaluations, and ends a run that cannot succeed."""

from collections.abc import Callable
from functools import partial

from vede.checks.outage import OutageWatch, is_beyond_chance
from vede.checks.reference import ReferenceCheck
from vede.checks.stored import references
from vede.dispatch.dispatcher import Dispatcher, Ended
from vede.errors import InputError, RunError
from vede.problems.evaluation import Failure
from vede.storage.log import failed_among

# So many must all fail before a run gives up, or its first population if that is larger.
FIRST_EVALUATIONS = 50
FIRST_DESIGNS = 20  # or as many simulations, but of at least so many designs


class Failures:
    def __init__(self, dispatcher: Dispatcher, note: Callable[[str], None]) -> None:
        self.dispatcher, self.search, self.note = dispatcher, dispatcher.search, note
        self.log, self.outage = self.search.log, OutageWatch(self.search)
        self.shown: set[bool] = set()  # whether unreadable, of the failures that were shown
        self.was_read = self.log.has_success
        self.first_unreadable: tuple[int, Failure, str] | None = None  # number, failure, design
        self.error: RunError | None = None  # raised when the evaluations under way have ended

    def take(self, ended: Ended) -> None:
        worker, evaluations = ended.worker, ended.evaluations
        self.outage.take(ended, self.dispatcher.next_turn)
        if evaluations is None or not (evaluations.failures or self.first_unreadable):
            return
        for number, values, *_ in failed_among(evaluations):
            failure = evaluations.failures[number]
            is_first = failure.unreadable and not self.was_read
            if failure.unreadable in self.shown and not is_first:
                continue
            place = self.search.spec.space.show(values)
            place += f" on {self.dispatcher.executor.name_of(worker)}" if worker else ""
            if is_first:
                found = number, failure, place
                self.first_unreadable = min(self.first_unreadable or found, found)
            else:
                self._show(failure, place)
        if self.first_unreadable:
            self._judge_unreadable(*self.first_unreadable)
        self.look_for_outage()

    def _show(self, failure: Failure, place: str) -> None:
        self.shown.add(failure.unreadable)
        text = f"{failure.cause}\nat {place}\n{failure.detail}".rstrip()
        if self.search.settings["on_failure"] == "stop":
            raise RunError(f"an evaluation failed: {text}")
        self.note(f"An evaluation failed: {text}\nFurther failures are counted.")

    def _judge_unreadable(self, number: int, failure: Failure, place: str) -> None:
        """It is a failure if an evaluation before it succeeded. That goes by their numbers, so
        that timing cannot decide it."""
        log = self.log
        earlier = (unclosed := log.unclosed())[unclosed.numbers < number]
        if log.failures < log.closed_count or len(earlier.failures) < len(earlier):
            self.was_read, self.first_unreadable = True, None
            self._show(failure, place)
        elif log.closed_count + len(earlier) == number:
            raise InputError(f"{failure.detail} (at {place})")

    def look_for_outage(self, *, at_end: bool = False) -> None:
        """On a suspicion, the run pauses until a design that once succeeded has been tried again.
        At its end a weaker one is enough, since no further failures can strengthen it."""
        outage, state, spec = self.outage, self.search.state, self.search.spec
        if self.dispatcher.is_paused or not (outage.is_likely if at_end else outage.is_suspected):
            return
        front, numbers = state.archive.contents()
        others = state.samples + self.log.unclosed().points(spec)
        if designs := references(self.search, front[numbers >= 0], others):
            self.dispatcher.is_paused = True
            judge = partial(self._judge_outage, outage.streak)
            ReferenceCheck(self.dispatcher, designs, outage.track_record, 1, judge)

    def _judge_outage(self, streak: int, check: ReferenceCheck) -> None:
        is_down = check.is_down or is_beyond_chance(streak + check.tries, *check.track_record)
        if check.failure and is_down:
            self.search.stop("failed")
            self.error = RunError(
                f"{streak:,} evaluations in a row failed, and so does a design that had succeeded, "
                "so the simulator seems to be down. Mend that and resume; they will be tried "
                f"again. The cause: {check.failure.cause}\n{check.failure.detail}".rstrip()
            )
        else:
            self.outage.clear()
            self.dispatcher.is_paused = False

    def check_start(self) -> None:
        cases = self.search.spec.cases
        fewest = (
            max(FIRST_EVALUATIONS // cases.count, FIRST_DESIGNS) if cases else FIRST_EVALUATIONS
        )
        if self.log.failures == self.log.closed_count >= fewest:
            raise self._all_failed()

    def check_end(self) -> None:
        if self.error:
            raise self.error
        if (
            self.log.count
            and not self.log.has_success
            and (self.log.closed_count or not len(self.search.state.archive))
        ):
            raise self._all_failed()

    def forget_outage(self) -> None:
        """The run ends early. If that may be in an outage, a resumed run must try those again."""
        if self.error or self.outage.is_likely or not self.log.has_success:
            self.outage.take_back()

    def _all_failed(self) -> RunError:
        failed = self.log.failed or failed_among(self.log.unclosed())
        return RunError(
            f"all of the first {self.log.closed_count or len(failed)} evaluations failed; "
            f"the first: {failed[0].cause}"
        )
