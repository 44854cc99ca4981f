"""Arithmetic that users write as text. It is parsed here, and never run as Python."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief, is_number
from vede.expressions.building import FUNCTIONS, Builder, Kinds, columns_of
from vede.expressions.nodes import Frame
from vede.expressions.operations import ShapeError
from vede.expressions.syntax import Tree, parse

__all__ = ["Expression", "Kinds", "columns_of", "kind_of"]

_NUMBERS_AT_ONCE = 2**18  # in one step of `rows`, which keeps its arrays in the processor's cache


def kind_of(samples: list[Any]) -> type:
    """Says what an expression can do with a name that takes these values."""
    if all(isinstance(sample, int) for sample in samples):
        return int
    return float if all(map(is_number, samples)) else str


class Expression:
    """An expression is computed in floats, and what is undefined gives NaN.

    `kinds` says of each name whether it is an `int`, a `float` or a `str`, or with `np.ndarray`
    that only its value will show whether it is a number or an array. If there are names `k[0]`,
    `k[1]` and so on, `k` is their array. A list of names as a kind makes such an array too.

    `names` are those whose values it reads. `shape` is `()` if it gives a number, `(n,)` if it
    gives an array, and None if that depends on the values. A table is given row after row.
    """

    def __init__(self, text: str, kinds: Kinds, tree: Tree | None = None) -> None:
        builder = Builder(text, kinds)
        self.text, self._tree = text, tree
        try:
            self.root = builder.numeric(tree or parse(text, FUNCTIONS))
        except ShapeError as error:
            raise self._explained(error) from None
        self.names, self.kinds, self._has_arrays = builder.names, builder.seen, builder.has_arrays
        self.shape = self.root.shape and (math.prod(self.root.shape),)

    @classmethod
    def of_name(cls, name: str) -> "Expression":
        """Returns the one that gives a number by its name, whatever signs that has."""
        return cls(name, {name: float}, Tree("name", name))

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self.kinds, self._tree)

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    @property
    def kind(self) -> type:
        return self.root.kind

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Computes it for one design. Arrays that do not fit it raise an `InputError`."""
        try:
            with np.errstate(all="ignore"):
                value = self.root.value(Frame(values, is_batch=False))
        except ShapeError as error:
            raise self._explained(error) from None
        return np.array(value).ravel() if np.ndim(value) else np.float64(value)

    def rows(self, values: Mapping[str, Any], count: int) -> Floats:
        """Computes it for many designs, and returns a number or a row for each.

        Each value has a first axis of `count` designs. One that all share may have an axis of 1,
        or be a plain number or text. A design that cannot be computed gets NaN.
        """
        given = {name: np.asarray(values[name]) for name in self.names}
        try:
            with np.errstate(all="ignore"):
                step = self._designs_at_once(given) if self._has_arrays else max(count, 1)
                starts = range(0, max(count, 1), step)
                return np.concatenate(
                    [self._rows(given, start, min(start + step, count)) for start in starts]
                )
        except ShapeError:
            return np.full((count, *(self.shape or ())), math.nan)

    def _designs_at_once(self, given: dict[str, Any]) -> int:
        first = _frame(given, 0, 1)
        self.root.value(first)
        return max(1, _NUMBERS_AT_ONCE // first.largest)

    def _rows(self, given: dict[str, Any], start: int, end: int) -> Floats:
        frame = _frame(given, start, end)
        value = frame.by_design(self.root.value(frame))
        if value.ndim > 2:
            value = value.reshape(len(value), math.prod(value.shape[1:]))
        return np.broadcast_to(value, (end - start, *value.shape[1:]))

    def _explained(self, error: ShapeError) -> InputError:
        return InputError(f"in {brief(self.text)}, {error}")


def _frame(given: dict[str, Any], start: int, end: int) -> Frame:
    some = {n: v[start:end] if v.ndim and len(v) != 1 else v for n, v in given.items()}
    return Frame(some, is_batch=True)
