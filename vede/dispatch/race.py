"""One design's way through its simulations, a wave at a time.

A wave is judged only when all of it has finished, so timing decides nothing.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from vede.arrays import Floats, Mask
from vede.problems.current import StopRule
from vede.problems.stopping import Bounds
from vede.search.yardstick import Yardstick
from vede.storage.evaluations import Status
from vede.storage.simulations import SEARCH, Simulations

_ENDS = (Status.FAILED, Status.STOPPED)


class Race:
    """Without a yardstick, only a failure ends it early. Waves may leave simulations out.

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
        self.granted = 0  # the simulations that the budget has set aside for it
        self.rule: StopRule | None = None
        self.is_watched = False  # whether its simulations get the rule

    def cost(self, table: Simulations, waves: int | None = None) -> int:
        """Returns the most simulations that the next waves may yet take."""
        had = table.rows.get(self.number, ())
        ahead = self.waves if waves is None else list(self.waves)[:waves]
        return (
            sum(index not in had for wave in ahead for index in wave)
            if had
            else sum(map(len, ahead))
        )

    def goes_on(self, table: Simulations, bounds: Bounds, arrays: Mask) -> bool:
        """Takes in the wave that has finished, and returns whether another should follow."""
        new = [table.rows[self.number][index] for index in self.wave]
        self.rows.update(zip(self.wave, new, strict=True))
        self.wave = []
        if not self.waves or (new and any(s in _ENDS for s in table.statuses(new).tolist())):
            return False
        if (yardstick := self.yardstick) is None:
            return True
        if self.rows:
            scores = bounds.signed(table.outputs(list(self.rows.values())))
            found = bounds.of(np.array(list(self.rows)), scores, self.like, arrays)
            if bounds.rule_out(found, yardstick.front, yardstick.violation):
                return False
        else:
            found = np.full(len(arrays), np.nan)
        if self.is_watched:
            self.rule = StopRule(yardstick.front, yardstick.violation, found)
        return True
