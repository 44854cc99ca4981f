"""Deb, Pratap, Agarwal and Meyarivan's NSGA-II, real-coded."""

from dataclasses import dataclass

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats
from vede.errors import within
from vede.kernels import Points, sbx_children, truncated


@dataclass
class Nsga2(Algorithm):
    """SBX and polynomial mutation; parents and children compete by front and crowding."""

    crossover: float = 0.9
    crossover_eta: float = 20.0
    mutations: float = 1.0  # variables mutated a child, on average: the rate is this over n
    mutation_eta: float = 20.0

    def __post_init__(self) -> None:
        self.crossover = within("crossover", self.crossover, 0, 1)
        self.crossover_eta = within("crossover_eta", self.crossover_eta, 0)
        self.mutations = within("mutations", self.mutations, 0)
        self.mutation_eta = within("mutation_eta", self.mutation_eta, 0)

    def start(self, state: State) -> None:
        # Kept best first, so that a tournament goes to the earlier member.
        state.population = truncated(state.population, state.size)

    def ask(self, state: State, count: int) -> Floats:
        rate = self.mutations / state.population.variables
        return sbx_children(
            state.population, count, self.crossover, self.crossover_eta, rate, self.mutation_eta,
            state.bounds, state.rng,
        )  # fmt: skip

    def admit(self, state: State, points: Points) -> None:
        state.population = truncated(state.population + points, state.size)
