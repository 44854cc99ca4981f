"""What every algorithm is, and the state that it works on."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.kernels import Points, pruned, ranks
from vede.problems.spec import ProblemSpec
from vede.problems.variables import label


class State:
    """All that one island's algorithm remembers.

    Any attribute that the algorithm sets is checkpointed. It must be a numeric array, `Points`,
    a number, a string or None.

    Attributes:
        population: The island's members, evaluated before `start` is called.
        rng: The generator for every random choice.
        bounds: The lowest and highest value of each variable, as a (2, variables) array.
        size: The island's share of the population, and so its evaluations a generation.
        island, islands: Which island this is, from 0, and how many there are.
        objective: The objective that this island is assigned.
        cursor: How far into its generation the batch at hand begins, from 0 to `size - 1`.
        inequalities: How many columns of `G` are inequalities; the rest are equalities.
        tolerance: How far from zero an equality may be; or an array, one for each column of `G`.
    """

    # What has a slot is given anew on resuming, unless the algorithm has set it.
    __slots__ = (
        "__dict__", "bounds", "cursor", "inequalities", "island", "islands", "objective", "rng",
        "size", "tolerance",
    )  # fmt: skip
    population: Points

    def __init__(
        self, signature: ProblemSpec, size: int, island: int, islands: int, rng: np.random.Generator
    ) -> None:
        spec = signature  # the argument keeps the name that it was released with
        self.rng = rng
        self.bounds = spec.space.bounds
        self.size = size
        self.island, self.islands = island, islands
        self.objective = island % len(spec.objectives)
        self.cursor = 0
        self.inequalities = len(spec.constraints)
        self.tolerance = spec.tolerance

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


class Algorithm:
    """The base of all algorithms. An instance holds settings only; the rest is in `State`.

    A subclass defines `ask`. By default, survival goes by front and crowding distance.
    """

    island_per_objective: ClassVar[bool] = False
    # Whether migrants come with the points that other islands have just added to the archive.
    reads_news: ClassVar[bool] = False
    # The name of the state's array, if any, with a tag for each point that is not yet told.
    _tags: ClassVar[str | None] = None
    # Whether it needs no first population, and its points are to cover all that is allowed.
    _covers: ClassVar[bool] = False

    def smallest_island(self) -> int:
        return 2

    def start(self, state: State) -> None:
        """Called once, when `state.population` has its first `state.size` members."""

    def ask(self, state: State, count: int) -> Floats:
        """From 1 to `count` new points, a row each. With lookahead, asks run ahead of tells."""
        raise InputError(f"{type(self).__name__} must define ask(self, state, count)")

    def tell(self, state: State, points: Points) -> None:
        """Takes in the oldest batch that was asked for, now evaluated. In an asynchronous run,
        batches are single points and come in any order."""
        self.admit(state, points)

    def admit(self, state: State, points: Points) -> None:
        """Lets newcomers compete with the members for the island's places."""
        state.population = pruned(state.population + points, state.size)

    def emigrants(self, state: State, count: int) -> Points:
        """Who leaves, as copies: random members of the best fronts."""
        shuffled = state.rng.permutation(len(state.population))
        by_front = np.argsort(ranks(state.population)[shuffled], kind="stable")
        return state.population[shuffled[by_front[:count]]]

    def immigrate(self, state: State, points: Points) -> None:
        """Who stays: those that are new here, if they earn a place."""
        known = {x.tobytes() for x in state.population.X}
        fresh = []
        for i, x in enumerate(points.X):
            if x.tobytes() not in known:
                known.add(x.tobytes())
                fresh.append(i)
        if fresh:
            self.admit(state, points[fresh])

    def __setattr__(self, name: str, value: Any) -> None:
        if "_running" in vars(self):
            raise InputError(
                f"{type(self).__name__} set self.{name} during the run. Set state.{name} instead: "
                "only the state is kept apart for each island and checkpointed"
            )
        super().__setattr__(name, value)


def covers(algorithm: Algorithm) -> bool:
    return algorithm._covers  # noqa: SLF001


def take_tags(algorithm: Algorithm, state: State) -> Any:
    """Takes the latest points' tags from the state, so that they can be told in any order."""
    if (name := algorithm._tags) is None:  # noqa: SLF001
        return None
    rows = getattr(state, name)
    setattr(state, name, rows[:0])
    return rows


def give_tags(algorithm: Algorithm, state: State, rows: Any) -> None:
    if name := algorithm._tags:  # noqa: SLF001
        setattr(state, name, rows)


def settings_of(algorithm: Algorithm) -> dict[str, Any]:
    return {key: label(value) for key, value in vars(algorithm).items() if not key.startswith("_")}
