"""Keeps a run within its budget of simulations, and holds back what finishing the front needs."""

import math

import numpy as np

from vede.dispatch.race import Race
from vede.search.search import Search
from vede.search.yardstick import Yardstick
from vede.storage.simulations import SEARCH

FINISHING = 0.35  # the most of the budget that goes to completing designs, or to checking them
ROUNDING = 1e-9  # by which sums of costs may be off
SPARE_CHECKS = 3  # designs, for those that will not pass


class Allowance:
    """A design is admitted only if it fits however much those before it take. In order, whether it
    runs therefore depends only on what they took in the end, and not on when."""

    def __init__(self, search: Search) -> None:
        assert search.spec.cases is not None
        self.search, self.log, self.cases = search, search.log, search.spec.cases
        self.budget: float = search.settings["simulations"] or math.inf
        self.promised: float = 0  # to races, and not yet simulated
        table = self.log.simulations
        begun = (len(table.known(n, before=SEARCH + 1)) for n in table.designs if n < 0)
        lacking = (self.cases.count - count for count in begun if count)
        self.lacking = sorted(filter(None, lacking))  # by each of an earlier run's designs

    def needs(self, yardstick: Yardstick | None) -> int:
        """Returns the simulations that it would take to finish the front."""
        count, most = self.cases.count, self.search.settings["front_size"]
        size, owed = (len(yardstick.front), yardstick.owed) if yardstick else (0, 0)
        if self.cases.replications == 1:
            return owed or sum(self.lacking[:size])
        return int(min(size + owed // count + SPARE_CHECKS, most) if size else most) * count

    def reserve(self, yardstick: Yardstick | None) -> float:
        most = FINISHING * self.budget
        if self.cases.replications > 1:  # part of a check is no use
            most = max(most // self.cases.count, 1) * self.cases.count
        return min(self.needs(yardstick), most)

    def admits(self, race: Race, under_way: dict[int, Race]) -> bool:
        """Grants the race its simulations if they fit. An asynchronous one, which is likely to be
        stopped, is at first granted one wave."""
        if self.budget == math.inf:
            return True
        search, table, number = self.search, self.log.simulations, race.number
        need, is_begun = race.cost(table) - race.granted, number in table.rows
        room = self.budget - table.spent - self.promised - need
        if number and (search.plan.asynchronous or not is_begun):
            size, closed = search.plan.population, self.log.closed_count
            unbegun = 0 if search.plan.asynchronous else self._unbegun_before(number, under_way)
            # Any generation that has designs left to admit may hold back the most.
            numbers = range(closed if unbegun else number, number + size, size)
            room -= max(self.reserve(search.state.yardstick_for(min(n, number))) for n in numbers)
            room -= unbegun * self.cases.count * sum(table.costs.each)
        if room < -ROUNDING and need > ROUNDING:
            return False
        if search.plan.asynchronous and not is_begun:
            need = race.cost(table, 1)
        self.grant(race, need)
        return True

    def grant(self, race: Race, count: float) -> None:
        race.granted += count
        self.promised += count

    def _unbegun_before(self, number: int, under_way: dict[int, Race]) -> int:
        parts = (part for generation in self.log.open.values() for part in generation)
        done = int((np.concatenate([[number], *(part.numbers for part in parts)]) < number).sum())
        return number - self.log.closed_count - done - sum(other < number for other in under_way)
