"""Kukkonen and Lampinen's GDE3, as Chen, Shi and Teng describe it for GDE-EDA."""

from dataclasses import dataclass

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats
from vede.errors import within
from vede.kernels import Points, de_trials, pruned, select_gde3


@dataclass
class Gde3(Algorithm):
    """DE/rand/1/bin; where neither trial nor parent wins both stay, and the crowded are pruned."""

    F: float = 0.5
    CR: float = 0.3

    def __post_init__(self) -> None:
        self.F, self.CR = within("F", self.F, 0, 2), within("CR", self.CR, 0, 1)

    def smallest_island(self) -> int:
        return 4

    def ask(self, state: State, count: int) -> Floats:
        members = state.population
        return de_trials(
            members, state.cursor, count, "rand/1", self.F, self.CR, state.bounds, state.rng
        )

    def tell(self, state: State, points: Points) -> None:
        select_gde3(state.population, points, state.cursor, state.inequalities, state.tolerance)
        state.population = pruned(state.population, state.size)
