"""Keeps islands from proposing a design twice.

A group of islands shares a record of the designs that it has seen. Their designs enter it in the
order of their numbers, so timing cannot decide which of two is the repeat, and a repeat moves to a
new design nearby.
"""

import copy
from typing import Self

import numpy as np

from vede.algorithms.catalogue import is_own
from vede.arrays import AnyArray, Floats, Indices
from vede.islands.plan import Plan
from vede.kernels import Visited, keys_of
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

MEMORY = 2**17  # designs, in a space with real variables; so that a checkpoint stops growing


def island_groups(plan: Plan, space: Space) -> list[list[int]]:
    """Only in a discrete space are the designs of published and users' algorithms moved."""
    if plan.is_sweep:  # whose designs are the user's, even if one is given twice
        return []
    islands = [i for i in range(plan.islands) if space.discrete or is_own(plan.algorithm_of(i))]
    if plan.lookahead and not space.discrete:  # or one slow evaluation would hold them all up
        return [[island] for island in islands]
    return [islands] if islands else []


def first_keys(plan: Plan, space: Space, known: Floats) -> list[AnyArray]:
    """Returns, for each group, the keys of the designs that are known before it begins."""
    keys = keys_of(space.coding, space.genes(known))
    return [keys] * len(island_groups(plan, space))


class SeenDesigns:
    """A position counts the group's designs, as a number counts the run's."""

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
        self.coding, self.settler = spec.space.coding, spec.settler
        # The published algorithms keep their bits, and so go on with the stored outputs.
        self.never_repeats = len(islands) == plan.islands and all(map(is_own, plan.algorithm))
        self.known = np.empty((0, len(spec.space)))  # allowed designs, from which to look for more
        self.seed = (plan.seed + islands[0]) % 2**64
        self.visited = Visited(self.coding, self.seed, memory, slack, keys, generation * self.size)

    @property
    def position(self) -> int:
        return self.visited.position

    def make_new(self, genes: Floats, position: int) -> int:
        """Adds rows from a position on, and moves each repeat, in place. The kernel's own moves
        stay within a box, so in other spaces the settler finds the new design.

        Returns how many rows it took, which is all unless it can find no more designs.
        """
        visited = self.visited
        if self.settler is None:
            visited.claim(genes, position)
            return len(genes)
        keys = keys_of(self.coding, genes)
        for row in range(visited.position - position, len(genes)):
            if visited.add_if_new(keys[row]):
                continue
            rng = np.random.Generator(np.random.SFC64([self.seed, visited.position]))
            genes[row] = self.settler.moved(genes[row], visited, rng)
            if self.never_repeats and visited.has(keys_of(self.coding, genes[row : row + 1]))[0]:
                if (found := self.settler.sought(genes[row], self.known, visited, rng)) is None:
                    return row
                genes[row] = found
            self.add(genes[row : row + 1])
        return len(genes)

    def add(self, genes: Floats) -> None:
        """Adds one row, new or not, as its design cannot be moved any more."""
        self.visited.add(keys_of(self.coding, genes)[0])

    def catch_up(self, genes: Floats, position: int) -> None:
        """An island on another rank has added these designs only to its own copy."""
        if self.visited.position < position + len(genes):
            self.visited.claim(genes.copy(), position)

    def with_more(self, designs: list[Floats]) -> Self:
        """Returns a copy that has also seen these genes."""
        keys = [self.visited.keys_before(self.position)]
        keys += [keys_of(self.coding, np.array(designs))] if designs else []
        more = copy.copy(self)
        more.visited = Visited(
            self.coding, self.seed, 2**60, 0, np.concatenate(keys), self.position
        )
        return more

    def next_numbers(self) -> Indices:
        """Returns the numbers that come next, to the end of their generation."""
        generation, offset = divmod(self.position, self.size)
        return generation * self.population + self.offsets[offset:]

    def keys_before(self, generation: int) -> AnyArray:
        return self.visited.keys_before(generation * self.size)
