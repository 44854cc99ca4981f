"""One island: takes its algorithm through generations, without knowing who evaluates."""

import copy
from collections import deque
from typing import Any

from vede.algorithms.base import State, covers
from vede.arrays import Floats
from vede.errors import InputError
from vede.islands.messages import Report, Snapshot
from vede.islands.plan import Plan
from vede.islands.saved_state import generator_of, restore_state, saved_state, supplied_of
from vede.kernels import Points, Visited, clipped_rows, extend, pruned
from vede.problems.spec import ProblemSpec


class Island:
    """Call `begin_generation`, then `ask` and `tell` until `tell` returns a report.

    It can be pickled at any point, to go on in another process after `attach`.
    """

    def __init__(self, index: int, plan: Plan, spec: ProblemSpec, snapshot: Snapshot) -> None:
        self.index = index
        self.attach(plan)
        self.size, self.window = plan.size_of(index), plan.window_of(index)
        self.state = State(spec, self.size, index, plan.islands, generator_of(snapshot.generator))
        self.supplied = supplied_of(self.state)
        restore_state(self.state, snapshot.state)
        self.seeds, self.seeding, self.started = snapshot.seeds, snapshot.seeding, snapshot.started
        self.pending = deque(snapshot.pending)
        self.told = snapshot.told
        self.asked = self.told + sum(map(len, self.pending))
        self.in_generation = False
        self.visited: Visited | None = None  # while it is lent; else the master moves repeats
        self.settler = spec.settler  # an island that has one is never lent
        self.no_points = spec.no_points()
        self.evaluated = self.no_points.copy()  # so far in this generation

    def attach(self, plan: Plan) -> None:
        self.plan = plan
        self.algorithm = copy.copy(plan.algorithm_of(self.index))
        vars(self.algorithm)["_running"] = True

    def __getstate__(self) -> dict[str, Any]:
        # A user's algorithm may not be picklable, and every rank has its own.
        return {**vars(self), "plan": None, "algorithm": None}

    @property
    def generation(self) -> int:
        return self.told // self.size

    @property
    def may_ask(self) -> bool:
        return self.asked - self.told < self.window

    def begin_generation(self, immigrants: Points | None) -> None:
        self.in_generation = True
        if not self.started:
            self._start_if_full()
        if immigrants:
            self.algorithm.immigrate(self.state, immigrants.copy())

    def ask(self, proposed: Floats | None = None) -> Floats:
        """Returns the next batch as genes: any starting points first, then the algorithm's.
        A central algorithm's are `proposed` by the master."""
        state = self.state
        state.cursor = self.asked % self.size
        room = self.size - state.cursor
        if self.asked < self.seeding:
            genes, self.seeds = self.seeds[:room], self.seeds[room:]
        else:
            genes = self.propose(room) if proposed is None else proposed.copy()
        self.pending.append(genes)
        self.asked += len(genes)
        return genes

    def propose(self, room: int) -> Floats:
        state = self.state
        asked = self.algorithm.ask(state, room)
        try:
            genes = clipped_rows(asked, state.bounds, room)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self.algorithm).__name__}.ask must return an array of 1 to {room} "
                f"rows and {self.state.bounds.shape[1]} columns, free of NaN: {error}"
            ) from None
        if self.settler is None:
            return genes
        settle = self.settler.scattered if covers(self.algorithm) else self.settler.settled
        return settle(genes, state.population.X, state.rng)

    def tell(self, points: Points) -> Report | None:
        """Takes in the oldest pending batch. Returns a report if that ends the generation."""
        state = self.state
        self.pending.popleft()
        extend(self.evaluated, points)  # a copy: the algorithm may keep and change its own
        state.cursor = self.told % self.size
        seeding = self.told < self.seeding
        self.told += len(points)
        if not seeding:
            self.algorithm.tell(state, points)
        else:
            self._take_in(points)
        return None if self.told % self.size else self.end_generation()

    def _take_in(self, points: Points) -> None:
        """Points that the algorithm did not ask for."""
        if self.started:
            self.algorithm.admit(self.state, points)
        else:
            self.state.population += points
            self._start_if_full()

    def _start_if_full(self) -> None:
        if len(self.state.population) >= self.size:
            if len(self.state.population) > self.size:
                self.state.population = pruned(self.state.population, self.size)
            self.started = True
            self.algorithm.start(self.state)

    def end_generation(self, is_saved: bool = True) -> Report:
        """Unless the generation may be saved, its snapshot holds the population alone."""
        generation = self.told // self.size - 1
        emigrants = None
        if self.plan.islands > 1 and self.plan.migrates_after(generation):
            emigrants = self.algorithm.emigrants(self.state, self.plan.migrants).without_failures()
        points, self.evaluated = self.evaluated, self.no_points.copy()
        self.in_generation = False
        if is_saved:
            return Report(self.index, generation, points, emigrants, self.snapshot())
        members = {"population": self.state.population.copy()}
        snapshot = Snapshot({}, members, self.told, [], self.seeds, self.seeding, self.started)
        return Report(self.index, generation, points, emigrants, snapshot)

    def snapshot(self) -> Snapshot:
        return Snapshot(
            dict(self.state.rng.bit_generator.state),
            saved_state(self.state, self.supplied),
            self.told,
            list(self.pending),
            self.seeds,
            self.seeding,
            self.started,
        )
