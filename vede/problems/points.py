"""Reads points that a user gives in Python: rows by position, or labelled data by name."""

import math
from typing import Any

import numpy as np

from vede.arrays import AnyArray
from vede.errors import InputError
from vede.problems.labels import Labelled, as_labelled, find_columns, is_positional, mismatch
from vede.problems.returns import unmasked
from vede.problems.space import Space


def as_table(given: Any, space: Space, scores: list[str]) -> AnyArray:
    """A row a point. Labelled data gives the variables, and then the scores if it has them all."""
    if labelled := as_labelled(given):
        entries = _by_name(labelled, space, scores)
        columns = [_column(entry, space, j) for j, entry in enumerate(entries)]
        if len(lengths := {len(column) for column in columns} - {1}) > 1:
            raise InputError(f"the columns differ in length: {sorted(lengths)}")
        return np.column_stack(np.broadcast_arrays(*columns))
    if isinstance(given, list | tuple) and given and not _is_one_point(given, space):
        rows = [_row(row, space, scores) for row in given]
        widths = {len(row) for row in rows}
        if widths == {len(space), len(space) + len(scores)}:  # only some have their scores
            rows = [row + [math.nan] * (max(widths) - len(row)) for row in rows]
        elif len(widths) > 1:
            raise InputError(f"points must be rows of one length, not of {sorted(widths)}")
        return np.array([_objects(row) for row in rows])
    if isinstance(given, list | tuple):
        return _objects(list(given))[None, :]
    return np.atleast_2d(unmasked(given))


def _by_name(data: Labelled, space: Space, scores: list[str]) -> list[Any]:
    names, d = space.names + scores, len(space)
    found = find_columns(data.labels, tuple(names))
    if None in found[:d]:
        if is_positional(data, names, found):
            return data.entries
        raise InputError(f"the points have {mismatch(data, space.names)}")
    # One column serves a variable and a score of the same name.
    by_name = {name: j for name, j in zip(names, found, strict=True) if j is not None}
    places = [by_name.get(name) if j is None else j for name, j in zip(names, found, strict=True)]
    return [data.entries[j] for j in (places[:d] if None in places else places) if j is not None]


def _is_option(entry: Any, space: Space, j: int) -> bool:
    return j in space.choices and space.choices[j].place_of(entry) is not None


def _is_one_point(given: Any, space: Space) -> bool:
    first = given[0]
    return (
        _is_option(first, space, 0)
        or not (np.iterable(first) or as_labelled(first))
        or isinstance(first, str)
    )


def _row(row: Any, space: Space, scores: list[str]) -> list[Any]:
    if labelled := as_labelled(row):
        return _by_name(labelled, space, scores)
    if not np.iterable(row) or isinstance(row, str):
        return [row]
    return list(row if isinstance(row, list | tuple) else unmasked(row).tolist())


def _column(entry: Any, space: Space, j: int) -> AnyArray:
    if isinstance(entry, str) or not np.iterable(entry) or _is_option(entry, space, j):
        return _objects([entry])
    return _objects(list(entry) if isinstance(entry, list | tuple) else unmasked(entry).tolist())


def _objects(entries: list[Any]) -> AnyArray:
    """Options that are lists stay whole."""
    missing = ("NAType", "MaskedConstant")
    present = (math.nan if type(entry).__name__ in missing else entry for entry in entries)
    return np.fromiter(present, object, len(entries))
