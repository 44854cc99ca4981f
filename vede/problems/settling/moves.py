"""What arithmetic on genes means for variables that have no arithmetic.

A gene that an algorithm copied is kept. One that it computed only says that the variable should
change, and how is decided here: as its likely parents have it, or by a step of its own kind.
"""

import numpy as np
from numpy.random import Generator

from vede.arrays import Floats, Indices, Mask
from vede.problems.space import Space, marked

MOST_MEMBERS = 128  # that are searched for a point's parents
MOST_PAIRS = 2**21  # of genes that are compared at once
RELATIVES = 4
COPIED = 1e-9  # how far rounding may move a gene, as a share of its range
MUTATIONS = 0.6  # a point, among the options whose genes were computed
REORDERED = 0.9  # the share of computed permutations that become one step from their parent


class Moves:
    def __init__(self, space: Space) -> None:
        self.space, (self.low, self.high) = space, space.bounds
        self.widths = np.where(self.high > self.low, self.high - self.low, 1)
        self.unordered = np.zeros(len(space), bool)
        self.unordered[space.nominal] = True
        self.leaders = np.arange(len(space))  # for each column, the first of those that go together
        for columns in space.permutations:
            self.unordered[columns], self.leaders[columns] = True, columns.start

    def uniform(self, count: int, rng: Generator) -> Floats:
        return np.minimum(self.low + self.widths * rng.random((count, len(self.low))), self.high)

    def is_resting(self, genes: Floats) -> Mask:
        return (np.abs(genes - self.space.resting) <= COPIED * self.widths) & self.space.movable

    def tidied(self, genes: Floats, rng: Generator, members: Floats | None = None) -> Floats:
        """With one set of genes for each design. A variable that has just come on gets a member's
        value or a random one."""
        space = self.space
        if space.is_box:
            return genes
        while (
            space.is_conditional
            and (woken := self.is_resting(genes) & ~np.isnan(space.values(genes))).any()
        ):
            drawn = self.uniform(len(genes), rng)
            if members is not None and len(members):
                theirs = members[rng.integers(len(members), size=len(genes))]
                inherits = (rng.random((len(genes), 1)) < 0.5) & ~self.is_resting(theirs)
                drawn = np.where(inherits, theirs, drawn)
            genes = np.where(woken, drawn, genes)
        values = space.values(genes)
        return np.where(self.unordered | np.isnan(values), space.genes(values), genes)

    def relatives(self, genes: Floats, members: Floats) -> Indices:
        """For each point, the rows of the nearest members, nearest first."""
        nominal, step, found = self.space.nominal, max(1, MOST_PAIRS // members.size), []
        for start in range(0, len(genes), step):
            gaps = np.abs(genes[start : start + step, None] - members) / self.widths
            gaps[:, :, nominal] = 0.3 * (gaps[:, :, nominal] > COPIED)
            # The root makes the genes that were copied from a parent count most.
            found.append(np.argsort(np.sqrt(gaps).sum(axis=2), kind="stable")[:, :RELATIVES])
        return np.vstack(found)

    def inherited(self, genes: Floats, members: Floats, rng: Generator) -> Floats:
        """For points that an algorithm made from these members."""
        if self.unordered.any() and len(members) and len(genes):
            genes, kin = genes.copy(), self.relatives(genes, members)
            if self.space.nominal:
                self._inherit_options(genes, members, kin, rng)
            for columns in self.space.permutations:
                keys, parents = genes[:, columns], members[kin[:, 0], columns]
                slack = COPIED * keys.shape[1]
                computed = (np.abs(np.sort(keys) - np.arange(keys.shape[1])) > slack).any(axis=1)
                is_same = (_order(keys) == _order(parents)).all(axis=1)
                rows = computed & (is_same | (rng.random(len(genes)) < REORDERED))
                rows &= ~self.is_resting(genes)[:, columns].all(axis=1)
                genes[rows, columns] = _reordered(parents[rows], rng)
        return self.tidied(genes, rng, members)

    def _inherit_options(
        self, genes: Floats, members: Floats, kin: Indices, rng: Generator
    ) -> None:
        columns = self.space.nominal
        own, counts = genes[:, columns], self.widths[columns]
        computed = np.abs(own - marked(np.rint(own))) > COPIED * counts
        donors = np.take_along_axis(kin, rng.integers(kin.shape[1], size=own.shape), axis=1)
        theirs, parents = members[donors, columns], members[kin[:, 0]]
        changes = computed.sum(axis=1, keepdims=True)
        mutates = rng.random(own.shape) * changes < MUTATIONS
        # Where nothing else changed, the parent's option would only make the parent again.
        is_alone = (genes != parents).sum(axis=1, keepdims=True) == 1
        mutates |= is_alone | self.is_resting(members)[donors, columns]
        mutated = _another(np.rint(parents[:, columns]), counts, rng)
        genes[:, columns] = np.where(computed, np.where(mutates, mutated, theirs), own)

    def stepped(self, genes: Floats, rng: Generator, reach: int = 0) -> Floats:
        """Each point with one of its variables changed, by a step of any size. With a `reach`,
        counted variables take at most that many of their own steps."""
        space, rows = self.space, np.arange(len(genes))
        is_free = space.movable & ~self.is_resting(genes)
        j = ((0.5 + rng.random(genes.shape)) * is_free).argmax(axis=1)
        x, widths, genes = genes[rows, j], self.widths[j], genes.copy()
        steps = np.ldexp(widths * rng.random(len(j)), -rng.integers(1, 11, len(j)))
        whole = rng.integers(1, reach + 1, len(j)) if reach else np.ceil(steps)
        x, steps = np.where(space.counted[j], [np.rint(x), whole], [x, steps])
        steps *= rng.choice([-1, 1], len(j))
        steps *= np.where((x + steps < self.low[j]) | (x + steps > self.high[j]), -1, 1)
        moved = np.where(self.unordered[j], _another(x, widths, rng), x + steps)
        before, genes[rows, j] = genes.copy(), np.clip(moved, self.low[j], self.high[j])
        for columns in space.permutations:
            chosen = self.leaders[j] == columns.start
            genes[chosen, columns] = _reordered(before[chosen, columns], rng)
        return self.tidied(genes, rng)

    def between(self, starts: Floats, ends: Floats, shares: Floats, turns: Floats) -> Floats:
        """That share of the way. A variable with no order changes over at its turn."""
        changed = np.where(turns[:, self.leaders] < shares[:, None], ends, starts)
        blended = np.clip(starts + shares[:, None] * (ends - starts), self.low, self.high)
        is_either = self.unordered | self.is_resting(starts) | self.is_resting(ends)
        return np.where(is_either, changed, blended)


def _another(places: Floats, counts: Floats, rng: Generator) -> Floats:
    """Any other option, all alike."""
    return marked((places + 1 + np.floor(rng.random(places.shape) * (counts - 1))) % counts)


def _order(keys: Floats) -> Indices:
    return np.argsort(keys, axis=1, kind="stable")


def _reordered(keys: Floats, rng: Generator) -> Floats:
    """A stretch of each order is reversed, which suits tours, or rotated or swapped end for end,
    which suits schedules."""
    count, size = keys.shape
    if size < 2:
        return keys
    one, gap = rng.integers([size, size - 1], size=(count, 2)).T[:, :, None]
    other, places = (one + 1 + gap) % size, np.arange(size)
    first, last = np.minimum(one, other), np.maximum(one, other)
    length, kind = last - first + 1, rng.random((count, 1))
    turn = np.minimum(rng.choice([1, 1, 2, 3], (count, 1)), length - 1) * np.sign(one - other)
    mirrored, rotated = first + last - places, first + (places - first + turn) % length
    swapped = np.where((places == first) | (places == last), mirrored, places)
    sources = np.where(kind < 0.45, mirrored, np.where(kind < 0.9, rotated, swapped))
    sources = np.where((places >= first) & (places <= last), sources, places)
    return np.argsort(np.take_along_axis(_order(keys), sources, axis=1), axis=1).astype(float)
