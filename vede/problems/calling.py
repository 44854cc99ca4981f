"""Calls a user's function in the form that it expects, and tidies up after it."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from _vede_watchdog import Surroundings

from vede.arrays import AnyArray, Floats
from vede.errors import InputError
from vede.kernels import plain_copy
from vede.problems.array_outputs import table_of
from vede.problems.choice_marks import restorers
from vede.problems.current import Current
from vede.problems.returns import read_batch, read_row
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

Function = Callable[..., Any]


def check_parameters(function: Function, space: Space) -> None:
    try:
        parameters = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # compiled functions may not say
    names = [parameter.name for parameter in space.parameters]
    try:
        if space.named:
            parameters.bind(**dict.fromkeys(names))
        else:
            parameters.bind(None)
    except TypeError as error:
        gets = (
            f"the keyword arguments {', '.join(names)}"
            if space.named
            else "one array (give the variables as a dict for keyword arguments)"
        )
        raise InputError(f"the function takes {parameters} but gets {gets}: {error}") from None


class Caller:
    """After each call the standard streams, NumPy's handling of errors and the options of a
    `Choice` are as they were when this was made. `surroundings` also sees to the folder."""

    def __init__(self, function: Function, spec: ProblemSpec) -> None:
        self.function, self.spec, self.space = function, spec, spec.space
        self.width, self.surroundings = spec.plain_width, Surroundings()
        # What `one` takes for each point. Formulas need its values, out of the function's reach.
        self.rows_of: Callable[[Floats], AnyArray] = (
            self.space.arguments if self.width > 0 else np.copy
        )
        self.of_objects = [j for j, choice in self.space.choices.items() if not choice.plain]
        self.current = Current()
        self.context = self.current.context()

    def all(self, values: Floats, *, vectorized: bool) -> Floats:
        """Returns a row of outputs for each point. What the function raises is raised."""
        if vectorized and len(values):
            return self.batch(values)
        try:
            outputs = [self.one(row) for row in self.rows_of(values)]
        finally:
            self.surroundings.restore_folder()
        return table_of(outputs, len(self.spec.outputs))

    def one(self, row: AnyArray) -> Floats:
        """Returns the outputs for a row of `rows_of`."""
        values = None
        if self.width < 0:
            values, row = row, self.space.arguments(row[None])[0]
        undoing = restorers(row[self.of_objects]) if self.of_objects else ()
        try:  # in a context of its own, which is where NumPy keeps np.seterr
            if self.space.named:
                returned = self.context.copy().run(self.function, **self.space.keywords(row))
            else:
                returned = self.context.copy().run(self.function, row)
            return read_row(returned, self.spec, self.current.remarks, values)
        finally:
            for undo in undoing:
                undo()
            self.surroundings.after_call()

    def batch(self, values: Floats) -> Floats:
        space, undoing = self.space, self._undoing(values) if self.of_objects else ()
        try:
            if space.named:
                returned = self.context.copy().run(self.function, **space.batch_keywords(values))
            else:
                given = values.copy() if space.dtype is float else space.arguments(values)
                returned = self.context.copy().run(self.function, given)
            outputs = plain_copy(returned, len(values), self.width)
            if outputs is None:
                return read_batch(returned, self.spec, values, self.current.remarks)
            return outputs
        finally:
            for undo in undoing:
                undo()
            self.surroundings.after_call()

    def _undoing(self, values: Floats) -> list[Callable[[], object]]:
        undoing: list[Callable[[], object]] = []
        for j in self.of_objects:
            places = set(np.nan_to_num(values[:, j]).tolist())
            undoing += restorers(self.space.choices[j].options[int(place)] for place in places)
        return undoing
