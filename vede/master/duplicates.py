"""Keeps a run in a wholly discrete space from simulating any point twice."""

import random
from collections.abc import Iterable

import numpy as np

from vede.arrays import Floats
from vede.problems.space import Space


class DuplicateFilter:
    """Offer it points in the order of their numbers; it moves each repeat to a free point."""

    def __init__(self, space: Space, steps: list[int], seed: int, known: Iterable[Floats]) -> None:
        self.low, self.steps, self.seed = space.limits[0], steps, seed
        self.movable = [j for j, count in enumerate(steps) if count > 1]
        self.taken = {self._code(self._digits(values)) for block in known for values in block}
        self.lowest_free = 0

    def claim(self, values: Floats, number: int) -> Floats:
        """The point itself if it is new, or else a new one nearby. The space must have one left."""
        digits = self._digits(values)
        if self._code(digits) in self.taken:
            digits = self._walk(digits, random.Random(self.seed << 64 | number))
        self.taken.add(self._code(digits))
        return self.low + np.array(digits, dtype=float)

    def _walk(self, origin: list[int], rng: random.Random) -> list[int]:
        for attempt in range(60):
            digits, reach = list(origin), 1 + attempt // 4
            for _ in range(1 + attempt // 8):
                j = rng.choice(self.movable)
                step = rng.randint(1, min(reach, self.steps[j] - 1)) * rng.choice((-1, 1))
                digits[j] += step if 0 <= digits[j] + step < self.steps[j] else -step
                digits[j] %= self.steps[j]
            if self._code(digits) not in self.taken:
                return digits
        for _ in range(20):
            digits = [rng.randrange(count) for count in self.steps]
            if self._code(digits) not in self.taken:
                return digits
        while self.lowest_free in self.taken:
            self.lowest_free += 1
        code = self.lowest_free
        for j in reversed(range(len(digits))):
            code, digits[j] = divmod(code, self.steps[j])
        return digits

    def _digits(self, values: Floats) -> list[int]:
        return [int(digit) for digit in (values - self.low).tolist()]

    def _code(self, digits: list[int]) -> int:
        code = 0
        for digit, count in zip(digits, self.steps, strict=True):
            code = code * count + digit
        return code
