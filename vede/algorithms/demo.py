"""Robič and Filipič, "DEMO: Differential Evolution for Multiobjective Optimization"."""

from dataclasses import dataclass

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats
from vede.errors import one_of, within
from vede.kernels import Points, de_trials, select_demo, truncated


@dataclass
class Demo(Algorithm):
    """DE/rand/1/bin, one candidate at a time; those accepted take part in making the next."""

    rival: str = "parent"
    F: float = 0.5
    CR: float = 0.3

    def __post_init__(self) -> None:
        one_of("rival", self.rival, ("parent", "decision", "objective"))
        self.F, self.CR = within("F", self.F, 0, 2), within("CR", self.CR, 0, 1)

    def smallest_island(self) -> int:
        return 4

    def ask(self, state: State, count: int) -> Floats:
        return de_trials(
            state.population, state.cursor, 1, "rand/1", self.F, self.CR, state.bounds, state.rng
        )

    def tell(self, state: State, points: Points) -> None:
        select_demo(state.population, points, state.cursor, self.rival)
        if state.cursor + 1 == state.size:
            self._truncate_and_shuffle(state, state.population)

    def admit(self, state: State, points: Points) -> None:
        self._truncate_and_shuffle(state, state.population + points)

    def _truncate_and_shuffle(self, state: State, candidates: Points) -> None:
        state.population = truncated(candidates, state.size)[state.rng.permutation(state.size)]
