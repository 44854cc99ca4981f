"""Runs a central algorithm's search in an asynchronous run: a few proposals at a time."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

import numpy as np

from vede.algorithms.base import give_tags, take_tags
from vede.algorithms.central import CentralAlgorithm, CentralState
from vede.arrays import Floats
from vede.islands.plan import Plan
from vede.islands.saved_state import generator_of, restore_state
from vede.kernels import Points, joined
from vede.search.shared_search import advanced, snapshot_of
from vede.search.state import RunState

# Proposals are made ahead of need only if thinking would cost workers more than this share of
# their time, since those made on demand know the latest result.
TOLERATED_WAIT = 0.02


class SharedStream:
    """`wanted` says how many more points to have ready."""

    def __init__(self, plan: Plan, run: RunState, wanted: Callable[[], int]) -> None:
        assert plan.central is not None
        assert run.central is not None
        self.algorithm: CentralAlgorithm = plan.central
        self.run, self.wanted, saved = run, wanted, run.central
        size = sum(map(plan.size_of, plan.central_islands))
        self.state = CentralState(run.spec, size, generator_of(saved.generator))
        restore_state(self.state, saved.state)
        # Each with the algorithm's note on it, which those from before a resume lack.
        self.ready: deque[tuple[Floats, Any]] = deque((genes, None) for genes in saved.pending)
        self.notes: dict[int, Any] = {}  # by number, of those that are out
        self.arrived: list[tuple[int, Points]] = []  # not yet observed
        self.work: Iterator[None] | None = None
        self.round_seconds = 0.0

    def catch_up(self, logged: Points, taken: Floats) -> None:
        """With logged results and points that were handed out, both as values."""
        space = self.run.spec.space
        gone = {x.tobytes() for x in np.vstack([logged.X, taken])}
        self.ready = deque(e for e in self.ready if space.values(e[0][None]).tobytes() not in gone)
        genes, known = self.run.spec.as_genes(logged), {x.tobytes() for x in self.state.memory.X}
        self.arrived += [
            (-1, genes[[i]]) for i, x in enumerate(genes.X) if x.tobytes() not in known
        ]

    def ahead(self, workers: int, pace: float) -> int:
        """How many proposals should wait for workers that take `pace` seconds each."""
        if self.round_seconds < TOLERATED_WAIT * pace:
            return 0
        return min(
            math.ceil(2 * workers * self.round_seconds / pace), max(self.state.size, workers)
        )

    def hand_out(self, number: int) -> Floats:
        genes, note = self.ready.popleft()
        if note is not None:
            self.notes[number] = note
        return genes

    @property
    def has_work(self) -> bool:
        return bool(self.work or self.arrived or self.wanted())

    def work_a_little(self) -> None:
        self.work = advanced(self.work or self._round())

    def _round(self) -> Iterator[None]:
        state, began, has_news = self.state, perf_counter(), bool(self.arrived)
        if has_news:
            self._observe()
        if count := self.wanted():
            pending = np.vstack([state.bounds[:0], *self.run.out.values(), *self._ready_genes()])
            X = yield from self.algorithm.propose(state, pending, count)
            self.ready += zip(X, take_tags(self.algorithm, state), strict=True)
            self._save()
            yield
        if has_news:
            yield from self.algorithm.study(state)
        if count:
            self.round_seconds += (perf_counter() - began - self.round_seconds) / 3

    def _observe(self) -> None:
        nothing = self.state.memory[:0]
        own = [(self.notes[n], point) for n, point in self.arrived if n in self.notes]
        others = [point for n, point in self.arrived if self.notes.pop(n, None) is None]
        if own:
            give_tags(self.algorithm, self.state, np.array([note for note, _ in own]))
        ours = joined([nothing, *(point for _, point in own)])
        self.algorithm.observe(self.state, ours, joined([nothing, *others]))
        self.arrived = []
        self._save()

    def _ready_genes(self) -> list[Floats]:
        return [genes for genes, _ in self.ready]

    def _save(self) -> None:
        self.run.central = snapshot_of(self.state, self._ready_genes())
