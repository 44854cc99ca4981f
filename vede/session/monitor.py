"""Watches a run for the user: progress, failures, signals and the callback."""

import math
from time import perf_counter
from typing import TYPE_CHECKING

from vede.algorithms.catalogue import DEFAULT
from vede.checks.advice import idle_workers
from vede.checks.constant_outputs import ConstantOutputs
from vede.checks.failures import Failures
from vede.dispatch.dispatcher import Dispatcher, Ended
from vede.executors.signals import Signals
from vede.formatting import counted, duration
from vede.problems.evaluation import SLOW, Failure
from vede.results.levels import given_up
from vede.session.news import News
from vede.session.progress import ProgressDisplay
from vede.session.session import Session
from vede.session.status import Status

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
        self.constant = ConstantOutputs(problem, display.note)
        self.workers, self.retries = dispatcher.workers, problem.retries
        self.each = dispatcher.source.each
        self.news = News(session.lock, dispatcher) if session.lock else None
        dispatcher.on_ended, dispatcher.on_workers = self.take, self._follow_workers
        names = {algorithm["name"] for algorithm in self.search.settings["algorithm"]}
        self.may_advise = display.enabled and names == {DEFAULT} and not self.log.count

    def announce(self, where: str) -> None:
        self.display.begin(self.search, where)
        self._advise_on_workers()
        simulations = self.search.settings["simulations"] or math.inf
        if self.may_advise and self.search.budget <= SMALL_BUDGET:
            self._advise(f"With only {counted(int(self.search.budget), 'evaluation')}")
        elif self.may_advise and simulations <= SMALL_BUDGET * self.each:
            self._advise(f"With only {counted(int(simulations), 'simulation')}")

    def _follow_workers(self, workers: int) -> None:
        self.display.workers = workers
        if workers > self.workers:
            self.workers = workers
            self._advise_on_workers()

    def _advise_on_workers(self) -> None:
        if self.display.enabled and (advice := idle_workers(self.search, self.workers)):
            self.display.remark({"idle": advice})

    def _advise(self, reason: str) -> None:
        self.may_advise = False
        self.display.note(f"{reason}, --algorithm vede-surrogate is likely to find a better front.")

    def take(self, ended: Ended) -> None:
        outcome, evaluations = ended.outcome, ended.evaluations
        if self.keeper and evaluations:
            self.keeper.take(evaluations)
        if outcome:
            if outcome.remarks:
                self.display.remark(outcome.remarks)
            if (
                self.retries
                and evaluations is not None
                and len(outcome.failures) > len(evaluations.failures)
            ):
                cause = next(iter(outcome.failures.values())).cause
                self.display.remark(
                    {"retries": f"An evaluation failed, and is tried again: {cause}"}
                )
            if ended.level and outcome.failures:
                self._note_coarse_failure(ended.level, next(iter(outcome.failures.values())))
        self.failures.take(ended)
        if self.constant.is_watching and outcome:
            if evaluations is None:
                self.constant.take(outcome.outputs, None)
            else:
                self.constant.take(evaluations.outputs, evaluations.values)

    def _note_coarse_failure(self, level: int, failure: Failure) -> None:
        text = (
            f"A simulation failed with {self.search.spec.fidelities[level - 1]}: {failure.cause}\n"
            f"{failure.detail}".rstrip()
        )
        then = "A few such designs are run in full, to learn whether they fail there too."
        self.display.remark({f"level {level}": f"{text}\n{then}"})

    def unwatched(self) -> float:
        """Returns the number below which generations that go well may close without it."""
        outage = self.failures.outage
        is_followed = self.callback is not None or self.keeper or self.constant.is_watching
        if is_followed or outage.ended or outage.in_doubt:
            return 0
        return self.session.trace.due if self.session.path else math.inf

    def close_generation(self) -> None:
        search, outage = self.search, self.failures.outage
        if outage.in_doubt:
            outage.before_closing()
        search.close_generation()
        if self.log.failures:
            self.failures.check_start()
        if search.spec.fidelities and self.display.enabled:
            self._note_given_up()
        if self.session.path:
            self.session.generation_closed(self.pace.seconds)
        if self.keeper:
            self.keeper.prune(*search.state.archive.contents(), None)
        if self.callback is not None and self.signals.interruptible(self.callback, Status(search)):
            search.stop("callback")

    def _note_given_up(self) -> None:
        spec, log = self.search.spec, self.log
        for level in given_up(spec, log.simulations, self.search.settings, log.closed_count):
            text = (
                f"The fidelity {spec.fidelities[level - 1]} does not help enough, and is given up."
            )
            self.display.remark({text: text})

    def tick(self) -> None:
        self.signals.check()
        # A second in all, as the first call alone may be slow from imports.
        if self.may_advise and self.pace.total >= 1 and self.pace.seconds >= SLOW:
            self._advise(f"With evaluations of {duration(self.pace.seconds)}")
        # Failures that are in a checkpoint stay, so those of an outage must be kept out of it.
        if self.session.path and self.session.is_due() and not self.failures.outage.is_unusual:
            self.session.save("running")
        now = perf_counter()  # these are asked here to spare calls, as this runs for each job
        if self.news and now >= self.news.due:
            self.news.post()
        if now >= self.display.due:
            self.display.follow(self.search)
