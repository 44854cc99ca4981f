"""One island: drives its algorithm through generations, wherever its points are evaluated."""

import copy
from collections import deque
from time import perf_counter
from typing import Any

import numpy as np

from vede.algorithms.base import State
from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.islands import migration
from vede.islands.messages import Order, Report, Request, Snapshot, ToMaster
from vede.islands.plan import Plan
from vede.kernels import Points, clipped_rows, extend, pruned
from vede.problems.evaluation import Evaluator, Failure
from vede.problems.signature import Signature


class Island:
    def __init__(
        self,
        index: int,
        plan: Plan,
        signature: Signature,
        snapshot: Snapshot,
        evaluate: Evaluator,
        outbox: deque[ToMaster],
    ) -> None:
        self.index, self.plan, self.signature = index, plan, signature
        self.evaluate, self.outbox = evaluate, outbox
        self.algorithm = copy.copy(plan.algorithm_of(index))
        vars(self.algorithm)["_running"] = True
        self.size, self.window = plan.size_of(index), plan.window_of(index)
        bits = np.random.SFC64(0)
        bits.state = snapshot.generator  # type: ignore[assignment]
        self.state = State(signature, self.size, index, plan.islands, np.random.Generator(bits))
        vars(self.state).update(_copied(snapshot.state))
        self.seeds, self.seeding, self.started = snapshot.seeds, snapshot.seeding, snapshot.started
        self.asked = self.told = snapshot.told
        self.pending: deque[Floats] = deque()
        self.answers: dict[int, Points] = {}  # by position
        self.orders: deque[Order] = deque()
        self.order: Order | None = None
        self.no_points = signature.no_points()
        self.evaluated = self.no_points.copy()
        self.failures: dict[int, Failure] = {}
        self.evaluating = self.working = 0.0
        for genes in snapshot.pending:
            self._request(genes)

    def advance(self) -> None:
        """Goes as far as the orders and answers at hand allow."""
        began = perf_counter()
        while self.order or self.orders:
            order = self.order or self._begin_generation()
            if order.at_home:
                self._run_at_home()
            else:
                while self.asked - self.told < self.window:
                    self._request(self._ask())
                if self.told not in self.answers:
                    break
                self.pending.popleft()
                self._tell(self.answers.pop(self.told))
            if self.told % self.size == 0:
                self.working += perf_counter() - began
                began = perf_counter()
                self._end_generation()
        self.working += perf_counter() - began

    def _begin_generation(self) -> Order:
        self.order = self.orders.popleft()
        self._start_if_full()
        if self.order.immigrants:
            self.algorithm.immigrate(self.state, self.order.immigrants.copy())
        return self.order

    def _start_if_full(self) -> None:
        if not self.started and len(self.state.population) >= self.size:
            if len(self.state.population) > self.size:
                self.state.population = pruned(self.state.population, self.size)
            self.started = True
            self.algorithm.start(self.state)

    def _ask(self) -> Floats:
        state = self.state
        state.cursor = self.asked % self.size
        room = self.size - state.cursor
        if self.asked < self.seeding:
            genes, self.seeds = self.seeds[:room], self.seeds[room:]
            return genes
        asked = self.algorithm.ask(state, room)
        try:
            return clipped_rows(asked, state.bounds, room)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self.algorithm).__name__}.ask must return an array of 1 to {room} rows "
                f"and {state.bounds.shape[1]} columns, free of NaN: {error}"
            ) from None

    def _request(self, genes: Floats) -> None:
        self.outbox.append(Request(self.index, self.asked, genes))
        self.pending.append(genes)
        self.asked += len(genes)

    def _run_at_home(self) -> None:
        end, signature = self.told + self.size, self.signature
        values_of, points_of, evaluate = signature.space.values, signature.points, self.evaluate
        while self.told < end:
            genes = self._ask()
            self.asked += len(genes)
            outcome = evaluate(values_of(genes))
            self.evaluating += outcome.seconds
            if outcome.failures:
                for row, failure in outcome.failures.items():
                    self.failures[self.plan.number(self.index, self.told + row)] = failure
            self._tell(points_of(genes, outcome.outputs))

    def _tell(self, points: Points) -> None:
        state = self.state
        extend(self.evaluated, points)  # a copy: the algorithm may keep and change its own
        state.cursor = self.told % self.size
        seeding = self.told < self.seeding
        self.told += len(points)
        if not seeding:
            self.algorithm.tell(state, points)
        elif self.started:
            self.algorithm.admit(state, points)
        else:
            state.population += points
            self._start_if_full()

    def _end_generation(self) -> None:
        generation = self.told // self.size - 1
        emigrants = None
        if migration.is_due(self.plan, generation):
            emigrants = self.algorithm.emigrants(self.state, self.plan.migrants).without_failures()
        snapshot = Snapshot(
            dict(self.state.rng.bit_generator.state),
            _copied(vars(self.state)),
            self.told,
            list(self.pending),
            self.seeds,
            self.seeding,
            self.started,
        )
        points, self.evaluated = self.evaluated, self.no_points.copy()
        seconds = self.evaluating, self.working - self.evaluating
        self.outbox.append(
            Report(self.index, generation, points, emigrants, snapshot, self.failures, *seconds)
        )
        self.order, self.failures = None, {}
        self.evaluating = self.working = 0.0


def _copied(state: dict[str, Any]) -> dict[str, Any]:
    copied = dict(state)
    for name, value in state.items():
        if type(value) is Points or (type(value) is np.ndarray and value.dtype.kind in "biuf"):
            copied[name] = value.copy()
        elif not (value is None or isinstance(value, int | float | str | np.number | np.bool_)):
            raise InputError(
                f"state.{name} is {brief(value)}, which cannot be checkpointed; allowed: "
                "numeric arrays, Points, numbers, strings and None"
            )
    return copied
