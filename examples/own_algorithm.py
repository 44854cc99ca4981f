"""An algorithm of your own: Gaussian steps, whose length adapts to their success.

mpirun -n 5 python -m vede.run zdt1 --algorithm examples/own_algorithm.py:Steps,gde3
"""

from dataclasses import dataclass

import numpy as np

import vede


@dataclass
class Steps(vede.Algorithm):
    first_step: float = 0.2  # a setting; what changes during the run belongs in `state`

    def start(self, state: vede.State) -> None:
        state.step = self.first_step

    def ask(self, state: vede.State, count: int) -> np.ndarray:
        low, high = state.bounds
        parents = state.population.X[state.rng.integers(state.size, size=count)]
        return parents + state.step * (high - low) * state.rng.normal(size=parents.shape)

    def tell(self, state: vede.State, points: vede.Points) -> None:
        self.admit(state, points)  # by front and crowding distance
        admitted = np.isin(points.F[:, -1], state.population.F[:, -1]).mean()
        state.step = min(state.step * (1.1 if admitted > 0.2 else 0.9), 0.5)
