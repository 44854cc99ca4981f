"""Turns an earlier run's points into points of the problem as it is now."""

import math
import re
from collections import defaultdict
from collections.abc import Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Mask
from vede.errors import InputError
from vede.problems.choice_marks import marks_of
from vede.problems.limits import limit_in, output_from
from vede.problems.problem import Problem
from vede.problems.variables import Choice, label
from vede.results.result import Result, history_of


class StoredPoints(NamedTuple):
    """An earlier run's points, of which the archive's come first."""

    values: Floats
    outputs: Floats
    evaluated: Mask  # whether a run evaluated it
    left_out: dict[str, int]  # how many others there were, by reason


def stored_points(earlier: Result, most: int) -> StoredPoints:
    """Returns the archive, the history, and the points that the run itself started from."""
    spec, record = earlier.spec, earlier.record
    parts = [np.column_stack([record.numbers >= 0, record.archive.X, record.outputs])]
    reason = "are not stored, as that run kept no history of them"
    logged = record.journalled
    if record.kept_from is not None and record.path:
        try:
            logged = history_of(earlier)
        except InputError as error:
            reason = f"cannot be read, as {error}".removesuffix(".")
    if logged:
        wanted = ~np.isin(logged.numbers, record.numbers) & ~spec.has_failed(logged.outputs)
        logged = logged[wanted][len(record.archive) - most :]
        parts.append(np.column_stack([np.ones(len(logged)), logged.values, logged.outputs]))
    rows, d = np.vstack(parts), len(spec.space)
    unseen = record.evaluations - record.failures - int(rows[:, 0].sum())
    if record.given is not None:
        places = {rows[i, 1 : 1 + d].tobytes(): i for i in np.flatnonzero(rows[:, 0] == 0).tolist()}
        in_archive = np.array(
            [places.get(row[1 : 1 + d].tobytes(), -1) for row in record.given], int
        )
        rows[in_archive[in_archive >= 0], 0] = record.given[in_archive >= 0, 0]
        rows = np.vstack([rows, record.given[in_archive < 0]])[:most]
    left_out = {"failed": record.failures, reason: unseen}
    return StoredPoints(rows[:, 1 : 1 + d], rows[:, 1 + d :], rows[:, 0] > 0, left_out)


class Translation:
    """Variables and outputs are matched by name."""

    def __init__(self, earlier: Result, problem: Problem) -> None:
        self.spec, self.their_spec, self.program = problem.spec, earlier.spec, problem.program
        self.space, self.theirs = space, theirs = problem.spec.space, earlier.spec.space
        if sorted(theirs.names) == sorted(space.names):
            places = {name: j for j, name in enumerate(theirs.names)}
            self.places = [places[name] for name in space.names]
        elif not space.named and len(theirs) == len(space):
            self.places = list(range(len(space)))
        else:
            raise InputError(f"that run's variables are {theirs.names}, not {space.names}")
        self.marks, self.their_marks = marks_of(space), earlier.settings.get("options", {})
        # The outputs that this problem needs, and that run cannot give.
        present = self._by_name(np.empty((0, len(earlier.spec.outputs)))).keys()
        self.lacking = self.spec.lacking({*present, *self._derivable(present)})

    def _by_name(self, outputs: Floats) -> dict[str, Floats]:
        ours, theirs = self.spec, self.their_spec
        is_counted = all(re.fullmatch(r"[fgh]\d+", name) for name in ours.columns + theirs.columns)
        other_builtin = theirs.builtin and ours.builtin and theirs.name != ours.name
        if other_builtin or (is_counted and ours.scores != theirs.scores and not theirs.extras):
            return {}  # the names that vede makes up say nothing
        found = dict(zip(theirs.outputs, outputs.T, strict=True))
        uses = defaultdict(list)
        for title in [] if theirs.limits else theirs.constraints + theirs.equalities:
            if limit := limit_in(title):
                uses[limit.output].append((found[title], limit))
        return {name: output_from(each) for name, each in uses.items()} | found

    def _derivable(self, present: Set[str]) -> Set[str]:
        if self.program is None:
            return set()
        return self.program.reader.derived(dict.fromkeys([*self.space.names, *present], 1.0)).keys()

    def columns(self, values: Floats, fits: Mask, outputs: Floats) -> Floats:
        """Returns this problem's `columns`, for points that are translated already. A description's
        formulas are computed anew, so that a changed or a new one costs no evaluation."""
        found, places = self._by_name(outputs), {n: j for j, n in enumerate(self.spec.columns)}
        nothing = np.full(len(values), np.nan)
        columns = np.column_stack([found.get(name, nothing) for name in places])
        derived = self._derivable(found.keys())
        for row in np.flatnonzero(fits).tolist() if derived else ():
            design = self.space.keywords(self.space.arguments(values[[row]])[0])
            known = {name: column[row] for name, column in found.items()}
            known |= self.program.variables.written(design)
            for name, value in self.program.reader.derived(known).items():
                columns[row, places[name]] = value
        return columns

    def values(self, theirs: Floats) -> tuple[Floats, Mask]:
        """Returns the rows as this problem's values, and which still are points of its space."""
        values = theirs[:, self.places] + 0.0
        for j, place in enumerate(self.places):
            if j in self.space.choices or place in self.theirs.choices:
                distinct, rows = np.unique(theirs[:, place], return_inverse=True)
                values[:, j] = np.array([self._value(j, old) for old in distinct.tolist()])[rows]
        return self.space.fitted(values)

    def _value(self, j: int, old: float) -> float:
        """Returns NaN for a value that this problem lacks."""
        ours, theirs = self.space.variables[j], self.theirs.variables[self.places[j]]
        if math.isnan(old):
            return old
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
            self.their_marks.get(self.theirs.names[self.places[j]]),
        )
        if not their_marks:
            return math.nan
        if marks == their_marks:
            return old
        is_unique = marks.count(their_marks[old]) == 1 == their_marks.count(their_marks[old])
        return marks.index(their_marks[old]) if is_unique else math.nan
