"""A search hands out numbered designs, takes their results in any order, and closes generations.

It evaluates nothing and waits for nobody, so whoever evaluates can drive it:

    while not search.stop_reason:
        if search.advance():
            search.close_generation()
        numbers = search.ask(10)
        search.tell(evaluations_of(numbers, search.ledger.values(numbers)))
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from vede.algorithms.catalogue import is_own
from vede.islands.messages import Report
from vede.islands.plan import Plan
from vede.kernels import keys_of
from vede.problems.spec import ProblemSpec
from vede.search.ledger import Ledger
from vede.search.output_cache import OutputCache
from vede.search.shared_search import Shared
from vede.search.state import RunState
from vede.search.timing import Clock
from vede.storage.checkpoint import Checkpoint
from vede.storage.evaluations import Evaluations
from vede.storage.log import EvaluationLog, UndoPoint


class Search(ABC):
    """The two kinds of search differ only in when they ask and tell their islands.

    `interruptible` calls the algorithms, which may be users' code.
    """

    shared: Shared | None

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
        self.seen_by = {index: seen for seen in self.state.seen for index in seen.islands}
        self.ledger = Ledger(log, plan.population * plan.reach, self._cache(checkpoint))
        self.ledger.expect(log.unclosed().averaged(checkpoint.means))
        designs_left, space = math.inf if plan.is_sweep else self.spec.size, self.spec.space
        if designs_left < math.inf:  # starting points have no numbers, and a repeat has one more
            later = keys_of(space.coding, space.genes(log.unclosed().values))
            designs_left += log.count - len(np.unique(np.r_[checkpoint.keys[0], later]))
        self.budget, self.budget_reason = _budget_of(settings, self.spec, designs_left)
        self.stop_reason: str | None = None
        if self.spec.cases and not self.state.yardsticks:
            self._add_yardstick()
        self._begin(checkpoint)
        self._apply_stop_rules()

    def _cache(self, checkpoint: Checkpoint) -> OutputCache | None:
        """There is one only if a design may come again although repeats are moved."""
        # A settler may find no free design, and two records of designs know nothing of each other.
        may_slip = bool(self.spec.settler) or len(self.state.seen) > 1
        if may_slip and not self.plan.asynchronous:
            return OutputCache(self.log, checkpoint.given, needs_history=False)
        # Genes that are computed from logged values may hash otherwise than they first did.
        may_slip = may_slip or (self.plan.asynchronous and self.log.count > 0)
        if (may_slip or len(self.seen_by) < self.plan.islands) and self.log.kept_from is not None:
            return OutputCache(self.log, checkpoint.given, needs_history=True)
        return None

    @abstractmethod
    def _begin(self, checkpoint: Checkpoint) -> None:
        """Brings the islands to life."""

    @property
    @abstractmethod
    def available(self) -> int:
        """About how many designs `ask` could give now."""

    @property
    @abstractmethod
    def can_advance(self) -> bool:
        """Whether `advance` has short work to do, which should come before any waiting."""

    @property
    @abstractmethod
    def is_thinking(self) -> bool:
        """Whether `advance` has long work to do, a slice at a time."""

    @abstractmethod
    def ask(self, count: int) -> list[int]:
        """Starts up to `count` designs in the ledger, and returns their numbers, lowest first."""

    @abstractmethod
    def tell(self, evaluations: Evaluations) -> None:
        """Logs them at once."""

    @abstractmethod
    def advance(self, *, think: bool = True) -> bool:
        """Has the islands take in results and ask for more; if they have nothing to do, it thinks
        a little. Returns whether the oldest open generation is ready to close."""

    @abstractmethod
    def close_generation(self) -> None:
        """An error in an algorithm leaves a state that can be saved."""

    @abstractmethod
    def _is_spent(self) -> bool:
        """Whether the budget is used up, and no generation is left to close within it."""

    @abstractmethod
    def counted(self, stop_reason: str) -> Evaluations:
        """Returns the evaluations of open generations that belong to the result."""

    def close_with(self, reports: list[Report]) -> None:
        """Closes the oldest open generation, with its reports in island order."""
        log = self.log
        closing = None
        if not self.spec.scores_are_outputs or log.lengths.known:
            closing = log.oldest_open_generation().averaged(self.state.means)
        log.close_generation()
        self.state.close_generation(reports, closing, log.failures, self.clock.whole_run)
        if (stagnation := self.state.stagnation) and self.spec.cases and self.shared:
            # The archive lags behind a search that puts designs off.
            expected = self.spec.as_values(self.shared.algorithm.expected_front(self.shared.state))
            stagnation.observe(expected, self.state.archive, self.state.generation)
        if self.spec.cases or log.simulations.first_report < log.closed_count:
            self._add_yardstick()
        self._apply_stop_rules()

    def _add_yardstick(self) -> None:
        central = self.state.central
        self.state.add_yardstick(central.state.get("owed", 0) if central else 0)

    def races(self, number: int) -> bool:
        """Whether a design may be stopped. The papers' and users' algorithms get every value."""
        return is_own(self.plan.algorithm_of(self.plan.island_of(number)))

    def waves_for(self, number: int) -> list[list[int]] | None:
        """Returns the simulations that a central algorithm wants for a design of its own."""
        if self.shared is None or self.plan.island_of(number) not in self.plan.central_islands:
            return None
        return self.shared.algorithm.waves_for(self.shared.state, self.ledger.genes_of([number]))

    def _apply_stop_rules(self) -> None:
        state, count = self.state, self.log.closed_count
        if self.budget <= count:
            self.stop(self.budget_reason)
        elif (
            state.stagnation
            and state.stagnation.idle(state.generation) >= self.settings["patience"]
        ):
            self.stop("stagnation")
        elif self.budget <= count + self.log.open_count and self._is_spent():
            self.stop(self.budget_reason)

    @property
    def track_record(self) -> tuple[int, int]:
        """The simulator's failures and successes, also in the run that this one started from."""
        log, earlier = self.log, self.state.earlier or (0, 0)
        failures = log.failures + log.open_failures
        return earlier[0] + failures, earlier[1] + log.count - failures

    def stop(self, reason: str) -> None:
        self.stop_reason = reason

    def expect_workers(self, count: int) -> None:  # noqa: B027
        """So many designs may be wanted at once."""

    def checkpoint(self, *, is_intact: bool = True) -> Checkpoint:
        """After an error or a signal, an algorithm may have been cut short and not be intact."""
        return self.state.checkpoint()

    def forget_failures(self, before: tuple[Checkpoint, UndoPoint] | None = None) -> Evaluations:
        """Forgets and returns those of the open generations, so that a resumed run tries them
        again. With `before`, later generations are opened again first. The search can then only
        be saved."""
        if before:
            self.state = RunState(self.plan, self.spec, before[0], self.tolerance)
            self.log.go_back(before[1])
        return self.log.forget_open_failures(with_dependants=not self.plan.asynchronous)


def _budget_of(
    settings: dict[str, Any], spec: ProblemSpec, designs_left: float
) -> tuple[float, str]:
    """Returns the most evaluations, which may be infinite, and the stop reason for that limit."""
    budgets = {
        "exhausted": designs_left,
        "evaluations": settings["evaluations"] or math.inf,
        # Where a design takes several, the schedule keeps count.
        "simulations": math.inf if spec.cases else settings["simulations"] or math.inf,
        "generations": (settings["generations"] or math.inf) * settings["population"],
    }
    reason = min(budgets, key=budgets.__getitem__)
    return budgets[reason], reason
