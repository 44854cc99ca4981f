"""Studies, which look at designs and do not search."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats

BLOCK = 256  # points that are made at a time
MOST_DIMENSIONS = 21201  # of SciPy's sequence; any further ones are random


@dataclass
class Sample(Algorithm):
    """Fills the space evenly, by a scrambled Sobol sequence that a larger budget extends."""

    _covers = True

    def ask(self, state: State, count: int) -> Floats:
        if "scrambling" not in vars(state):
            state.scrambling, state.drawn = int(state.rng.integers(2**31)), 0
        (low, high), (block, first) = state.bounds, divmod(state.drawn, BLOCK)
        U = _block(state.scrambling, len(low), block)[first : first + count]
        state.drawn += len(U)
        return low + (high - low) * U


@lru_cache(8)
def _block(scrambling: int, dimensions: int, block: int) -> Floats:
    from scipy.stats import qmc

    sequence = qmc.Sobol(min(dimensions, MOST_DIMENSIONS), seed=scrambling)
    if block:
        sequence.fast_forward(block * BLOCK)
    rest = np.random.default_rng([scrambling, block]).random((BLOCK, dimensions - sequence.d))
    return np.hstack([sequence.random(BLOCK), rest])


@dataclass
class Sweep(Algorithm):
    """Its designs are its starting points, and the budget ends with them."""

    _covers = True

    def ask(self, state: State, count: int) -> Floats:
        return np.tile(state.bounds[0], (count, 1))  # which fill up the last generation
