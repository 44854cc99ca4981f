"""Adds up what a run's simulations have cost, in full simulations."""

import math
from statistics import median

from vede.problems.fidelity import LEAST_COST, Fidelity

TIMED = 3, 9, 27  # a cost is measured after so many simulations, as the first may be slow to start


class Costs:
    """Its lists are by level, from the full fidelity at 0.

    A cost that is not yet measured counts as 1, and a measured one can only fall. So what was
    spent never grows afterwards, and the budget holds.
    """

    def __init__(self, fidelities: list[Fidelity]) -> None:
        self.given = [1.0, *(fidelity.cost for fidelity in fidelities)]
        self.known = [cost or math.nan for cost in self.given]
        self.each = [cost or 1.0 for cost in self.given]
        self.counts = [0] * len(self.given)
        self._seconds: list[list[float]] = [[] for _ in self.given]

    @property
    def spent(self) -> float:
        return round(math.fsum(n * c for n, c in zip(self.counts, self.each, strict=True)), 9)

    def add(self, level: int, seconds: float) -> None:
        """`seconds` is NaN for a simulation that says nothing of the usual time."""
        self.counts[level] += 1
        if seconds > 0 and len(self._seconds[level]) < TIMED[-1 if level else 0]:
            self._seconds[level].append(seconds)
            self._measure()

    def _measure(self) -> None:
        full = self._seconds[0]
        for level, seconds in enumerate(self._seconds):
            firsts = [median(seconds[:count]) for count in TIMED if len(seconds) >= count]
            if self.given[level] is None and firsts and len(full) == TIMED[0]:
                share = min(max(min(firsts) / median(full), LEAST_COST), 1)
                self.known[level] = self.each[level] = float(f"{share:.2g}")
