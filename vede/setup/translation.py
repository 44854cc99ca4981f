"""Turns an earlier run's points into points of the problem as it is now."""

import math
import re
from collections import defaultdict
from collections.abc import Set
from contextlib import suppress
from functools import cached_property

import numpy as np

from vede.arrays import AnyArray, Floats, Mask
from vede.errors import InputError, brief
from vede.formatting import counted
from vede.problems.choice_marks import marks_of
from vede.problems.fidelity import labels_of
from vede.problems.limits import limit_in, output_from
from vede.problems.problem import Problem
from vede.problems.space import Space
from vede.problems.variables import Choice, label
from vede.results.result import Result
from vede.setup.columns import by_name


class Translation:
    """Variables and outputs are matched by name.

    A constant that only one of the problems has may have had any value in the other. Outputs are
    then kept only if the run `rechecks` them. Those that are `unsimulated` may differ.
    """

    def __init__(
        self,
        earlier: Result,
        problem: Problem,
        *,
        rechecks: bool = True,
        unsimulated: Set[str] = frozenset(),
    ) -> None:
        self.shared = (problem.spec.constants.keys() & earlier.spec.constants.keys()) - unsimulated
        self.spec, self.their_spec, self.rechecks = problem.spec, earlier.spec, rechecks
        self.space, self.theirs = space, theirs = problem.spec.space, earlier.spec.space
        self.places = _places(space, theirs)  # of our columns among theirs
        self.marks, self.their_marks = marks_of(space), earlier.settings.get("options", {})
        stored = earlier.settings.get("read", {})
        now = problem.program and problem.program.reader.marks()
        # The outputs that are now sought elsewhere in the program's files.
        self.changed = {
            name for name, mark in (now or {}).items() if stored.get(name, mark) != mark
        }

    @cached_property
    def levels(self) -> dict[int, int]:
        """Our fidelity for each of that run's which has the same constants."""
        ours, theirs = (
            [labels_of(spec.constants_at(level)) for level in range(1 + len(spec.fidelities))]
            for spec in (self.spec, self.their_spec)
        )
        shared, found = self.shared, dict[int, int]()
        for k, constants in enumerate(theirs):
            same = (
                n for n, each in enumerate(ours) if all(each[c] == constants[c] for c in shared)
            )
            # A coarse result is told from a full one only by a constant that both have.
            if (level := next(same, None)) is not None and (not k or level not in found.values()):
                found[k] = level
        return found

    @cached_property
    def obstacle(self) -> str | None:
        """What that run had, if its outputs cannot be this problem's for that."""
        ours, theirs = self.spec, self.their_spec
        for name in sorted(self.shared):
            if 0 not in self.levels and label(ours.constants[name]) != theirs.constants[name]:
                return f"{name} = {brief(theirs.constants[name])}"
        if not self.rechecks and (lone := sorted(ours.constants.keys() ^ theirs.constants.keys())):
            had = "no" if lone[0] in ours.constants else "a"
            return f"{had} constant {lone[0]}, and this one has no recheck"
        if ours.has_cases != theirs.has_cases:
            several = "one simulation" if ours.has_cases else "several simulations"
            return f"{several} for each design"
        if not (ours.cases and theirs.cases):
            return None
        if ours.cases.replications != theirs.cases.replications:
            return counted(theirs.cases.replications, "replication")
        is_moved = ours.cases.scatter and self.places != list(range(len(self.theirs)))
        return "another scatter" if is_moved or ours.cases.scatter != theirs.cases.scatter else None

    def by_name(self, outputs: Floats) -> dict[str, AnyArray]:
        ours, theirs = self.spec, self.their_spec
        if self.obstacle:
            return {}
        is_counted = all(re.fullmatch(r"[fgh]\d+", name) for name in ours.columns + theirs.columns)
        other_builtin = theirs.builtin and ours.builtin and theirs.name != ours.name
        if other_builtin or (is_counted and ours.scores != theirs.scores and not theirs.extras):
            return {}  # the names that vede makes up say nothing
        found = by_name(theirs, outputs)
        uses = defaultdict(list)
        for title in [] if theirs.limits else theirs.limit_titles:
            if limit := limit_in(title):
                uses[limit.output].append((found[title], limit))
        return {name: output_from(each) for name, each in uses.items()} | found

    def values(self, theirs: Floats) -> tuple[Floats, Mask]:
        """Returns the rows as this problem's values, and which still are points of its space."""
        values = theirs[:, [place or 0 for place in self.places]] + 0.0
        for j, place in enumerate(self.places):
            if place is None:
                values[:, j] = self.space.former[j]
            elif j in self.space.choices or place in self.theirs.choices:
                distinct, rows = np.unique(theirs[:, place], return_inverse=True)
                values[:, j] = np.array([self._value(j, place, old) for old in distinct.tolist()])[
                    rows
                ]
        return self.space.fitted(values)

    def _value(self, j: int, place: int, old: float) -> float:
        """Returns NaN for a value that this problem lacks."""
        ours, theirs = self.space.variables[j], self.theirs.variables[place]
        if math.isnan(old):
            return old
        if isinstance(ours, Choice) and isinstance(theirs, Choice) and not ours.plain:
            return self._option(j, self.theirs.names[place], ours, theirs, int(old))
        entry = theirs.labels[int(old)] if isinstance(theirs, Choice) else old
        with suppress(InputError):
            return self.space.value(j, entry)
        return math.nan

    def _option(self, j: int, their_name: str, ours: Choice, theirs: Choice, old: int) -> float:
        """Objects may share a name, and have been listed in another order. Then only their
        contents say which is which."""
        name = theirs.labels[old]
        place = ours.place_of(name)
        if place is not None and name == label(ours.options[place]):
            return place
        marks, their_marks = self.marks[self.space.names[j]], self.their_marks.get(their_name)
        if not their_marks:
            return math.nan
        if marks == their_marks:
            return old
        is_unique = marks.count(their_marks[old]) == 1 == their_marks.count(their_marks[old])
        return marks.index(their_marks[old]) if is_unique else math.nan


def _places(ours: Space, theirs: Space) -> list[int | None]:
    """A variable that was fixed in that run may have gone, as it told no designs apart."""
    places = {name: j for j, name in enumerate(theirs.names)}
    if not ours.named and len(ours) == len(theirs) and places.keys() != {*ours.names}:
        return list(range(len(ours)))
    added = [
        name
        for name, was in zip(ours.names, ours.former, strict=True)
        if name not in places and was is None
    ]
    gone = [name for name, j in places.items() if theirs.movable[j] and name not in {*ours.names}]
    fault = f"that run's variables are {brief(theirs.names, 300)}, not {brief(ours.names, 300)}"
    if added and gone:
        raise InputError(
            f"give {added[0]!r} the name that it had, or its earlier value with `was`: {fault}"
        )
    if added:
        raise InputError(
            f"give {added[0]!r} the value that it had in that run, with `was`: {fault}"
        )
    if gone:
        raise InputError(
            f"keep {gone[0]!r} as a variable, which equal bounds will fix at one value: {fault}"
        )
    return [places.get(name) for name in ours.names]
