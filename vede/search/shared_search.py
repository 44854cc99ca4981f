"""Runs the search that a central algorithm's islands share, a slice at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from vede.algorithms.central import CentralState, Forecast, Partial
from vede.arrays import Floats
from vede.islands.messages import Snapshot
from vede.islands.plan import Plan
from vede.islands.saved_state import generator_of, restore_state, saved_state
from vede.islands.seeding import Initial
from vede.kernels import Points
from vede.problems.spec import ProblemSpec
from vede.problems.stopping import Bounds
from vede.storage.evaluations import Status
from vede.storage.log import EvaluationLog
from vede.storage.simulations import SEARCH, Simulations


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
    if spec.cases and len(table := Simulations(spec, initial.simulated)):
        rows = [table.at_all_levels(number) for number in table.designs]
        values = np.array(list(table.designs.values()))
        with quietly():
            plan.central.take_earlier(
                state, spec.allowed_genes(values), partials_of(table, Bounds(spec), rows)
            )
    return snapshot_of(state, [])


def has_more(spec: ProblemSpec, outputs: Floats) -> bool:
    """Whether outputs may tell a model more than their scores do."""
    return not spec.has_cases and (
        spec.formulas is not None or outputs.shape[1] > len(spec.outputs)
    )


def partials_of(table: Simulations, bounds: Bounds, designs: list[dict[int, int]]) -> list[Partial]:
    """Each design is its rows by index. Those with fresh seeds stay unknown to the models."""
    cases, partials = table.cases, []
    assert cases is not None
    levels = [cases.at(level) for level in range(1 + len(cases.fidelities))]
    for rows in designs:
        full, *coarse = (_partial_of(table, bounds, rows, indices) for indices in levels)
        partials.append(full._replace(coarse=tuple(coarse)))
    return partials


def _partial_of(table: Simulations, bounds: Bounds, rows: dict[int, int], among: range) -> Partial:
    indices = sorted(index for index in rows if index in among)
    if has_failed := any(rows[index] in table.failures for index in indices):
        indices = []
    found = [rows[index] for index in indices]
    outputs, is_stopped = table.outputs(found), table.statuses(found) == Status.STOPPED
    places = np.array(indices, np.intp) - among.start
    return Partial(places, bounds.signed(outputs), is_stopped, outputs, has_failed)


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

    def with_cases(
        self, table: Simulations, points: Points, numbers: list[int], values: Floats
    ) -> Points:
        """Tells the algorithm of these designs' simulations, and returns the points to observe."""
        designs = zip(numbers, values, strict=True)
        rows = [table.at_all_levels(n, x, before=SEARCH + 1) for n, x in designs]
        if self.spec.fidelities:
            self.algorithm.take_costs(self.state, table.costs.known)
        with quietly():
            return self.algorithm.take_cases(
                self.state, points, partials_of(table, Bounds(self.spec), rows)
            )

    def forecast(self, genes: Floats, partials: list[Partial]) -> dict[int, Forecast]:
        with quietly():
            return self.algorithm.forecast(self.state, genes, partials)

    def _advance(self) -> None:
        """Does one slice of the work."""
        with quietly():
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

    def close_generation(self, log: EvaluationLog) -> Snapshot:
        """Takes the generation's evaluations from the log. The work must be finished."""
        evaluations = log.oldest_open_generation()
        points = self.spec.as_genes(evaluations.points(self.spec))
        if self.spec.cases:
            points = self.with_cases(
                log.simulations, points, evaluations.numbers.tolist(), evaluations.values
            )
        with np.errstate(all="ignore"):
            if has_more(self.spec, evaluations.outputs):
                self.algorithm.take_outputs(self.state, points, evaluations.outputs)
            self.algorithm.observe(self.state, points[self.ours], points[~self.ours])
        del self.proposals[0]
        self.generation += 1
        self.saved, self.work = snapshot_of(self.state, self.proposals), self._work()
        return self.saved


@contextmanager
def quietly() -> Iterator[None]:
    """With one thread, the bits do not depend on the cores, and simulators keep theirs."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
