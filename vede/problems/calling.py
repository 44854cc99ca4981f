"""Calls a user's function in the form that it expects, and tidies up after it."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError
from vede.problems.options import restorers
from vede.problems.returns import read_batch, read_row
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

Function = Callable[..., Any]


def check_parameters(function: Function, space: Space) -> None:
    try:
        parameters = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return  # compiled functions may not say
    try:
        if space.named:
            parameters.bind(**dict.fromkeys(space.names))
        else:
            parameters.bind(None)
    except TypeError as error:
        gets = (
            f"the keyword arguments {', '.join(space.names)}"
            if space.named
            else "one array (give the variables as a dict for keyword arguments)"
        )
        raise InputError(f"the function takes {parameters} but gets {gets}: {error}") from None


class Caller:
    """After each call the folder, the standard streams, NumPy's handling of errors and the
    options of a `Choice` are as they were when this was made."""

    def __init__(self, function: Function, spec: ProblemSpec) -> None:
        self.function, self.spec, self.space = function, spec, spec.space
        self.folder, self.stdout, self.stderr = _folder(), sys.stdout, sys.stderr
        self.of_objects = {
            j: choice.options for j, choice in self.space.choices.items() if not choice.plain
        }
        self.truths: set[int] = set()  # the outputs that have come as true or false

    def all(self, values: Floats, *, vectorized: bool) -> Floats:
        """A row of outputs for each point. What the function raises is raised."""
        if vectorized and len(values):
            return self.batch(values)
        outputs = [call() for call in self.each(values)]
        return np.reshape(outputs, (len(values), len(self.spec.outputs)))

    def each(self, values: Floats) -> Iterator[Callable[[], Floats]]:
        """One call a point, not yet made, so that the caller can handle each one's errors."""
        for i, row in enumerate(self.space.arguments(values)):
            yield partial(
                self._call, self._one, row, values[i : i + 1] if self.of_objects else None
            )

    def batch(self, values: Floats) -> Floats:
        return self._call(self._many, values, values if self.of_objects else None)

    def _one(self, row: Any) -> Floats:
        if self.space.named:
            returned = self.function(**dict(zip(self.space.names, row.tolist(), strict=True)))
        else:
            returned = self.function(row)
        return read_row(returned, self.spec, self.truths)

    def _many(self, values: Floats) -> Floats:
        space = self.space
        if space.named:
            returned = self.function(**dict(zip(space.names, space.columns(values), strict=True)))
        else:
            returned = self.function(values.copy() if space.plain else space.arguments(values))
        return read_batch(returned, self.spec, len(values), self.truths)

    def _call(self, call: Callable[[Any], Floats], argument: Any, values: Floats | None) -> Floats:
        undoing = () if values is None else restorers(self._objects_in(values))
        try:
            return copy_context().run(call, argument)  # np.seterr is kept in the context
        finally:
            for undo in undoing:
                undo()
            sys.stdout, sys.stderr = self.stdout, self.stderr
            if self.folder and _folder() != self.folder:
                with suppress(OSError):
                    os.chdir(self.folder)

    def _objects_in(self, values: Floats) -> Iterator[Any]:
        for j, options in self.of_objects.items():
            yield from (options[int(place)] for place in set(values[:, j].tolist()))


def _folder() -> bytes | None:
    try:
        return os.getcwdb()
    except OSError:  # it has been deleted
        return None
