"""Reads what a user's function returns."""

import math
from collections.abc import Iterator, Sequence, ValuesView
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems.labels import Labelled, as_labelled, find_columns, is_positional, mismatch
from vede.problems.spec import ProblemSpec

_FLOAT = np.dtype(np.float64)  # comparing with the class would convert it each time
_PLAIN = frozenset({float, int, np.float64})

Remarks = dict[str, str]  # for the user, by topic


class Unreadable(InputError):
    """The function and the problem disagree on the outputs."""


class EvaluationFailed(Exception):
    """A failure whose message says all; it is shown without a traceback."""

    def __init__(self, cause: str, detail: str = "", last_words: str = "") -> None:
        super().__init__(cause)
        self.cause, self.detail, self.last_words = cause, detail, last_words

    def __str__(self) -> str:
        return f"{self.cause}\n{self.detail}".strip()


def read_row(returned: Any, spec: ProblemSpec, remarks: Remarks) -> Floats:
    """One point's outputs, NaN where masked."""
    count, kind = len(spec.outputs), type(returned)
    if kind is np.ndarray:
        if returned.dtype is _FLOAT and returned.size == count:
            return returned.flatten()
    elif (kind is tuple or kind is list) and _PLAIN.issuperset(map(type, returned)):
        if len(returned) == count:
            return np.array(returned, _FLOAT)
    elif returned is None:
        raise EvaluationFailed("returned None")
    reader = _Reader(spec, remarks)
    outputs = reader.row(returned, 0, is_whole=True)
    if outputs.size != count:
        _refuse_lone_failure(outputs)
        raise Unreadable(
            f"the function returned {outputs.size} outputs, {brief(returned)}; "
            f"expected {count}: {_expected(spec)}"
        )
    if reader.lacking and spec.has_failed(outputs[None, :])[0]:
        raise reader.lacking
    return outputs


def read_batch(returned: Any, spec: ProblemSpec, count: int, remarks: Remarks) -> Floats:
    """The outputs of `count` points, from a matrix, a list of rows, or columns."""
    shape = count, len(spec.outputs)
    if type(returned) is tuple and len(returned) == shape[1]:
        outputs = np.empty(shape)
        for j, column in enumerate(returned):
            if not _is_plain(column, (count,)):
                break
            outputs[:, j] = column
        else:
            return outputs
    if returned is None:
        raise EvaluationFailed("returned None")
    if isinstance(returned, list) and len(returned) == count:
        return np.array([read_row(_or_failed(row, spec), spec, remarks) for row in returned])
    reader = _Reader(spec, remarks)
    outputs = reader.columns(returned, 0, count, is_whole=True)
    outputs = outputs[:, None] if outputs.ndim == 1 == shape[1] else outputs
    if outputs.shape == shape:
        if reader.lacking and spec.has_failed(outputs).any():
            raise reader.lacking
        return outputs
    _refuse_lone_failure(outputs)
    raise Unreadable(
        f"the vectorized function returned shape {outputs.shape} for {count} points; "
        f"expected {shape}: {_expected(spec)}"
    )


def _is_plain(data: Any, shape: tuple[int, ...]) -> bool:
    return type(data) is np.ndarray and data.shape == shape and data.dtype is _FLOAT


class _Reader:
    """Takes nested and labelled parts apart. `first` is the place of a part's first output."""

    def __init__(self, spec: ProblemSpec, remarks: Remarks) -> None:
        self.spec, self.remarks = spec, remarks
        self.lacking: Unreadable | None = None  # forgiven where a constraint is violated

    def row(self, part: Any, first: int, *, is_whole: bool = False) -> Floats:
        if type(part) in _PLAIN:
            return self._numbers(part, first).ravel()
        if labelled := as_labelled(part):
            part = self._in_order(labelled, first, is_whole)
        if not isinstance(part, list | tuple | ValuesView | Iterator):
            return self._numbers(part, first, count=1).ravel()
        pieces = [np.empty(0)]
        for entry in part:
            pieces.append(self.row(entry, first))
            first += len(pieces[-1])
            if first > 2 * len(self.spec.outputs) + 1000:  # a generator may never end
                break
        return np.concatenate(pieces)

    def columns(self, part: Any, first: int, count: int, *, is_whole: bool = False) -> Floats:
        if labelled := as_labelled(part):
            part = tuple(self._in_order(labelled, first, is_whole))
        elif not (is_whole and isinstance(part, tuple)):
            return self._numbers(part, first, count)
        columns = []
        for entry in part:
            column = self.columns(entry, first, count)
            columns.append(np.full(count, column) if column.ndim == 0 else column)
            first += column.size // count or 1
        if columns and all(len(column) == count and column.ndim <= 2 for column in columns):
            return np.column_stack(columns)
        return self._numbers(part, first, count)

    def _in_order(self, data: Labelled, first: int, is_whole: bool) -> list[Any]:
        names = self.spec.outputs
        try:
            columns = find_columns(data.labels, tuple(names))
        except InputError as error:
            raise Unreadable(f"the function returned {error}") from None
        if not is_whole:  # then it stands for the next few outputs
            span = slice(first, first + len(data.labels))
            names, columns = names[span], columns[span]
        if None in columns[: self.spec.needed if is_whole else None]:
            if is_positional(data, names, columns):
                return data.entries
            self.lacking = Unreadable(f"the function returned {mismatch(data, names)}")
        elif is_whole and (None in columns or len(data.labels) > len(names)):
            self._remark_on_names(data, columns)
        return [math.nan if column is None else data.entries[column] for column in columns]

    def _remark_on_names(self, data: Labelled, columns: Sequence[int | None]) -> None:
        if None in columns and "missing" not in self.remarks:
            name = self.spec.outputs[columns.index(None)]
            self.remarks["missing"] = (
                f"The function did not return the extra {name!r}, so it is NaN."
            )
        if "undeclared" not in self.remarks and (
            others := sorted(set(range(len(data.labels))).difference(columns))
        ):
            names = brief([data.labels[j] for j in others], 300)
            self.remarks["undeclared"] = (
                f"The function also returns {names}, which the problem does not declare, so that "
                "is not stored. To keep numbers, name them in `extras`."
            )

    def _remark_on_truths(self, first: int, count: int) -> None:
        spec = self.spec
        given = set(spec.outputs[first : first + count])
        if names := [name for name in spec.constraints + spec.equalities if name in given]:
            self.remarks["truths"] = (
                f"The function returns true or false for {', '.join(names[:5])}. True counts as 1 "
                "and so as violated; False holds. A number that says by how much would guide the "
                "search better."
            )

    def _numbers(self, part: Any, first: int, count: int = 1) -> Floats:
        try:
            array = unmasked(part)
            if array.dtype.kind == "b" and "truths" not in self.remarks:
                self._remark_on_truths(first, array.size // count)
            if array.dtype.kind == "c":  # as from the root of a negative number
                raise EvaluationFailed("returned something other than real numbers", brief(part))
            if array.dtype.kind not in "SUV":
                return array.astype(_FLOAT)
        except OverflowError:
            raise EvaluationFailed("returned a number too large for a float") from None
        except (TypeError, ValueError):
            pass
        raise Unreadable(
            f"the function returned {brief(part)} in place of numbers; expected "
            f"{_expected(self.spec)}, as a tuple, a list or an array, or as a dict by name"
        )


def unmasked(data: Any) -> np.ndarray:
    """As an array, with NaN for what NumPy masks or pandas marks as missing."""
    if isinstance(data, np.ndarray) and hasattr(data, "mask"):
        masked: Any = data
        kind = object if data.dtype.kind in "OSU" else np.result_type(data.dtype, _FLOAT)
        return np.asarray(masked.astype(kind).filled(math.nan))
    if isinstance(data, list | tuple) and any(hasattr(entry, "mask") for entry in data):
        return np.array([unmasked(entry) for entry in data])
    array = np.asarray(data)
    if array.dtype.kind == "O":
        missing = [type(entry).__name__ == "NAType" for entry in array.flat]
        return np.where(np.reshape(missing, array.shape), math.nan, array)
    return array


def _or_failed(row: Any, spec: ProblemSpec) -> Any:
    return [math.nan] * len(spec.outputs) if row is None else row


def _refuse_lone_failure(outputs: Floats) -> None:
    """`return math.nan` marks a failure, however many outputs there are."""
    if outputs.size == 1 and not np.isfinite(outputs).all():
        raise EvaluationFailed(f"returned {outputs.item()}")


def _expected(spec: ProblemSpec) -> str:
    if not spec.scores_are_outputs:
        return brief(spec.outputs, 300)
    return (
        f"{len(spec.objectives)} objectives, then {len(spec.constraints)} constraints, "
        f"then {len(spec.equalities)} equalities"
    )
