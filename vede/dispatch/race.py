"""One design's way through its simulations, a wave at a time.

A wave is judged only when all of it has finished, so timing decides nothing.
"""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from vede.arrays import Floats, Mask
from vede.problems.current import StopRule
from vede.problems.stopping import Bounds
from vede.search.yardstick import Yardstick
from vede.storage.evaluations import Status
from vede.storage.simulations import SEARCH, Simulations

ENDS = (Status.FAILED, Status.STOPPED)
# It says whether a design goes on after its wave at a coarse level.
Screener = Callable[["Race", int], bool]


class Race:
    """Without a yardstick, only a failure or its screener ends it early. Waves may leave
    simulations out.

    Attributes:
        rows: By index, the table's rows of the waves that have finished, and of what was known.
        like: The scores of a whole design nearby, by simulation.
        awaited: The indices that the present wave still lacks.
    """

    def __init__(
        self,
        number: int,
        values: Floats,
        waves: Iterable[list[int]],
        rows: dict[int, int],
        yardstick: Yardstick | None,
        like: Floats | None = None,
        stage: int = SEARCH,
    ) -> None:
        self.number, self.values, self.stage = number, values, stage
        self.rows, self.yardstick, self.like = rows, yardstick, like
        lacking = ([index for index in wave if index not in rows] for wave in waves)
        self.waves = deque(wave for wave in lacking if wave)
        self.wave, self.awaited = list[int](), set[int]()
        self.screener: Screener | None = None
        self.has_failed_coarsely = False  # whether a failure at a coarse level counts as its own
        self.granted: float = 0  # the simulations that the budget has set aside for it
        self.rule: StopRule | None = None
        self.is_watched = False  # whether its simulations get the rule

    def cost(self, table: Simulations, waves: int | None = None) -> float:
        """Returns the most simulations that the next waves may yet take."""
        had = table.rows.get(self.number, ())
        ahead = self.waves if waves is None else list(self.waves)[:waves]
        if had:
            return table.cost_of([index for wave in ahead for index in wave if index not in had])
        return sum(map(table.cost_of, ahead))

    def goes_on(self, table: Simulations, bounds: Bounds, arrays: Mask) -> bool:
        """Takes in the wave that has finished, and returns whether another should follow."""
        wave, self.wave, first_coarse = self.wave, [], table.first_coarse
        self.rows.update((index, table.rows[self.number][index]) for index in wave)
        if not self.waves:
            return False
        if new := [self.rows[index] for index in wave if index < first_coarse]:
            if any(status in ENDS for status in table.statuses(new).tolist()):
                return False
        elif wave and self.screener and not self.screener(self, table.level_of(wave[0])):
            return False
        if (yardstick := self.yardstick) is None:
            return True
        if rows := {index: row for index, row in self.rows.items() if index < first_coarse}:
            scores = bounds.signed(table.outputs(list(rows.values())))
            found = bounds.of(np.array(list(rows)), scores, self.like, arrays)
            if bounds.rule_out(found, yardstick.front, yardstick.violation):
                return False
        else:
            found = np.full(len(arrays), np.nan)
        if self.is_watched:
            self.rule = StopRule(yardstick.front, yardstick.violation, found)
        return True
