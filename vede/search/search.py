"""The search: hands out numbered points, takes their results in any order, and closes generations.

It evaluates nothing and waits for nobody, so whoever evaluates can drive it:

    while not search.stop_reason:
        search.step()
        numbers, values = search.ask(10)
        search.tell(Evaluations.of(numbers, values, evaluate(values)))
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from vede.arrays import Floats, Indices
from vede.checks.outage import OutageWatch
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.search.state import RunState
from vede.search.timing import Clock
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog


class Search(ABC):
    """`interruptible` calls the algorithms, which may be users' code."""

    def __init__(
        self,
        plan: Plan,
        settings: dict[str, Any],
        checkpoint: Checkpoint,
        log: EvaluationLog,
        clock: Clock,
        interruptible: Callable[..., Any] = operator.call,
    ) -> None:
        self.plan, self.spec, self.settings, self.log = plan, log.spec, settings, log
        self.clock, self.interruptible = clock, interruptible
        self.tolerance = settings["improvement"] if settings["patience"] else None
        self.state = RunState(plan, self.spec, checkpoint, self.tolerance)
        self.outage = OutageWatch(self.state, log)
        points_left = self.spec.size
        if self.spec.space.discrete:  # less the starting points, which have no numbers
            points_left -= len(checkpoint.keys[0]) - log.closed_count
        self.budget, self.budget_reason = budget_of(settings, points_left)
        # An earlier part of the run may have had a larger budget.
        self.beyond_budget = int((log.unclosed().numbers >= self.budget).sum())
        self.workers = 1  # how many points may be wanted at once; the dispatcher sets it
        self._begin(checkpoint)
        self.stop_reason = self._limit_reached()

    @abstractmethod
    def _begin(self, checkpoint: Checkpoint) -> None:
        """Brings the islands to life."""

    @property
    @abstractmethod
    def available(self) -> int:
        """About how many points `ask` could give now."""

    @property
    @abstractmethod
    def can_step(self) -> bool:
        """Whether `step` has short work to do, which should come before any waiting."""

    @property
    @abstractmethod
    def is_thinking(self) -> bool:
        """Whether `step` has long work to do, a slice at a time."""

    @abstractmethod
    def ask(self, count: int) -> tuple[Indices, Floats]:
        """The numbers and values of up to `count` points to evaluate, lowest numbers first."""

    @abstractmethod
    def put_back(self, numbers: Indices) -> None:
        """Points that were asked for and not evaluated; they will be handed out again."""

    @abstractmethod
    def tell(self, evaluations: Evaluations) -> None:
        """Logs them at once."""

    @abstractmethod
    def _work(self, *, think: bool) -> bool:
        """Returns whether the oldest open generation is ready to close."""

    @abstractmethod
    def _last_reports(self) -> Iterable[Report]:
        """Of that generation, in island order. An error here leaves a state that can be saved."""

    def step(self, *, think: bool = True) -> bool:
        """Has the islands take in results and ask for more; if they have nothing to do, it thinks
        a little. Returns whether a generation closed."""
        if closes := self._work(think=think) and not self.outage.is_suspected:
            self.outage.before_closing()
            reports = self._last_reports()
            if not self.spec.scores_are_outputs:
                self.state.store_outputs(self.log.oldest_open_generation())
            self.log.close_generation()
            self.state.close_generation(reports, self.log.failures, self.clock.whole_run)
        if closes or self.log.open_count:
            self.stop_reason = self._limit_reached()
        return closes

    def _limit_reached(self) -> str | None:
        state, patience = self.state, self.settings["patience"]
        if self.outage.is_confirmed:
            return "failed"
        if self.budget <= state.evaluations:
            return self.budget_reason
        if state.stagnation and state.generation - state.stagnation.improved_at >= patience:
            return "stagnation"
        ends_inside_generation = self.budget < state.evaluations + self.plan.population
        if ends_inside_generation and self.log.count - self.beyond_budget >= self.budget:
            return self.budget_reason
        return None

    def forget_open_failures(self) -> None:
        """So that a resumed run tries them again."""
        self.log.forget_open_failures()

    def forget_outage(self) -> None:
        """Goes back to before the latest run of failures, to be saved; it cannot step again."""
        if fallback := self.outage.fallback:
            checkpoint, mark = fallback
            out, self.state = (
                self.state.out,
                RunState(self.plan, self.spec, checkpoint, self.tolerance),
            )
            self.state.out = out
            self.log.go_back(mark)


def budget_of(settings: dict[str, Any], points_left: float) -> tuple[float, str]:
    """Returns the most evaluations, which may be infinite, and the stop reason for that limit."""
    budgets = {
        "exhausted": points_left,
        "evaluations": settings["evaluations"] or math.inf,
        "generations": (settings["generations"] or math.inf) * settings["population"],
    }
    reason = min(budgets, key=budgets.__getitem__)
    return budgets[reason], reason
