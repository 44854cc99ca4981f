"""Who is connected: for each island, the islands that it hears from."""

from collections.abc import Callable

import numpy as np

Sources = list[list[int]]


def _ring(islands: int, seed: int, generation: int) -> Sources:
    return [[(i - 1) % islands] for i in range(islands)]


def _two_way_ring(islands: int, seed: int, generation: int) -> Sources:
    return [sorted({(i - 1) % islands, (i + 1) % islands}) for i in range(islands)]


def _full(islands: int, seed: int, generation: int) -> Sources:
    return [[j for j in range(islands) if j != i] for i in range(islands)]


def _random(islands: int, seed: int, generation: int) -> Sources:
    """A ring in a new order each generation, so that everyone is heard once."""
    order = np.random.default_rng([generation, seed]).permutation(islands)
    return [[int(order[place - 1])] for place in np.argsort(order)]


def _none(islands: int, seed: int, generation: int) -> Sources:
    return [[] for _ in range(islands)]


TOPOLOGIES: dict[str, Callable[[int, int, int], Sources]] = {
    "ring": _ring,
    "two-way-ring": _two_way_ring,
    "full": _full,
    "random": _random,
    "none": _none,
}
