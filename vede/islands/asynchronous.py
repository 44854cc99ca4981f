"""An island of an asynchronous run: it asks for single points, and takes results in any order."""

from typing import Any

import numpy as np

from vede.algorithms.base import give_tags, take_tags
from vede.arrays import Floats
from vede.islands.island import Island
from vede.islands.messages import Report, Snapshot
from vede.islands.plan import Plan
from vede.islands.seeding import random_genes
from vede.kernels import Points
from vede.problems.spec import ProblemSpec


class AsyncIsland(Island):
    """A position counts the island's points. `told` counts only those of reported generations."""

    def __init__(self, index: int, plan: Plan, spec: ProblemSpec, snapshot: Snapshot) -> None:
        super().__init__(index, plan, spec, snapshot)
        self.spec = spec
        self.notes: dict[int, Any] = {}  # by position, for the points that the algorithm made

    def seed_at(self, position: int) -> Floats | None:
        return self.seeds[position - self.told] if position < self.seeding else None

    def uniform(self) -> Floats:
        known = np.vstack([self.seeds, self.state.population.X])
        return random_genes(self.spec, 1, known, self.state.rng)[0]

    def ask_at(self, position: int) -> Floats:
        """More workers than members get random points until the first population is in."""
        if (seed := self.seed_at(position)) is not None:
            return seed
        if not self.started:
            return self.uniform()
        self.state.cursor = position % self.size
        genes = self._asked(1)
        self.notes[position] = take_tags(self.algorithm, self.state)
        return genes[0]

    def tell_at(self, position: int, point: Points) -> None:
        if position not in self.notes:
            self._take_in(point)
            return
        self.state.cursor = position % self.size
        give_tags(self.algorithm, self.state, self.notes.pop(position))
        self.algorithm.tell(self.state, point)

    def catch_up(self, points: Points) -> None:
        """With logged results, some of which its snapshot may have known already."""
        members = {x.tobytes() for x in self.spec.space.values(self.state.population.X)}
        is_new = [x.tobytes() not in members for x in points.X]
        if any(is_new):
            self._take_in(self.spec.as_genes(points[np.array(is_new)]))

    def report(self, values: Points) -> Report:
        """Of its oldest generation, once all of that is told. The snapshot may know later ones."""
        self.told += self.size
        self.seeds, self.evaluated = self.seeds[self.size :], self.spec.as_genes(values)
        report = self._end_generation()
        report.values = values
        return report
