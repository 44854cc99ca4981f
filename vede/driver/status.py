"""What a callback is given."""

from functools import cached_property

from vede.driver.result import Designs, designs_of
from vede.islands.master import Master
from vede.islands.record import island_of
from vede.islands.summing import members_of


class Status:
    """A run at the end of a generation. `archive` and `population` are built when they are read,
    so read them during the call."""

    def __init__(self, master: Master, seconds: float) -> None:
        self._master = master
        self.generation = master.generation
        self.evaluations = master.evaluations
        self.failures = master.failures
        self.seconds = seconds

    @cached_property
    def archive(self) -> Designs:
        points, numbers = self._master.archive.contents()
        islands = island_of(numbers, self._master.plan.describe())
        return designs_of(self._master.signature, points, islands)

    @cached_property
    def population(self) -> Designs:
        signature = self._master.signature
        return designs_of(signature, *members_of(signature, self._master.snapshots))
