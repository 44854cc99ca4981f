"""A problem's variables, and the three forms that a point takes.

- Genes are what algorithms vary: floats in a box, with logarithms for log-scaled variables.
- Values are what is evaluated and stored: floats, whole for an Integer, a Choice by position.
- Designs are what users see: the same, with each Choice's option in place of its position.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.errors import InputError, brief, is_number
from vede.problems.variables import Choice, Real, Variable, as_variable, label

MOST_VARIABLES = 100_000


class Space:
    def __init__(self, variables: Any) -> None:
        self.named = isinstance(variables, Mapping)
        if not self.named and (isinstance(variables, str) or not np.iterable(variables)):
            raise InputError(
                f"variables must be a list or a dict of (low, high), not {brief(variables)}"
            )
        given = list(variables.values() if self.named else variables)
        if not 1 <= len(given) <= MOST_VARIABLES:
            raise InputError(f"a problem has 1 to {MOST_VARIABLES:,} variables, not {len(given):,}")
        self.names: list[str] = (
            list(variables) if self.named else [f"x{i + 1}" for i in range(len(given))]
        )
        self.variables: list[Variable] = []
        for name, variable in zip(self.names, given, strict=True):
            try:
                self.variables.append(as_variable(variable))
            except InputError as error:
                raise InputError(f"variable {name!r}: {error}") from None
        self.limits = np.array([(v.low, v.high) for v in self.variables], dtype=float).T.copy()
        self._whole = np.flatnonzero([not isinstance(v, Real) for v in self.variables])
        self._log = np.flatnonzero([isinstance(v, Real) and v.log for v in self.variables])
        self._choices = {j: v for j, v in enumerate(self.variables) if isinstance(v, Choice)}
        self.plain = not (len(self._whole) or len(self._log))
        self.bounds = self.genes(self.limits).copy()
        # Half a step beyond each end gives every whole number the same share of the box.
        self.bounds[:, self._whole] += [[-0.5], [0.5]]
        self.bounds.flags.writeable = False

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def steps(self) -> list[int] | None:
        """How many values each variable has, or None if any is continuous."""
        if any(isinstance(v, Real) and v.low < v.high for v in self.variables):
            return None
        return [int(v.high - v.low) + 1 for v in self.variables]

    @property
    def size(self) -> float:
        steps = self.steps
        return math.inf if steps is None else math.prod(steps)

    def values(self, genes: Floats) -> Floats:
        if self.plain:
            return genes
        values = genes.copy()
        values[:, self._log] = np.exp(genes[:, self._log])
        for side in (0, 1):  # rounding must not move a point that sits on a bound
            values = np.where(genes == self.bounds[side], self.limits[side], values)
        values[:, self._whole] = np.rint(genes[:, self._whole]) + 0.0  # no negative zero
        return np.clip(values, self.limits[0], self.limits[1])

    def rounded(self, genes: Floats) -> Floats:
        """With each whole number's gene moved to the value that it stands for."""
        if not len(self._whole):
            return genes
        rounded = genes.copy()
        rounded[:, self._whole] = self.values(genes)[:, self._whole]
        return rounded

    def genes(self, values: Floats) -> Floats:
        if not len(self._log):
            return values
        genes = values.copy()
        genes[:, self._log] = np.log(values[:, self._log])
        return genes

    def designs(self, values: Floats) -> AnyArray:
        """Floats, unless some option is no number."""
        if not self._choices:
            return values.copy()
        objects = self._objects(values)
        return objects.astype(float) if all(c.numeric for c in self._choices.values()) else objects

    def arguments(self, values: Floats) -> AnyArray:
        """The rows that a function of one array gets; fresh, since it may write to them."""
        if not len(self._whole):
            return values.copy()
        if len(self._whole) == len(self) and not self._choices:
            return values.astype(np.int64)
        return self._objects(values)

    def columns(self, values: Floats) -> list[AnyArray]:
        """One array a variable, each of its own type."""
        columns: list[AnyArray] = list(values.T.copy())
        for j in self._whole.tolist():
            columns[j] = columns[j].astype(np.int64)
        for j, choice in self._choices.items():
            options = np.array(choice.options) if choice.numeric else _boxed(choice)
            columns[j] = options[columns[j]]
        return columns

    def _objects(self, values: Floats) -> AnyArray:
        objects = values.astype(object)
        objects[:, self._whole] = values[:, self._whole].astype(np.int64).astype(object)
        for j, choice in self._choices.items():
            objects[:, j] = _boxed(choice)[values[:, j].astype(np.intp)]
        return objects

    def read(self, designs: Any, *, bounded: bool) -> Floats:
        """The values of designs that a user gave: rows, or one row."""
        try:
            table = np.array(designs, dtype=object if self._choices else float, ndmin=2)
        except (TypeError, ValueError) as error:
            raise InputError(f"points must be rows of {len(self)} numbers: {error}") from None
        if table.ndim != 2 or table.shape[1] != len(self):
            raise InputError(f"points need {len(self)} variables a row, not shape {table.shape}")
        if self.plain and (
            not bounded or ((table >= self.limits[0]) & (table <= self.limits[1])).all()
        ):
            return table
        values = np.empty(table.shape)
        for i, row in enumerate(table.tolist()):
            try:
                values[i] = [self.value(j, entry, bounded=bounded) for j, entry in enumerate(row)]
            except InputError as error:
                raise InputError(f"row {i + 1}: {error}") from None
        return values

    def value(self, j: int, entry: Any, *, bounded: bool = True) -> float:
        name, variable = self.names[j], self.variables[j]
        if isinstance(variable, Choice):
            named = (i for i, option in enumerate(variable.options) if label(option) == entry)
            found = (
                variable.options.index(entry) if entry in variable.options else next(named, None)
            )
            if found is None:
                raise InputError(f"{name} is {brief(entry)}; allowed: {brief(variable.options)}")
            return found
        if not is_number(entry):
            raise InputError(f"{name} is {brief(entry)}, which is not a number")
        if bounded and not variable.low <= entry <= variable.high:
            raise InputError(f"{name} is {entry}; allowed: {variable.low} to {variable.high}")
        if not isinstance(variable, Real) and entry % 1 != 0:
            raise InputError(f"{name} is {entry}, which is not a whole number")
        return float(entry) + 0.0

    def show(self, values: Floats) -> str:
        """One point, for a message."""
        row = self._objects(values[None, :])[0]
        shown = [f"{name}={brief(entry)}" for name, entry in zip(self.names, row, strict=True)]
        return ", ".join(shown[:50]) + (", ..." if len(shown) > 50 else "")


def _boxed(choice: Choice) -> AnyArray:
    return np.fromiter(choice.options, dtype=object, count=len(choice.options))
