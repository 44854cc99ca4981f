"""Turns an earlier run's points into points of the problem as it is now."""

import math
from contextlib import suppress

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError
from vede.problems.options import marks_of
from vede.problems.space import Space
from vede.problems.variables import Choice, label
from vede.results.result import Result


class Translation:
    def __init__(self, earlier: Result, space: Space) -> None:
        self.space, self.theirs = space, earlier.spec.space
        names = self.theirs.names
        if names != space.names and (space.named or len(names) != len(space)):
            raise InputError(f"that run's variables are {names}, not {space.names}")
        self.marks, self.their_marks = marks_of(space), earlier.settings.get("options", {})

    def values(self, theirs: Floats) -> tuple[Floats, Mask]:
        """And which rows still are points of the space."""
        values = theirs + 0.0
        for j in self.space.choices.keys() | self.theirs.choices.keys():
            distinct, rows = np.unique(theirs[:, j], return_inverse=True)
            values[:, j] = np.array([self._value(j, old) for old in distinct.tolist()])[rows]
        return values, self.space.holds(values)

    def _value(self, j: int, old: float) -> float:
        """NaN if it has none."""
        ours, theirs = self.space.variables[j], self.theirs.variables[j]
        if isinstance(ours, Choice) and isinstance(theirs, Choice) and not ours.plain:
            return self._option(j, ours, theirs, int(old))
        entry = theirs.labels[int(old)] if isinstance(theirs, Choice) else old
        with suppress(InputError):
            return self.space.value(j, entry)
        return math.nan

    def _option(self, j: int, ours: Choice, theirs: Choice, old: int) -> float:
        """Objects may share a name, and have been listed in another order. Then only their
        contents say which is which."""
        name = theirs.labels[old]
        place = ours.place_of(name)
        if place is not None and name == label(ours.options[place]):
            return place
        marks, their_marks = (
            self.marks[self.space.names[j]],
            self.their_marks.get(self.theirs.names[j]),
        )
        if not their_marks:
            return math.nan
        if marks == their_marks:
            return old
        is_unique = marks.count(their_marks[old]) == 1 == their_marks.count(their_marks[old])
        return marks.index(their_marks[old]) if is_unique else math.nan
