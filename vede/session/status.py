"""What a callback is given."""

from functools import cached_property

from vede.results.designs import Designs, designs_of
from vede.search.search import Search
from vede.session.record import members_of
from vede.storage.record import island_of


class Status:
    """A run at the end of a generation. `archive` and `population` are built when they are read,
    so read them during the call."""

    def __init__(self, search: Search) -> None:
        self._state, self._table = search.state, search.log.simulations
        self.simulations = search.log.simulated
        self.generation = search.state.generation
        self.evaluations = search.state.evaluations
        self.failures = search.log.failures
        self.seconds = search.clock.whole_run

    @cached_property
    def archive(self) -> Designs:
        points, numbers = self._state.archive.contents()
        islands = island_of(numbers, self._state.plan.describe())
        outputs = self._state.outputs.of(points)
        return designs_of(self._state.spec, points, outputs, islands, self._table, numbers)

    @cached_property
    def population(self) -> Designs:
        spec = self._state.spec
        points, islands = members_of(spec, self._state.snapshots)
        return designs_of(spec, points, self._state.outputs.of(points), islands, self._table)
