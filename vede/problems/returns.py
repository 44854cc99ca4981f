"""Reads what a user's function returns."""

import math
from collections.abc import Iterator, Sequence, ValuesView
from typing import Any

import numpy as np

from vede.arrays import Floats
from vede.errors import InputError, brief
from vede.problems import array_outputs
from vede.problems.array_outputs import MOST_NUMBERS, Value
from vede.problems.faults import EvaluationFailed, Unreadable
from vede.problems.labels import (
    Labelled,
    as_labelled,
    find_columns,
    is_positional,
    mismatch,
    unmasked,
)
from vede.problems.spec import ProblemSpec

_FLOAT = np.dtype(np.float64)  # comparing with the class would convert it each time
_PLAIN = frozenset({float, int, np.float64})

Remarks = dict[str, str]  # for the user, by topic


def read_row(
    returned: Any, spec: ProblemSpec, remarks: Remarks, values: Floats | None = None, index: int = 0
) -> Floats:
    """Returns one point's outputs, NaN where masked. Formulas need its `values`, and the
    simulation's `index`."""
    count, kind = spec.plain_width, type(returned)
    if kind is np.ndarray:
        if returned.dtype is _FLOAT and returned.size == count:
            return returned.flatten()
    elif (kind is tuple or kind is list) and _PLAIN.issuperset(map(type, returned)):
        if len(returned) == count:
            return np.array(returned, _FLOAT)
    elif returned is None:
        raise EvaluationFailed("returned None")
    reader, count = _Reader(spec, remarks), len(spec.returned)
    if (entries := reader.with_arrays(returned, ())) is None:
        outputs = reader.row(returned, 0, is_whole=True)
        if outputs.size != count:
            _refuse_lone_failure(outputs)
            raise Unreadable(
                f"the function returned {outputs.size} outputs, {brief(returned)}; "
                f"expected {count}: {_expected(spec)}"
            )
    if entries is not None or count != spec.plain_width:
        outputs = _completed(outputs.tolist() if entries is None else entries, spec, values, index)
    if reader.lacking and spec.has_failed(outputs[None, :])[0]:
        raise reader.lacking
    return outputs


def read_batch(
    returned: Any, spec: ProblemSpec, values: Floats, remarks: Remarks, index: int = 0
) -> Floats:
    """Returns the outputs of these points, from a matrix, a list of rows, or columns."""
    shape = count, width = len(values), len(spec.returned)
    if type(returned) is tuple and len(returned) == spec.plain_width:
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
        pairs = zip(returned, values, strict=True)
        rows = [read_row(_or_failed(row, spec), spec, remarks, x, index) for row, x in pairs]
        return array_outputs.table_of(rows, len(spec.outputs))
    reader = _Reader(spec, remarks)
    if (columns := reader.with_arrays(returned, (count,))) is None:
        outputs = reader.columns(returned, 0, count, is_whole=True)
        outputs = outputs[:, None] if outputs.ndim == 1 == width else outputs
        if outputs.shape != shape:
            _refuse_lone_failure(outputs)
            raise Unreadable(
                f"the vectorized function returned shape {outputs.shape} for {count} points; "
                f"expected {shape}: {_expected(spec)}"
            )
    if columns is not None or width != spec.plain_width:
        designs = zip(values, *(outputs.T if columns is None else columns), strict=True)
        rows = [_completed(entries, spec, x, index) for x, *entries in designs]
        outputs = array_outputs.table_of(rows, len(spec.outputs))
    if reader.lacking and spec.has_failed(outputs).any():
        raise reader.lacking
    return outputs


def _completed(entries: list[Any], spec: ProblemSpec, values: Floats | None, index: int) -> Floats:
    """Returns the row of what the function returned and of the formulas."""
    found: dict[str, Value] = dict(zip(spec.returned, entries, strict=True))
    refuse_unfit(found, spec)
    if spec.formulas and len(found) < len(spec.outputs):
        assert values is not None
        found |= {name: np.ravel(v).item() for name, v in found.items() if np.size(v) == 1}
        found |= {name: math.nan for name, value in found.items() if not np.size(value)}
        found |= spec.formulas.of_one(values, found, spec.given(index))
        refuse_unfit(found, spec)
    return array_outputs.row_of([found[name] for name in spec.outputs])


def refuse_unfit(found: dict[str, Value], spec: ProblemSpec) -> None:
    for name in spec.objectives:
        if (size := np.size(found.get(name, 0))) > 1:
            raise Unreadable(
                f"the objective {name} is an array of {size:,}; expected one number, as a formula "
                "such as max(...) or a Match makes of an array"
            )
    sizes = {name: np.size(value) for name, value in found.items() if np.size(value) > 1}
    if (total := sum(sizes.values())) > MOST_NUMBERS:
        raise Unreadable(
            f"the arrays, such as {max(sizes, key=sizes.__getitem__)}, have {total:,} numbers; the "
            f"limit for one simulation is {MOST_NUMBERS:,}"
        )


def _is_plain(data: Any, shape: tuple[int, ...]) -> bool:
    return type(data) is np.ndarray and data.shape == shape and data.dtype is _FLOAT


class _Reader:
    """Takes nested and labelled parts apart. `first` is the place of a part's first output."""

    def __init__(self, spec: ProblemSpec, remarks: Remarks) -> None:
        self.spec, self.remarks = spec, remarks
        self.lacking: Unreadable | None = None  # forgiven where a constraint is violated

    def with_arrays(self, returned: Any, batch: tuple[int, ...]) -> list[Floats] | None:
        """Returns a part for each output, if some are arrays. `batch` is the shape of a column.
        Parts that together have a number for each output are taken as those numbers."""
        names, labelled = self.spec.returned, as_labelled(returned)
        parts = labelled.entries if labelled else returned
        is_listed = labelled or isinstance(parts, tuple if batch else list | tuple)
        if is_listed and _PLAIN.issuperset(map(type, parts)):
            if labelled or len(names) > 1:
                return None
            is_listed = False
        parts = parts if is_listed else [returned]
        if labelled:
            parts = self._in_order(labelled, 0, is_whole=True)
        if len(parts) != len(names) or any(map(as_labelled, parts)):
            return None
        try:
            arrays = [self._numbers(part, j, np.size(part) or 1) for j, part in enumerate(parts)]
        except (Unreadable, ValueError):
            return None
        if batch:
            arrays = [array if array.ndim else np.full(batch, array) for array in arrays]
        sizes = [array.size // math.prod(batch) for array in arrays]
        objectives = self.spec.objectives
        if max(sizes) < 2 or any(array.shape[: len(batch)] != batch for array in arrays):
            return None
        if not labelled and (
            sum(sizes) == len(names)
            or any(size > 1 and name in objectives for name, size in zip(names, sizes, strict=True))
        ):
            return None
        for name, array, size in zip(names, arrays, sizes, strict=True):
            if size != max(shape := array.shape[len(batch) :], default=1):
                raise Unreadable(
                    f"the function returned shape {shape} for {name}; expected one axis, as "
                    "`ravel` gives"
                )
        return [array.reshape(*batch, size) for array, size in zip(arrays, sizes, strict=True)]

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
            if first > 2 * len(self.spec.returned) + 1000:  # a generator may never end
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
        names = self.spec.returned
        try:
            columns = find_columns(data.labels, tuple(names))
        except InputError as error:
            raise Unreadable(f"the function returned {error}") from None
        if not is_whole:  # then it stands for the next few outputs
            span = slice(first, first + len(data.labels))
            names, columns = names[span], columns[span]
        absent = {name for name, column in zip(names, columns, strict=True) if column is None}
        if absent - self.spec.optional if is_whole else absent:
            if is_positional(data, names, columns):
                return data.entries
            self.lacking = Unreadable(f"the function returned {mismatch(data, names)}")
        elif is_whole and (None in columns or len(data.labels) > len(names)):
            self._remark_on_names(data, columns)
        return [math.nan if column is None else data.entries[column] for column in columns]

    def _remark_on_names(self, data: Labelled, columns: Sequence[int | None]) -> None:
        if None in columns and "missing" not in self.remarks:
            name = self.spec.returned[columns.index(None)]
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
        given = set(spec.returned[first : first + count])
        if names := [name for name in spec.limit_titles if name in given]:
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


def _or_failed(row: Any, spec: ProblemSpec) -> Any:
    return [math.nan] * len(spec.returned) if row is None else row


def _refuse_lone_failure(outputs: Floats) -> None:
    """`return math.nan` marks a failure, however many outputs there are."""
    if outputs.size == 1 and not np.isfinite(outputs).all():
        raise EvaluationFailed(f"returned {outputs.item()}")


def _expected(spec: ProblemSpec) -> str:
    if spec.returned != spec.scores:
        return brief(spec.returned, 300)
    return (
        f"{len(spec.objectives)} objectives, then {len(spec.constraints)} constraints, "
        f"then {len(spec.equalities)} equalities"
    )
