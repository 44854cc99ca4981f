"""Rows of outputs in which some outputs are arrays.

A row begins with a number for each of the `count` outputs; for an array, that is its largest
element. A row that has arrays goes on with each output's smallest element, then each output's
length, and then the elements, array after array. An output that is a number has NaN in those
places. So any rows can be filled up with NaN and stacked, and a row without arrays pays nothing.
"""

import math
from collections.abc import Sequence

import numpy as np

from vede.arrays import AnyArray, Floats, Indices

MOST_NUMBERS = 1_000_000  # in all the arrays of one simulation

Value = float | Floats


def row_of(entries: Sequence[Value]) -> Floats:
    """An array of one element counts as a number, and an empty one as NaN."""
    head, arrays = np.full((3, len(entries)), math.nan), []
    for j, entry in enumerate(entries):
        if not isinstance(entry, np.ndarray):
            head[0, j] = entry
        elif entry.size > 1:
            # An infinity at either end spoils the array, as it would a number.
            low, high = entry.min(), entry.max()
            head[:, j] = low if low == -math.inf else high, low, entry.size
            arrays.append(entry)
        elif entry.size:
            head[0, j] = entry.item()
    return np.concatenate([head.ravel(), *arrays]) if arrays else head[0]


def lengths_in(outputs: Floats, count: int) -> Indices:
    """Returns each output's length in a row or in rows, with 0 for a number."""
    if outputs.shape[-1] == count:
        return np.zeros(outputs.shape, np.intp)
    return np.nan_to_num(outputs[..., 2 * count : 3 * count]).astype(np.intp)


def entries_of(row: Floats, count: int) -> list[Value]:
    entries, start = row[:count].tolist(), 3 * count
    lengths = lengths_in(row, count)
    for j in np.flatnonzero(lengths).tolist():
        entries[j] = row[start : start + lengths[j]]
        start += lengths[j]
    return entries


def trimmed(row: Floats, count: int) -> Floats:
    """Returns the row without what was added to fill it up."""
    if len(row) == count or not (numbers := lengths_in(row, count).sum()):
        return row[:count]
    return row[: 3 * count + numbers]


def widened(table: Floats, width: int) -> Floats:
    if table.shape[1] == width:
        return table
    return np.hstack([table, np.full((len(table), width - table.shape[1]), math.nan)])


def stacked(tables: Sequence[Floats]) -> Floats:
    try:
        return np.concatenate(tables)
    except ValueError:  # their widths differ
        width = max(table.shape[1] for table in tables)
        return np.concatenate([widened(table, width) for table in tables])


def table_of(rows: Sequence[Floats], count: int) -> Floats:
    return stacked([np.empty((0, count)), *(row[None] for row in rows)])


def with_rows(table: Floats, rows: AnyArray | slice, new: Floats) -> Floats:
    """Puts new rows in these places. The table changes in place, unless it is too narrow."""
    table = widened(table, max(table.shape[1], new.shape[1]))
    table[rows] = widened(new, table.shape[1])
    return table


def smallest(outputs: Floats, count: int) -> Floats:
    """Returns each output's smallest element, or the output itself."""
    if outputs.shape[1] == count:
        return outputs
    least = outputs[:, count : 2 * count]
    return np.where(np.isnan(least), outputs[:, :count], least)


def by_output(outputs: Floats, count: int) -> list[Floats]:
    """Returns a column for each number, and for each array a table that NaN fills up."""
    columns, lengths = list(outputs[:, :count].T.copy()), lengths_in(outputs, count)
    starts = 3 * count + np.cumsum(lengths, axis=1) - lengths
    for j in np.flatnonzero(lengths.any(axis=0)).tolist():
        columns[j] = np.full((len(outputs), lengths[:, j].max()), math.nan)
        for i, (start, length) in enumerate(zip(starts[:, j], lengths[:, j], strict=True)):
            columns[j][i, :length] = outputs[i, start : start + length]
    return columns


def cells_of(outputs: Floats, count: int) -> list[AnyArray]:
    """Returns a column for each output. That of an array holds objects, each of its length."""
    columns: list[AnyArray] = list(outputs[:, :count].T)
    if arrays := np.flatnonzero(lengths_in(outputs, count).any(axis=0)).tolist():
        rows = [entries_of(row, count) for row in outputs]
        for j in arrays:
            columns[j] = np.fromiter((row[j] for row in rows), object, len(rows))
    return columns


def from_cells(columns: Sequence[AnyArray]) -> Floats:
    if all(column.dtype != object for column in columns):
        return np.column_stack(columns)
    return table_of([row_of(entries) for entries in zip(*columns, strict=True)], len(columns))


def in_words(value: Value, digits: int = 6) -> str:
    if not isinstance(value, np.ndarray):
        return f"{value:.{digits}g}"
    return f"{value.size:,} numbers, {np.fmin.reduce(value):.6g} to {np.fmax.reduce(value):.6g}"
