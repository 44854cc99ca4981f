"""When vede-adaptive sends out scouts, and where to. `kernels/scouts.pxi` is what each one does."""

import math
from dataclasses import dataclass

import numpy as np

from vede.algorithms.base import State
from vede.arrays import Floats, Indices
from vede.kernels import Points, Scouts, advance, no_scouts


@dataclass(frozen=True)
class Scouting:
    """It adds to the state only when it needs to, so that a run saved without scouts resumes."""

    count: int = 4
    most_variables: int = 64  # as a scout's time and memory grow with their square
    wait: int = 20  # evaluations, times the square of the variables: fewer teach no covariance
    interval: int = 500  # evaluations between reviews of the front
    slow: float = 0.02  # the front's advance in an interval, below which scouts set out
    first_share: float = 0.4
    most_share: float = 0.8  # after a scout has found something
    least_share: float = 0.08
    decay: float = 0.85  # of the share, for each scout that finds nothing
    find: float = 0.01  # the least gain that counts, in spans of the elite
    near: float = 0.05  # the first step from an end of the front, in ranges of the variables
    far: float = 0.2  # and from a random place
    for_an_end: float = 0.3  # the chance that a scout from there is after one objective

    def propose(self, state: State, trials: Floats, operators: Indices) -> None:
        """Replaces some of the trials, and their operators."""
        if hasattr(state, "scouts"):
            scouts = Scouts(state.scouts, state.pool, state.bounds)
            for row in scouts.idle() if state.has_slowed else ():
                self._launch(state, scouts, row)
            scouts.take_over(trials, operators, state.scout_share, state.rng)

    def hear(self, state: State, points: Points, operators: Indices) -> None:
        if hasattr(state, "scouts"):
            for gain in Scouts(state.scouts, state.pool, state.bounds).hear(points, operators):
                lower = max(self.least_share, self.decay * state.scout_share)
                state.scout_share = self.most_share if gain > self.find else lower
        first = self.wait * points.variables**2 - self.interval
        due = getattr(state, "next_review", max(first, self.interval))
        if state.evaluations >= due and points.variables <= self.most_variables:
            self._review(state)

    def _review(self, state: State) -> None:
        if hasattr(state, "reviewed"):
            moved = advance(state.reviewed, state.pool, state.directions, state.scale)
            # While nothing is feasible, a violation that still halves is progress too.
            state.has_slowed = moved < self.slow and state.reviewed.V[0] <= 2 * state.pool.V[0]
            if state.has_slowed and not hasattr(state, "scouts"):
                state.scouts = no_scouts(self.count, state.pool)
                state.launched, state.scout_share = 0, self.first_share
        state.reviewed, state.next_review = state.pool, state.evaluations + self.interval

    def _launch(self, state: State, scouts: Scouts, row: int) -> None:
        """The first scouts push the ends of the front, and later ones start afresh."""
        m, rng = state.pool.objectives, state.rng
        number, state.launched = state.launched * state.islands + state.island, state.launched + 1
        if number < m:
            scouts.launch(row, _toward_end(number, m), state.scale, None, self.near)
            return
        start, weights = 0.1 + 0.8 * rng.random(state.pool.variables), 0.1 + rng.random(m)
        if rng.random() < self.for_an_end:
            weights = _toward_end(int(rng.integers(m)), m)
        scouts.launch(row, weights / math.fsum(weights), state.scale, start, self.far)


def _toward_end(objective: int, count: int) -> Floats:
    """With a little weight on the others, or a scout would stop anywhere on a plateau."""
    return np.where(np.arange(count) == objective, 1, 0.02) / (0.98 + 0.02 * count)
