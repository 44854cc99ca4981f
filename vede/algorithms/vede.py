"""Parsopoulos et al., "Vector Evaluated Differential Evolution for Multiobjective Optimization"."""

from dataclasses import dataclass
from typing import ClassVar

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats
from vede.errors import one_of, within
from vede.kernels import DE_SCHEMES, Points, best_on, de_trials, select_vede


@dataclass
class Vede(Algorithm):
    """Each island mutates around its neighbour's best, and a trial must dominate its parent."""

    scheme: str = "best/1"
    F: float = 0.7
    CR: float = 0.9
    island_per_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        one_of("scheme", self.scheme, DE_SCHEMES)
        self.F, self.CR = within("F", self.F, 0, 2), within("CR", self.CR, 0, 1)

    def smallest_island(self) -> int:
        return DE_SCHEMES[self.scheme][1] + 1

    def start(self, state: State) -> None:
        state.guide = None  # this generation's migrant

    def ask(self, state: State, count: int) -> Floats:
        members = state.population
        best = state.guide or best_on(members, state.objective, 1)
        if state.cursor + count == state.size:
            state.guide = None
        return de_trials(
            members,
            state.cursor,
            count,
            self.scheme,
            self.F,
            self.CR,
            state.bounds,
            state.rng,
            best,
        )

    def tell(self, state: State, points: Points) -> None:
        select_vede(state.population, points, state.cursor)

    def emigrants(self, state: State, count: int) -> Points:
        return best_on(state.population, state.objective, count)

    def immigrate(self, state: State, points: Points) -> None:
        """The migrant guides mutation, and does not join. The paper has one; of more, draw one."""
        state.guide = points if len(points) == 1 else points[int(state.rng.integers(len(points)))]
