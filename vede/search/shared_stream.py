"""Runs the search that islands share in an asynchronous run: a few proposals at a time."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from vede.algorithms.base import give_tags, take_tags
from vede.arrays import Floats
from vede.islands.asynchronous import UNPROPOSED
from vede.islands.messages import Snapshot
from vede.islands.plan import Plan
from vede.kernels import Points, joined
from vede.problems.spec import ProblemSpec
from vede.search.ledger import Ledger
from vede.search.shared_search import Shared, snapshot_of
from vede.search.timing import Clock, Pace
from vede.storage.evaluations import Evaluations

# Proposals are made ahead of need only if thinking would cost workers more than this share of
# their time, since those made on demand know the latest result.
TOLERATED_WAIT = 0.02


class Demand(Protocol):
    """What the stream needs to know of the search that it proposes for."""

    ledger: Ledger
    clock: Clock

    @property
    def room(self) -> int: ...

    @property
    def pending(self) -> list[int]: ...


class SharedStream(Shared):
    def __init__(
        self, plan: Plan, spec: ProblemSpec, saved: Snapshot, tags: list[Any], demand: Demand
    ) -> None:
        super().__init__(plan, spec, saved)
        self.demand, self.workers, self.pace = demand, 0, Pace(2 * plan.population)
        self.thinks_ahead, self.round_seconds = True, 0.0
        tags = tags or [UNPROPOSED] * len(saved.pending)
        self.ready: deque[tuple[Floats, Any]] = deque(zip(saved.pending, tags, strict=True))
        self.arrived: list[tuple[int, Points, Any]] = []  # with their tags, until they are observed

    def drop_observed(self) -> None:
        """A resumed run has passed on all that is logged, some of which the state knows."""
        known = self.algorithm.observed(self.state)
        self.arrived = [entry for entry in self.arrived if entry[1].X.tobytes() not in known]

    def snapshot(self) -> tuple[Snapshot, list[Any]]:
        """Returns the state as it last was between two computations, with the proposals that are
        ready now, and their tags."""
        pending = [genes for genes, _ in self.ready]
        return replace(self.saved, pending=pending), [tag for _, tag in self.ready]

    def time(self, evaluations: Evaluations) -> None:
        if self.thinks_ahead:
            count, table = len(evaluations), self.demand.ledger.log.simulations
            if self.spec.cases:  # a worker is free again after each simulation
                count = sum(len(table.rows.get(n, ())) for n in evaluations.numbers.tolist())
            self.pace.add(float(evaluations.seconds.sum()), count)

    def _wanted(self) -> int:
        """Returns how many more to propose, for workers that are free or soon will be."""
        ledger, ready, ahead = self.demand.ledger, len(self.ready), 0
        if self.round_seconds >= TOLERATED_WAIT * self.pace.seconds:
            ahead = math.ceil(2 * self.workers * self.round_seconds / self.pace.seconds)
            ahead = min(ahead, max(self.state.size, self.workers))
        free = max(0, self.workers - ledger.running - len(ledger.waiting))
        if ready >= free + ahead / 2:
            return 0
        return max(0, min(free + ahead, self.demand.room) - ready)

    @property
    def has_work(self) -> bool:
        return bool(self.work or self.arrived or self._wanted())

    def work_a_little(self) -> None:
        self.work = self.work or self._round()
        self._advance()

    def _round(self) -> Iterator[None]:
        state, now, has_news = self.state, self.demand.clock.now, bool(self.arrived)
        began = now()
        if has_news:
            self._observe()
        if count := self._wanted():
            under_way = self.demand.ledger.genes_of(self.demand.pending)
            pending = np.vstack([under_way, *(genes for genes, _ in self.ready)])
            X = yield from self.algorithm.propose(state, pending, count)
            self.ready += zip(X, take_tags(self.algorithm, state), strict=True)
            self.saved = snapshot_of(state, [])
            yield
        if has_news:
            yield from self.algorithm.study(state)
        if count:
            self.round_seconds += (now() - began - self.round_seconds) / 3

    def _observe(self) -> None:
        if self.spec.cases:
            numbers, points, tags = zip(*self.arrived, strict=True)
            ledger, table = self.demand.ledger, self.demand.ledger.log.simulations
            found = self.with_cases(
                table, joined(list(points)), list(numbers), ledger.values(numbers)
            )
            self.arrived = [(n, found[k : k + 1], tags[k]) for k, n in enumerate(numbers)]
        own = [(point, tag) for _, point, tag in self.arrived if tag is not UNPROPOSED]
        others = [point for _, point, tag in self.arrived if tag is UNPROPOSED]
        if own:
            give_tags(self.algorithm, self.state, np.array([tag for _, tag in own]))
        nothing, log = self.spec.no_points(), self.demand.ledger.log
        # Their generations wait for this, so they are open.
        if (self.spec.formulas or log.lengths.known) and not self.spec.has_cases:
            numbers, points, _ = zip(*self.arrived, strict=True)
            logged = log.unclosed()
            outputs = logged.outputs[np.searchsorted(logged.numbers, numbers)]
            self.algorithm.take_outputs(self.state, joined(list(points)), outputs)
        ours = joined([nothing, *(point for point, _ in own)])
        self.algorithm.observe(self.state, ours, joined([nothing, *others]))
        self.arrived, self.saved = [], snapshot_of(self.state, [])
