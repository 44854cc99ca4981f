"""The settings that, with the problem, decide a run's result."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from vede.algorithms import catalogue
from vede.algorithms.base import Algorithm
from vede.algorithms.central import CentralAlgorithm
from vede.algorithms.sample import Sweep


@dataclass(frozen=True)
class Plan:
    """Evaluations are numbered from 0, a generation at a time, dealt round the islands.

    The budget and the log of evaluations go by these numbers, so neither depends on timing.
    """

    algorithm: list[Algorithm]
    population: int
    islands: int
    seed: int
    topology: str
    migration_interval: int
    migrants: int
    lookahead: int
    asynchronous: bool

    def algorithm_of(self, island: int) -> Algorithm:
        return self.algorithm[island % len(self.algorithm)]

    @cached_property
    def central(self) -> CentralAlgorithm | None:
        return next((a for a in self.algorithm if isinstance(a, CentralAlgorithm)), None)

    @cached_property
    def central_islands(self) -> list[int]:
        return [
            i for i in range(self.islands) if isinstance(self.algorithm_of(i), CentralAlgorithm)
        ]

    @cached_property
    def sizes(self) -> list[int]:
        return [len(range(i, self.population, self.islands)) for i in range(self.islands)]

    def size_of(self, island: int) -> int:
        return self.sizes[island]

    def window_of(self, island: int) -> int:
        """An island asks for more while fewer than this many points await their turn."""
        return max(1, len(range(island, self.lookahead, self.islands)))

    @cached_property
    def lag(self) -> int:
        """How many generations late migrants arrive, so that islands need not keep step."""
        return -(-self.lookahead // self.population)

    @cached_property
    def reach(self) -> int:
        """The most generations that an island's points under way can belong to."""
        return 1 + -(-(self.window_of(0) - 1) // self.size_of(self.islands - 1))

    @cached_property
    def delay(self) -> int:
        """The most generations before a design's own that can be open when it is asked for."""
        return self.lag + self.reach - 1

    def numbers(self, island: int, position: int, count: int) -> range:
        """The evaluation numbers of a batch that begins at a position in its island's sequence."""
        generation, offset = divmod(position, self.sizes[island])
        first = generation * self.population + offset * self.islands + island
        return range(first, first + count * self.islands, self.islands)

    @property
    def is_sweep(self) -> bool:
        return isinstance(self.algorithm[0], Sweep)

    def island_of(self, number: int) -> int:
        return number % self.population % self.islands

    def islands_of(self, numbers: list[int]) -> set[int]:
        if self.islands == 1:
            return {0} if numbers else set()
        return {number % self.population % self.islands for number in numbers}

    def place_of(self, number: int) -> tuple[int, int]:
        """Returns the island that asked for an evaluation, and its position there."""
        generation, rest = divmod(number, self.population)
        offset, island = divmod(rest, self.islands)
        return island, generation * self.sizes[island] + offset

    def migrates_after(self, generation: int) -> bool:
        """Generations count from 0."""
        connected = self.islands > 1 and self.topology != "none"
        return connected and (generation + 1) % self.migration_interval == 0

    def describe(self) -> dict[str, Any]:
        described = {field.name: getattr(self, field.name) for field in fields(self)}
        return {**described, "algorithm": [catalogue.describe(a) for a in self.algorithm]}

    @classmethod
    def from_description(cls, described: dict[str, Any], own: list[Algorithm] | None) -> "Plan":
        """`own` are used, unless others are described."""
        ours = [catalogue.describe(a) for a in own or []]
        if not own or described.get("algorithm", ours) != ours:
            own = [catalogue.from_description(a) for a in described["algorithm"]]
        return cls(own, *(described[field.name] for field in fields(cls)[1:]))
