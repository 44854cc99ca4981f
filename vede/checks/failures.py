"""Tells the user of failed evaluations, and ends a run that cannot succeed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from vede.dispatch.dispatcher import Dispatcher
from vede.errors import InputError, RunError
from vede.problems.evaluation import Failure, Outcome
from vede.setup.samples import ReferenceDesigns
from vede.storage.evaluations import Evaluations
from vede.storage.log import failed_among

# So many must all fail before a run gives up, or its first population if that is larger.
FIRST_EVALUATIONS = 50


class Failures:
    def __init__(self, dispatcher: Dispatcher, note: Callable[[str], None]) -> None:
        self.dispatcher, self.search, self.log = (
            dispatcher,
            dispatcher.search,
            dispatcher.search.log,
        )
        self.note = note
        self.shown: set[bool] = set()  # whether unreadable, of the failures that were shown
        self.was_read = self.log.has_success
        self.first_unreadable: tuple[int, Failure, str] | None = None  # number, failure, design
        self.is_probing = False
        self.outage: RunError | None = None  # raised when the evaluations under way have ended

    def take(self, worker: int, evaluations: Evaluations) -> None:
        for number, values, *_ in failed_among(evaluations):
            failure = evaluations.failures[number]
            is_first = failure.unreadable and not self.was_read
            if failure.unreadable in self.shown and not is_first:
                continue
            place = self.search.spec.space.show(values) + f" on rank {worker}" * bool(worker)
            if is_first:
                found = number, failure, place
                self.first_unreadable = min(self.first_unreadable or found, found)
            else:
                self._show(failure, place)
        if self.first_unreadable:
            self._judge_unreadable(*self.first_unreadable)
        if self.dispatcher.outage.is_suspected and not self.is_probing:
            self._probe()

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

    def _probe(self) -> None:
        state, spec = self.search.state, self.search.spec
        front, numbers = state.archive.contents()
        others = state.samples + self.log.unclosed().points(spec)
        witnesses = ReferenceDesigns(spec, front[numbers >= 0], others)
        self.is_probing = True
        self.dispatcher.evaluate_aside(
            np.array(witnesses.points.X[:1]), partial(self._judge_probe, witnesses)
        )

    def _judge_probe(self, witnesses: ReferenceDesigns, outcome: Outcome) -> None:
        if not outcome.failures:
            self.search.state.note_noise(witnesses.scatter(0, outcome.outputs))
            self.is_probing = False
            self.dispatcher.outage.clear()
            return
        cause, detail = outcome.failures[0][:2]
        self.dispatcher.outage.is_confirmed = True
        self.search.stop("failed")
        self.outage = RunError(
            f"{self.dispatcher.outage.streak:,} evaluations in a row failed, and so does a design "
            "that had succeeded, so the simulator seems to be down. Mend that and resume; they "
            f"will be tried again. The cause: {cause}\n{detail}".rstrip()
        )

    def check_start(self) -> None:
        if (
            self.log.closed_count >= FIRST_EVALUATIONS
            and self.log.failures == self.log.closed_count
        ):
            raise self._all_failed()

    def check_end(self) -> None:
        if self.outage:
            self.search.forget_failures(self.dispatcher.outage.fallback)
            raise self.outage
        if not self.log.has_success and (
            self.log.closed_count or not len(self.search.state.archive)
        ):
            raise self._all_failed()

    def _all_failed(self) -> RunError:
        failed = self.log.failed or failed_among(self.log.unclosed())
        return RunError(
            f"all of the first {self.log.closed_count or len(failed)} evaluations failed; "
            f"the first: {failed[0].cause}"
        )
