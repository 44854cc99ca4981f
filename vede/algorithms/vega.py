"""Schaffer's VEGA: a reconstruction, with the settings that docs/papers.md lists."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats, Indices
from vede.errors import whole, within
from vede.kernels import Points

Genomes = NDArray[np.int64]  # one integer of `bits` bits a variable


@dataclass
class Vega(Algorithm):
    """A binary-coded genetic algorithm; each objective selects its share of the mating pool."""

    bits: int = 30
    crossover: float = 0.8
    flip: float = 0.01

    def __post_init__(self) -> None:
        self.bits = whole("bits", self.bits, 1, 50)
        self.crossover = within("crossover", self.crossover, 0, 1)
        self.flip = within("flip", self.flip, 0, 1)

    def ask(self, state: State, count: int) -> Floats:
        low, span = state.bounds[0], state.bounds[1] - state.bounds[0]
        top = 2**self.bits - 1
        pool = state.population.X[self._mating_pool(state, count + count % 2)]
        genomes = np.rint((pool - low) / np.where(span > 0, span, 1) * top).astype(np.int64)
        self._cross(genomes, state.rng)
        self._flip_bits(genomes, state.rng)
        return np.minimum(low + span * (genomes[:count] / top), state.bounds[1])

    def tell(self, state: State, points: Points) -> None:
        """Children replace the generation, but for those that failed."""
        valid = np.flatnonzero(np.isfinite(points.V))
        state.population[state.cursor + valid] = points[valid]

    def _mating_pool(self, state: State, count: int) -> Indices:
        F, V = state.population.F, state.population.V
        objective = np.arange(count) % F.shape[1]
        a, b = state.rng.integers(len(F), size=(2, count))
        a_wins = (V[a] < V[b]) | ((V[a] == V[b]) & (F[a, objective] <= F[b, objective]))
        return state.rng.permutation(np.where(a_wins, a, b))

    def _cross(self, genomes: Genomes, rng: np.random.Generator) -> None:
        """One-point crossover of neighbouring rows: the bits after the cut change places."""
        pairs, variables = len(genomes) // 2, genomes.shape[1]
        length = variables * self.bits
        cuts = rng.integers(1, max(length, 2), size=pairs)
        cuts[rng.random(pairs) >= self.crossover] = length
        tail_bits = np.clip(self.bits * np.arange(1, variables + 1) - cuts[:, None], 0, self.bits)
        swapped = (genomes[0::2] ^ genomes[1::2]) & ((1 << tail_bits) - 1)
        genomes[0::2] ^= swapped
        genomes[1::2] ^= swapped

    def _flip_bits(self, genomes: Genomes, rng: np.random.Generator) -> None:
        total = genomes.size * self.bits
        flipped = rng.choice(total, rng.binomial(total, self.flip), replace=False)
        np.bitwise_xor.at(genomes.reshape(-1), flipped // self.bits, 1 << (flipped % self.bits))
