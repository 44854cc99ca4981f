"""vede-adaptive. docs/adaptive.md gives the reasons for each part."""

from dataclasses import dataclass

import numpy as np

from vede.algorithms.base import Algorithm, State
from vede.algorithms.scouting import Scouting
from vede.arrays import Floats, Indices
from vede.kernels import (
    OPERATORS,
    Points,
    adaptive_trials,
    best_on,
    champions,
    credited,
    objective_scale,
    operator_shares,
    survivors,
)


def faded(memory: float, generations: float) -> float:
    """What is left of a tally. In part of a generation it fades linearly, as `pow` rounds
    differently from one processor to the next."""
    return memory if generations >= 1 else 1 - (1 - memory) * generations


@dataclass
class Adaptive(Algorithm):
    """A small elite, varied by five operators in proportion to their recent success, and
    scouts that look for better basins once its front has slowed."""

    reads_news = True
    _tags = "untold"

    # Not settings: one set serves all problems. The ablation benchmark overrides them.
    POOL = 100  # whatever the population, which only sets how many are evaluated at once
    ELITE = 16
    SECTORS = 12
    FROM_OUTPOSTS = 0.2
    MEMORY = 0.8  # of successes, from one generation to the next
    LEAST_SHARE = 0.04
    MOST_JUMPS = 0.35
    JUMPS_AN_EVALUATION = 2e-5
    SCOUTING = Scouting()

    def smallest_island(self) -> int:
        return 4

    def start(self, state: State) -> None:
        members = state.population
        state.evaluations = 0  # of all islands
        state.tally = np.outer([1.0, 2.0], np.ones(len(OPERATORS)))  # successes, and uses
        state.untold = np.empty(0, np.intp)  # the operators of the trials under way
        state.directions = self._directions(members.objectives, state.rng)
        state.scale = objective_scale(members, len(members))
        state.pool = state.outposts = members[:0]
        self.admit(state, members)

    def ask(self, state: State, count: int) -> Floats:
        trials, operators = self.trials(state, count)
        self.SCOUTING.propose(state, trials, operators)
        state.untold = np.concatenate([state.untold, operators]) if len(state.untold) else operators
        return trials

    def trials(self, state: State, count: int) -> tuple[Floats, Indices]:
        """New points, and the operator that made each."""
        elite = min(self.ELITE, len(state.pool))
        return adaptive_trials(
            state.pool, elite, state.outposts, count, self._shares(state),
            self.FROM_OUTPOSTS, state.scale, state.bounds, state.rng,
        )  # fmt: skip

    def tell(self, state: State, points: Points) -> None:
        operators, state.untold = state.untold[: len(points)], state.untold[len(points) :]
        state.evaluations += len(points) * state.islands
        self.SCOUTING.hear(state, points, operators)
        self.credit(state, operators, self.compete(state, points), len(points) / state.size)
        self._show_share(state, points)

    def credit(
        self, state: State, operators: Indices, entered: list[int], generations: float
    ) -> None:
        """Counts each operator's uses, and a success for the rows that entered the elite."""
        state.tally = credited(state.tally, faded(self.MEMORY, generations), operators, entered)

    def admit(self, state: State, points: Points) -> None:
        self.compete(state, points)
        self._show_share(state, points)

    def emigrants(self, state: State, count: int) -> Points:
        return best_on(state.pool, state.objective, count)

    def immigrate(self, state: State, points: Points) -> None:
        self.compete(state, points)  # which drops duplicates itself

    def _shares(self, state: State) -> Floats:
        # Escapes from local fronts are too rare to earn a share, so a long run grants them one.
        jumps = min(self.MOST_JUMPS, self.JUMPS_AN_EVALUATION * state.evaluations)
        return operator_shares(state.tally, self.LEAST_SHARE, jumps)

    def _show_share(self, state: State, latest: Points) -> None:
        """The population is for the result alone: this island's share of the pool, filled up."""
        shown = state.pool  # which is never changed in place
        if state.islands > 1 or len(shown) > state.size:
            shown = shown[state.island : state.size * state.islands : state.islands]
        if len(shown) < state.size:
            shown = (shown + latest + state.population)[: state.size]
        state.population = shown

    def compete(self, state: State, points: Points) -> list[int]:
        """Returns the rows that entered the elite. In parts, to keep the cost a point flat."""
        entered: list[int] = []
        for start in range(0, len(points), self.POOL):
            part = points[start : start + self.POOL] if len(points) > self.POOL else points
            state.pool, rows = survivors(part, state.pool, self.POOL, self.ELITE, state.scale)
            state.scale = objective_scale(state.pool, self.ELITE)
            state.outposts = champions(part, state.outposts, state.directions, state.scale)
            entered += [start + row for row in rows] if start else rows
        return entered

    def _directions(self, objectives: int, rng: np.random.Generator) -> Floats:
        """Unit vectors, spread over the simplex by the gaps of a Latin hypercube."""
        count = self.SECTORS * (2 if objectives > 2 else 1)
        strata = rng.permuted(np.tile(np.arange(count) + 0.5, (objectives - 1, 1)), axis=1)
        gaps = np.diff(np.sort(strata.T / count), prepend=0, append=1)
        return gaps / np.sqrt((gaps * gaps).sum(axis=1, keepdims=True))
