"""Algorithms whose islands share one search, which runs on the master."""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from vede.algorithms.base import Algorithm, State
from vede.arrays import Floats, Indices, Mask
from vede.kernels import Points
from vede.problems.spec import ProblemSpec


class Partial(NamedTuple):
    """The simulations that a design has had at one fidelity. If one failed, none is listed."""

    indices: Indices
    scores: Floats  # signed; a row for each
    is_stopped: Mask  # whether a report stopped it, so that its scores are mere bounds
    outputs: Floats
    has_failed: bool
    coarse: tuple["Partial", ...] = ()  # those at each cheaper fidelity

    def has_run(self) -> bool:
        return self.has_failed or bool(len(self.indices))


class Forecast(NamedTuple):
    """What a design would give if it were completed."""

    scores: Floats
    chance: float  # to be feasible
    by_simulation: Floats  # scores


class CentralState(State):
    """`size` is the number of points that all the search's islands evaluate in a generation."""

    __slots__ = ("spec",)

    def __init__(self, spec: ProblemSpec, size: int, rng: np.random.Generator) -> None:
        super().__init__(spec, size, 0, 1, rng)
        self.spec = spec


class CentralAlgorithm(Algorithm):
    """Its islands only carry the proposals, and keep a population for migration and the result.

    Long computations are generators. Whenever one yields, the master can serve its workers.
    """

    def smallest_island(self) -> int:
        return 1

    def prepare(self, state: CentralState, known: Points, unknown: Floats) -> None:
        """Called once, with the user's starting points as genes."""
        raise NotImplementedError

    def take_partial(self, state: CentralState, genes: Floats, scores: Floats) -> None:
        """Called after that, if there are starting points with only some of their scores."""

    def upgrade(self, state: CentralState) -> None:
        """Brings a state that an earlier release saved up to date."""

    def take_outputs(self, state: CentralState, points: Points, outputs: Floats) -> None:
        """Called after `prepare` and before `observe`, if there are formulas or arrays."""

    def take_cases(self, state: CentralState, points: Points, partials: list[Partial]) -> Points:
        """Called before `observe`, if a design has several simulations. Returns the points as it is
        to observe them, which may be with estimates for those that are not whole."""
        return points

    def take_costs(self, state: CentralState, costs: list[float]) -> None:
        """Called before that, if there are fidelities: by level, with NaN until it is measured."""

    def take_earlier(self, state: CentralState, genes: Floats, partials: list[Partial]) -> None:
        """Called after `prepare`, with the simulations of an earlier run that still hold."""

    def waves_for(self, state: CentralState, genes: Floats) -> list[list[int]] | None:
        """Returns the indices of the simulations that a design which it has proposed should run."""
        return None

    def expected_front(self, state: CentralState) -> Points:
        """Returns its best points, with estimates for those that are not whole."""
        return state.spec.no_points()

    def forecast(
        self, state: CentralState, genes: Floats, partials: list[Partial]
    ) -> dict[int, Forecast]:
        """Returns one for each of the designs that may be worth completing, by its row."""
        return {}

    def propose(
        self, state: CentralState, pending: Floats, count: int
    ) -> Generator[None, None, Floats]:
        """A generation's points, or in an asynchronous run any number.
        `pending` are earlier ones that are still out."""
        raise NotImplementedError

    def study(self, state: CentralState) -> Iterator[None]:
        """Work for the next proposal that can be done while this one is evaluated."""
        raise NotImplementedError

    def observe(self, state: CentralState, own: Points, others: Points) -> None:
        """Takes in evaluations: the oldest that it proposed, and those of other algorithms."""
        raise NotImplementedError

    def observed(self, state: CentralState) -> set[bytes]:
        """Returns the genes of the evaluations that it remembers, each as bytes."""
        raise NotImplementedError

    def queued(self, saved: dict[str, Any]) -> Floats:
        """Returns the genes that a saved state is yet to propose."""
        raise NotImplementedError
