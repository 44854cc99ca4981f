"""Keeps a run within its budget of simulations, and holds back what finishing the front needs."""

import math

import numpy as np

from vede.dispatch.race import Race
from vede.search.search import Search
from vede.search.yardstick import Yardstick
from vede.storage.simulations import SEARCH

# The most of the budget that goes to completing designs, and to checking them with fresh seeds.
COMPLETING, CHECKING = 0.35, 0.2
SPARE_CHECKS = 3  # designs, for those that will not pass


class Allowance:
    """A design is admitted only if it fits however much those before it take. In order, whether it
    runs therefore depends only on what they took in the end, and not on when."""

    def __init__(self, search: Search) -> None:
        assert search.spec.cases is not None
        self.search, self.log, self.cases = search, search.log, search.spec.cases
        self.budget: float = search.settings["simulations"] or math.inf
        self.promised = 0  # to races, and not yet simulated
        table = self.log.simulations
        lacking = (
            self.cases.count - len(table.known(n, before=SEARCH + 1))
            for n in table.designs
            if n < 0
        )
        self.lacking = sorted(filter(None, lacking))  # by each of an earlier run's designs

    def needs(self, yardstick: Yardstick | None) -> tuple[int, int]:
        """Returns the simulations that it would take to complete the front, and to check it."""
        if yardstick is None:
            return 0, 0
        designs = len(yardstick.front) + yardstick.owed // self.cases.count + SPARE_CHECKS
        checked = min(designs, self.search.settings["front_size"]) * (self.cases.replications > 1)
        owed = yardstick.owed or sum(self.lacking[: len(yardstick.front)])
        return owed, checked * self.cases.count

    def reserve(self, yardstick: Yardstick | None, budget: float) -> float:
        (completing, checking), count = self.needs(yardstick), self.cases.count
        if not checking:
            return min(completing, COMPLETING * budget)
        if yardstick is None or not len(yardstick.front):  # its size is not known yet
            checking = self.search.settings["front_size"] * count
        most = max(CHECKING * budget // count, 1) * count
        return min(completing, CHECKING * budget) + min(checking, most)

    def admits(self, race: Race, under_way: dict[int, Race]) -> bool:
        """Grants the race its simulations if they fit. An asynchronous one, which is likely to be
        stopped, is at first granted one wave."""
        if self.budget == math.inf:
            return True
        search, table, number = self.search, self.log.simulations, race.number
        need, is_begun = race.cost(table) - race.granted, number in table.rows
        room = self.budget - table.spent - self.promised - need
        if number and (search.plan.asynchronous or not is_begun):
            numbers = range(
                self._lowest_open(number, under_way),
                number + search.plan.population,
                search.plan.population,
            )
            room -= max(
                self.reserve(search.state.yardstick_for(min(n, number)), self.budget)
                for n in numbers
            )
            if (
                room < (number - self.log.closed_count) * self.cases.count
                and not search.plan.asynchronous
            ):
                room -= self._unbegun_before(number, under_way) * self.cases.count
        if room < 0 and need > 0:
            return False
        if search.plan.asynchronous and not is_begun:
            need = race.cost(table, 1)
        self.grant(race, need)
        return True

    def grant(self, race: Race, count: int) -> None:
        race.granted += count
        self.promised += count

    def _lowest_open(self, number: int, under_way: dict[int, Race]) -> int:
        """Returns a number of the first generation that may have designs left to admit."""
        if self.search.plan.asynchronous or not self._unbegun_before(number, under_way):
            return number
        return self.log.closed_count

    def _unbegun_before(self, number: int, under_way: dict[int, Race]) -> int:
        parts = (part for generation in self.log.open.values() for part in generation)
        done = int((np.concatenate([[number], *(part.numbers for part in parts)]) < number).sum())
        return number - self.log.closed_count - done - sum(other < number for other in under_way)
