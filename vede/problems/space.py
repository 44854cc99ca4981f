"""A problem's variables, and the three forms that a point takes.

- Genes are what algorithms vary: floats in a box, with logarithms for log-scaled variables.
- Values are what is evaluated and stored: floats, whole for an Integer, a Choice by position.
- Designs are what users see: the same, with each Choice's option in place of its position.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats, Mask
from vede.errors import InputError, brief, is_number
from vede.kernels import Coding
from vede.problems.variables import Choice, Real, Variable, as_variable

MOST_VARIABLES = 100_000
_LINEAR, _LOGARITHMIC, _WHOLE = range(3)  # as `Coding` numbers them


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
        self.choices = {j: v for j, v in enumerate(self.variables) if isinstance(v, Choice)}
        kinds = [
            (_LOGARITHMIC if v.log else _LINEAR) if isinstance(v, Real) else _WHOLE
            for v in self.variables
        ]
        self.coding, self.plain = Coding(self.limits, kinds), set(kinds) == {_LINEAR}
        self.bounds = self.coding.bounds.copy()
        self.bounds.flags.writeable = False

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def discrete(self) -> bool:
        return not any(isinstance(v, Real) and v.low < v.high for v in self.variables)

    @property
    def size(self) -> float:
        counts = (int(v.high - v.low) + 1 for v in self.variables)
        return math.prod(counts) if self.discrete else math.inf

    def values(self, genes: Floats) -> Floats:
        return genes if self.plain else self.coding.values(genes)

    def rounded(self, genes: Floats) -> Floats:
        """With each whole number's gene moved to the value that it stands for."""
        if not len(self._whole):
            return genes
        rounded = genes.copy()
        rounded[:, self._whole] = self.values(genes)[:, self._whole]
        return rounded

    def genes(self, values: Floats) -> Floats:
        return values if self.plain else self.coding.genes(values)

    def designs(self, values: Floats) -> AnyArray:
        """Floats, unless some option is no number."""
        if not self.choices:
            return values.copy()
        objects = self._objects(values)
        return objects.astype(float) if all(c.numeric for c in self.choices.values()) else objects

    def arguments(self, values: Floats) -> AnyArray:
        """The rows that a function of one array gets; fresh, since it may write to them."""
        if not len(self._whole):
            return values.copy()
        if len(self._whole) == len(self) and not self.choices:
            return values.astype(np.int64)
        return self._objects(values)

    def columns(self, values: Floats) -> list[AnyArray]:
        """One array a variable, each of its own type."""
        columns: list[AnyArray] = list(values.T.copy())
        for j in self._whole.tolist():
            columns[j] = columns[j].astype(np.int64)
        for j, choice in self.choices.items():
            options = np.array(choice.options) if choice.numeric else _boxed(choice)
            columns[j] = options[columns[j]]
        return columns

    def _objects(self, values: Floats) -> AnyArray:
        objects = values.astype(object)
        objects[:, self._whole] = values[:, self._whole].astype(np.int64).astype(object)
        for j, choice in self.choices.items():
            objects[:, j] = _boxed(choice)[values[:, j].astype(np.intp)]
        return objects

    def read(self, designs: AnyArray, *, bounded: bool) -> Floats:
        """The values of designs that a user gave, a row each."""
        try:
            table = designs.astype(object if self.choices else float)
        except (TypeError, ValueError) as error:
            raise InputError(f"points must be rows of {len(self)} numbers: {error}") from None
        if table.ndim != 2 or table.shape[1] != len(self):
            raise InputError(f"points need {len(self)} variables a row, not shape {table.shape}")
        if self.plain and (not bounded or self.holds(table).all()):
            return table
        values = np.empty(table.shape)
        for i, row in enumerate(table.tolist()):
            try:
                values[i] = [self.value(j, entry, bounded=bounded) for j, entry in enumerate(row)]
            except InputError as error:
                raise InputError(f"row {i + 1}: {error}") from None
        return values

    def holds(self, values: Floats) -> Mask:
        """Which rows are within the bounds, and whole where they must be."""
        inside = ((values >= self.limits[0]) & (values <= self.limits[1])).all(axis=1)
        return inside & (values[:, self._whole] % 1 == 0).all(axis=1)

    def value(self, j: int, entry: Any, *, bounded: bool = True) -> float:
        name, variable = self.names[j], self.variables[j]
        if isinstance(variable, Choice):
            found = variable.place_of(entry)
            if found is None:
                raise InputError(f"{name} is {brief(entry)}; allowed: {brief(variable.labels)}")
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
        for j, choice in self.choices.items():
            row[j] = choice.labels[int(values[j])]
        shown = [f"{name}={brief(entry)}" for name, entry in zip(self.names, row, strict=True)]
        return ", ".join(shown[:50]) + (", ..." if len(shown) > 50 else "")


def _boxed(choice: Choice) -> AnyArray:
    return np.fromiter(choice.options, dtype=object, count=len(choice.options))
