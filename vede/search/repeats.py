"""Keeps islands from proposing a design twice.

The islands of a lane share a record of where they have been. Their points pass it in the order of
their numbers, so timing cannot decide which of two is the repeat, and a repeat moves to a new
point nearby.
"""

import numpy as np

from vede.algorithms.catalogue import is_own
from vede.arrays import AnyArray, Floats, Indices
from vede.islands.plan import Plan
from vede.kernels import Visited, keys_of
from vede.problems.settling.settler import Settler
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

MEMORY = 2**17  # points, in a space with real variables; so that a checkpoint stops growing


def islands_by_lane(plan: Plan, space: Space) -> list[list[int]]:
    """Only in a discrete space are the points of published and users' algorithms moved."""
    islands = [i for i in range(plan.islands) if space.discrete or is_own(plan.algorithm_of(i))]
    if plan.lookahead and not space.discrete:  # or one slow evaluation would hold them all up
        return [[island] for island in islands]
    return [islands] if islands else []


def first_keys(plan: Plan, space: Space, known: Floats) -> list[AnyArray]:
    """For each lane, those of the points that are known before it begins."""
    keys = keys_of(space.coding, space.genes(known))
    return [keys] * len(islands_by_lane(plan, space))


def claim(
    visited: Visited, settler: Settler | None, seed: int, genes: Floats, position: int
) -> None:
    """Adds rows from a position on, and moves each repeat, in place. The kernel's own moves stay
    within a box, so in other spaces the settler finds the new point."""
    if settler is None:
        visited.claim(genes, position)
        return
    keys = keys_of(settler.space.coding, genes)
    for row in range(visited.position - position, len(genes)):
        if not visited.add_if_new(keys[row]):
            rng = np.random.Generator(np.random.SFC64([seed, visited.position]))
            genes[row] = settler.moved(genes[row], visited, rng)
            visited.add(keys_of(settler.space.coding, genes[row : row + 1])[0])


class SeenDesigns:
    """A position counts the lane's points, as a number counts the run's."""

    def __init__(
        self, plan: Plan, spec: ProblemSpec, islands: list[int], keys: AnyArray, generation: int
    ) -> None:
        self.islands, self.population = islands, plan.population
        self.offsets = np.sort(
            np.concatenate([np.arange(i, plan.population, plan.islands) for i in islands])
        )
        self.size = len(self.offsets)
        memory = 2**60 if spec.space.discrete else MEMORY
        slack = self.size * (plan.lag + plan.reach + 1)
        seed = (plan.seed + islands[0]) % 2**64
        self.visited = Visited(spec.space.coding, seed, memory, slack, keys, generation * self.size)
        self.settler, self.seed = spec.settler, seed

    def claim(self, genes: Floats, position: int) -> None:
        claim(self.visited, self.settler, self.seed, genes, position)

    def numbers_from(self, position: int) -> Indices:
        """To the end of that generation."""
        generation, offset = divmod(position, self.size)
        return generation * self.population + self.offsets[offset:]

    def keys_before(self, generation: int) -> AnyArray:
        return self.visited.keys_before(generation * self.size)
