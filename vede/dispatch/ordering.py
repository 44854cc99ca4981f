"""Settles in which order, and in which waves, a design's simulations run."""

from itertools import pairwise

import numpy as np

from vede.arrays import Floats, Indices
from vede.problems.stopping import FEWEST_PAIRS, Bounds
from vede.search.yardstick import Yardstick
from vede.storage.log import EvaluationLog
from vede.storage.simulations import SEARCH

UNRACED = 64, 512  # the ends of the first waves, so that a design that fails wastes no more
WORST_FIRST = 1, 2, 4, 8, 64, 512  # a design that has survived its 8 likeliest is seldom stopped
AFTER_LIMITS = 0.05  # an objective's worst case comes after that of a limit which is all but met


def waves_of(order: list[int], ends: tuple[int, ...]) -> list[list[int]]:
    return [
        order[start:end] for start, end in pairwise([0, *ends, len(order)]) if start < len(order)
    ]


class Ordering:
    """The cases that govern the nearest design of the front are the likeliest to govern a new one.
    A mean is tested on simulations in a random order."""

    def __init__(self, log: EvaluationLog, bounds: Bounds, seed: int) -> None:
        self.log, self.bounds, self.seed, self.space = log, bounds, seed, log.spec.space
        self.count = bounds.width * bounds.replications
        self.unraced = waves_of(list(range(self.count)), UNRACED)
        self.spans = np.ptp(self.space.bounds, axis=0).clip(1e-300)
        self.yardstick: Yardstick | None = None
        self.likes: dict[bytes, tuple[Floats, Indices] | None] = {}  # by design; scores and order
        is_tested = bounds.is_mean if bounds.replications == 1 else bounds.places < 0
        self.has_means = bool((is_tested & ~bounds.is_equality).any())
        self.can_be_ordered = bounds.is_worst & (bounds.is_binding | (bounds.places >= 0))
        self.ends: tuple[int, ...] = WORST_FIRST
        if self.has_means:
            tests = (FEWEST_PAIRS * 2**k for k in range(self.count.bit_length()))
            self.ends = (*WORST_FIRST[: 2 * bool(bounds.is_binding.any())], *tests)

    def plan(
        self, number: int, values: Floats, yardstick: Yardstick
    ) -> tuple[list[list[int]], Floats | None]:
        """Returns the waves, and the scores of the design that they follow."""
        if yardstick is not self.yardstick:
            self._follow(yardstick)
        like, order = None, np.arange(self.count)
        if self.near:
            offsets = self.genes - self.space.genes(values[None]) / self.spans
            like, order = self.near[int(np.einsum("ij,ij->i", offsets, offsets).argmin())]
        if self.has_means:
            order = self._shuffled(order, number)
        return waves_of(order.tolist(), self.ends), like

    def _shuffled(self, order: Indices, number: int) -> Indices:
        """Where the worst case counts, its replications stay together, and come first."""
        head = 2 * bool(self.can_be_ordered.any())
        rest = np.random.default_rng([self.seed, number]).permutation(order[head:])
        if not self.bounds.is_mean.any() and (width := self.bounds.width) > 1:
            firsts = np.unique(order % width, return_index=True)[1]
            rest = rest[np.argsort(firsts[rest % width], kind="stable")]
        return np.r_[order[:head], rest]

    def _follow(self, yardstick: Yardstick) -> None:
        self.yardstick, known, self.likes = yardstick, self.likes, {}
        for number, values in zip(yardstick.numbers.tolist(), yardstick.values, strict=True):
            key = values.tobytes()
            self.likes[key] = known[key] if key in known else self._like(number, values)
        found = [self.likes[values.tobytes()] for values in yardstick.values]
        self.near = [each for each in found if each]
        self.genes = self.space.genes(yardstick.values[[bool(each) for each in found]]) / self.spans

    def _like(self, number: int, values: Floats) -> tuple[Floats, Indices] | None:
        table, bounds = self.log.simulations, self.bounds
        rows = table.known(number, values, before=SEARCH + 1)
        if len(rows) < self.count:  # a starting point may have come with its outputs alone
            return None
        scores = bounds.signed(table.outputs([rows[index] for index in range(self.count)]))
        return scores, likeliest_first(bounds, scores)


def likeliest_first(bounds: Bounds, scores: Floats) -> Indices:
    """Orders simulations by how near each is to governing an objective, or to breaking a limit."""
    excesses = np.nan_to_num(bounds.excesses(scores))
    tops, spreads, m = excesses.max(axis=0), np.ptp(excesses, axis=0), bounds.objectives
    gaps = (np.r_[tops[:m], np.maximum(tops[m:], 0)] - excesses) / spreads.clip(1e-300)
    gaps[:, :m] += AFTER_LIMITS
    counts = bounds.is_worst & (spreads > 0)
    if (counts & (bounds.places >= 0)).any():  # no single replication decides a mean
        counts &= bounds.places >= 0
    return np.argsort(gaps[:, counts].min(axis=1, initial=np.inf), kind="stable")
