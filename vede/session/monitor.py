"""Watches a run for the user: progress, failures, signals and the callback."""

from time import perf_counter
from typing import TYPE_CHECKING

from vede.algorithms.catalogue import DEFAULT
from vede.checks.advice import idle_workers
from vede.checks.constant_outputs import ConstantOutputs
from vede.checks.failures import Failures
from vede.dispatch.dispatcher import Dispatcher
from vede.executors.signals import Signals
from vede.formatting import counted, duration
from vede.problems.evaluation import SLOW, Outcome
from vede.results.summary import heading
from vede.session.progress import ProgressDisplay, standing_of
from vede.session.session import Session
from vede.session.status import Status
from vede.storage.evaluations import Evaluations

if TYPE_CHECKING:
    from vede.session.folder_keeper import FolderKeeper

SMALL_BUDGET = 1000  # evaluations


class Monitor:
    def __init__(
        self,
        session: Session,
        dispatcher: Dispatcher,
        keeper: "FolderKeeper | None",
        display: ProgressDisplay,
        signals: Signals,
    ) -> None:
        self.search, self.log, self.pace = dispatcher.search, dispatcher.search.log, dispatcher.pace
        self.session, self.keeper, problem = session, keeper, session.problem
        self.display, self.signals, self.callback = display, signals, session.keywords.callback
        self.failures = Failures(dispatcher, display.note)
        self.sameness = ConstantOutputs(problem, display.note)
        self.workers = len(dispatcher.executor.workers)
        self.topics: set[str] = set()  # of the remarks that were shown
        names = {algorithm["name"] for algorithm in self.search.settings["algorithm"]}
        self.may_advise = display.enabled and names == {DEFAULT} and not self.log.count

    def announce(self, where: str) -> None:
        resumed = f"; resuming after {self.log.count:,} evaluations" * bool(self.log.count)
        title = heading(self.search.spec, self.search.settings)
        self.display.announce(f"{title}, {where}{resumed}", self._share_done())
        if self.display.enabled and (advice := idle_workers(self.search, self.workers)):
            self.display.note(advice)
        if self.may_advise and self.search.budget <= SMALL_BUDGET:
            self._advise(f"With only {counted(int(self.search.budget), 'evaluation')}")

    def _advise(self, reason: str) -> None:
        self.may_advise = False
        self.display.note(f"{reason}, --algorithm vede-surrogate is likely to find a better front.")

    def take_reply(self, worker: int, outcome: Outcome, evaluations: Evaluations | None) -> None:
        for topic, text in (outcome.remarks or {}).items():
            self._remark(topic, text)
        if evaluations is not None and len(outcome.failures) > len(evaluations.failures):
            cause = next(iter(outcome.failures.values())).cause
            self._remark("retries", f"An evaluation failed, and is tried again: {cause}")
        if evaluations:
            if self.keeper:
                self.keeper.take(evaluations)
            self.failures.take(worker, evaluations)
        if self.sameness.is_watching:
            taken = outcome if evaluations is None else evaluations
            self.sameness.take(taken.outputs, None if evaluations is None else evaluations.values)

    def _remark(self, topic: str, text: str) -> None:
        if topic not in self.topics:
            self.topics.add(topic)
            self.display.note(text)

    def generation_closed(self) -> bool:
        """Returns whether the callback asks to stop."""
        self.failures.check_start()
        self.session.generation_closed(self.pace.seconds)
        if self.keeper:
            self.keeper.prune(*self.search.state.archive.contents(), None)
        if self.callback is None:
            return False
        return bool(self.signals.interruptible(self.callback, Status(self.search)))

    def tick(self) -> None:
        self.signals.check()
        # A second in all, as the first call alone may be slow from imports.
        if self.may_advise and self.pace.total >= 1 and self.pace.seconds >= SLOW:
            self._advise(f"With evaluations of {duration(self.pace.seconds)}")
        self.session.save_if_due()
        if perf_counter() >= self.display.due:
            self.display.show(self._share_done(), lambda: standing_of(self.search))

    def _share_done(self) -> float:
        budget, clock = max(self.search.budget, 1), self.search.clock
        return min(1.0, max(self.log.count / budget, clock.elapsed / clock.time_limit))
