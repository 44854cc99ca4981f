"""Runs the search that a central algorithm's islands share, a slice at a time."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from vede.algorithms.central import CentralState
from vede.arrays import Floats
from vede.islands.messages import Snapshot
from vede.islands.plan import Plan
from vede.islands.saved_state import generator_of, restore_state, saved_state
from vede.islands.seeding import Initial
from vede.problems.spec import ProblemSpec
from vede.storage.evaluations import Evaluations


def first_snapshot(plan: Plan, spec: ProblemSpec, initial: Initial) -> Snapshot | None:
    if plan.central is None:
        return None
    rng = np.random.Generator(np.random.SFC64([plan.seed, plan.population, *initial.salt]))
    state = CentralState(spec, sum(map(plan.size_of, plan.central_islands)), rng)
    ours = np.isin(np.arange(len(initial.unknown)) % plan.islands, plan.central_islands)
    plan.central.prepare(state, initial.members(spec), spec.allowed_genes(initial.unknown[ours]))
    if initial.outputs is not None and has_more(spec, initial.outputs):
        plan.central.take_outputs(state, initial.members(spec), initial.outputs)
    if initial.partial is not None and len(initial.partial):
        values, scores = np.hsplit(initial.partial, [len(spec.space)])
        plan.central.take_partial(state, spec.allowed_genes(values), scores)
    return snapshot_of(state, [])


def has_more(spec: ProblemSpec, outputs: Floats) -> bool:
    """Whether outputs may tell a model more than their scores do."""
    return spec.formulas is not None or outputs.shape[1] > len(spec.outputs)


def snapshot_of(state: CentralState, proposals: list[Floats]) -> Snapshot:
    generator, no_seeds = dict(state.rng.bit_generator.state), np.empty(0)
    return Snapshot(generator, saved_state(state), 0, list(proposals), no_seeds, 0, True)


class Shared:
    """Holds the algorithm and its state. `saved` is that state as a checkpoint can take it."""

    def __init__(self, plan: Plan, spec: ProblemSpec, saved: Snapshot) -> None:
        assert plan.central is not None
        self.algorithm, self.spec, self.saved = plan.central, spec, saved
        size = sum(map(plan.size_of, plan.central_islands))
        self.state = CentralState(spec, size, generator_of(saved.generator))
        restore_state(self.state, saved.state)
        self.algorithm.upgrade(self.state)
        self.work: Iterator[None] | None = None

    def _advance(self) -> None:
        """Does one slice of the work."""
        # With one thread, the bits do not depend on the cores, and simulators keep theirs.
        with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
            if self.work and next(self.work, StopIteration):
                self.work = None


class SharedSearch(Shared):
    """Each proposal is made from a fixed set of closed generations, whatever the timing."""

    def __init__(self, plan: Plan, spec: ProblemSpec, generation: int, saved: Snapshot) -> None:
        super().__init__(plan, spec, saved)
        islands = np.arange(plan.population) % plan.islands  # of a generation's evaluations
        self.generation, self.ours = generation, np.isin(islands, plan.central_islands)
        self.rows = {i: np.flatnonzero(islands[self.ours] == i) for i in plan.central_islands}
        # How many generations' points the islands ask for before they take in the first of them.
        self.depth = max(-(-plan.window_of(i) // plan.size_of(i)) for i in self.rows)
        self.proposals = list(saved.pending)  # for the open generations, oldest first
        self.work = self._work()

    def _work(self) -> Iterator[None]:
        while len(self.proposals) < self.depth:
            pending = np.vstack([self.state.bounds[:0], *self.proposals])
            self.proposals.append(
                (yield from self.algorithm.propose(self.state, pending, self.state.size))
            )
            yield
        yield from self.algorithm.study(self.state)

    def work_a_little(self) -> bool:
        """Returns whether that finished a proposal."""
        before = len(self.proposals)
        if self.work:
            self._advance()
        return len(self.proposals) > before

    def batch_of(self, island: int, generation: int) -> Floats | None:
        """Returns None while it is not yet proposed."""
        ahead = generation - self.generation
        return self.proposals[ahead][self.rows[island]] if ahead < len(self.proposals) else None

    def close_generation(self, evaluations: Evaluations) -> Snapshot:
        """Takes the generation's evaluations from the log. The work must be finished."""
        points = self.spec.as_genes(evaluations.points(self.spec))
        with np.errstate(all="ignore"):
            if has_more(self.spec, evaluations.outputs):
                self.algorithm.take_outputs(self.state, points, evaluations.outputs)
            self.algorithm.observe(self.state, points[self.ours], points[~self.ours])
        del self.proposals[0]
        self.generation += 1
        self.saved, self.work = snapshot_of(self.state, self.proposals), self._work()
        return self.saved


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
