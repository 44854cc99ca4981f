"""Chen, Shi and Teng, "A Generalized Differential Evolution Combined with EDA for
Multi-objective Optimization Problems"."""

from dataclasses import dataclass

from vede.algorithms.base import State
from vede.algorithms.gde3 import Gde3
from vede.arrays import Floats
from vede.errors import within
from vede.kernels import de_trials, tournament_gaussian, truncated


@dataclass
class GdeEda(Gde3):
    """GDE3 that samples some variables from a Gaussian fitted to tournament winners."""

    CR: float = 0.1
    delta: float = 0.15
    parents: float = 1.0  # tournaments a member; the paper does not say how many

    def __post_init__(self) -> None:
        super().__post_init__()
        self.delta = within("delta (which is at least CR)", self.delta, self.CR, 1)
        self.parents = within("parents", self.parents, 0, 10)

    def ask(self, state: State, count: int) -> Floats:
        members, rng = state.population, state.rng
        tournaments = max(2, round(self.parents * state.size))
        gaussian = tournament_gaussian(truncated(members, state.size), tournaments, rng)
        return de_trials(
            members, state.cursor, count, "rand/1", self.F, self.CR, state.bounds, rng,
            None, gaussian, self.delta,
        )  # fmt: skip
