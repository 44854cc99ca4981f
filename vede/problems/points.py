"""Reads points that a user gives in Python: rows by position, or labelled data by name."""

import math
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.errors import InputError, brief, is_number, unknown
from vede.problems.labels import (
    Labelled,
    as_labelled,
    element_places,
    find_columns,
    folded,
    is_positional,
    mismatch,
    unmasked,
)
from vede.problems.space import Space
from vede.problems.spec import ProblemSpec

NOT_GIVEN: Any = type("NotGiven", (float,), {})(math.nan)  # a variable that has no column


def as_table(given: Any, space: Space, spec: ProblemSpec | None) -> AnyArray:
    """A row a point. With a `spec`, labelled data gives the variables
    and then its `columns`."""
    if labelled := as_labelled(given):
        entries = _by_name(labelled, space, spec)
        columns = [_column(entry, space, j) for j, entry in enumerate(entries)]
        sizes, d = list(map(len, columns)), len(space)
        # Beside one design and its objectives, a list of numbers is an array.
        if spec and max(sizes[: d + len(spec.objectives)]) == 1:
            columns[d:] = [c if len(c) == 1 else _objects([c.tolist()]) for c in columns[d:]]
        if len(lengths := {len(column) for column in columns} - {1}) > 1:
            raise InputError(f"the columns differ in length: {sorted(lengths)}")
        return np.column_stack(np.broadcast_arrays(*columns))
    if isinstance(given, list | tuple) and given and not _is_one_point(given, space):
        rows = [_row(row, space, spec) for row in given]
        widths = {len(row) for row in rows}
        allowed = [0, len(spec.scores), len(spec.columns)] if spec else [0]
        if widths <= {len(space) + more for more in allowed}:  # some may lack their outputs
            rows = [row + [math.nan] * (max(widths) - len(row)) for row in rows]
        elif len(widths) > 1:
            raise InputError(f"points must be rows of one length, not of {sorted(widths)}")
        return np.array([_objects(row) for row in rows])
    if isinstance(given, list | tuple):
        return _objects(list(given))[None, :]
    return np.atleast_2d(unmasked(given))


def variables_in(data: Labelled, spec: ProblemSpec) -> dict[str, Any]:
    """Returns the entries that are named after a variable, and after no output."""
    names = {*spec.space.names, *(parameter.name for parameter in spec.space.parameters)}
    wanted = {*map(folded, names)} - {*map(folded, spec.outputs)}
    return {label: entry for label, entry in zip(*data[:2], strict=True) if folded(label) in wanted}


def with_entries(
    values: Floats, given: Any, space: Space, *, is_strict: bool, slack: float = 0
) -> Floats:
    """Returns a design's values, with those in their place that are given: some by name, or all.
    Unless it `is_strict`, other names are passed over. So is a change within the share `slack`."""
    if not (data := as_labelled(given)):
        table = as_table(given, space, None)
        if len(table) != 1:
            raise InputError(f"expected one design, not {len(table)}")
        return space.read(table, bounded=True, numbered=False)[0]
    entries = space.arguments(values[None]).astype(object)[0]
    data = _with_arrays_split(data, space) if space.has_arrays else data
    found = find_columns(data.labels, tuple(space.names))
    if is_strict and (others := [k for k in range(len(data.labels)) if k not in found]):
        raise unknown("variable", data.labels[others[0]], space.names)
    for j, k in enumerate(found):
        if k is not None:
            (entry,) = _column(data.entries[k], space, j)[:1].tolist() or [None]
            is_real = is_number(entry) and is_number(entries[j]) and not space.counted[j]
            if not (is_real and math.isclose(entry, entries[j], rel_tol=slack)):
                entries[j] = entry
    return space.read(entries[None], bounded=True, numbered=False)[0]


def _by_name(data: Labelled, space: Space, spec: ProblemSpec | None) -> list[Any]:
    names = space.names + (spec.columns if spec else [])
    data = _with_arrays_split(data, space) if space.has_arrays else data
    data = _with_elements_joined(data, spec) if spec else data
    found = find_columns(data.labels, tuple(names))
    may_lack = [v.when or (spec and v.was is not ...) for v in space.variables]
    if any(j is None and not may for j, may in zip(found, may_lack, strict=False)):
        if is_positional(data, names, found):
            return data.entries
        remedy = "give each variable, or a new one its earlier value with `was`: " if spec else ""
        raise InputError(f"{remedy}the points have {mismatch(data, space.names)}")
    # One column serves a variable and a score of the same name.
    by_name = {name: j for name, j in zip(names, found, strict=True) if j is not None}
    places = [by_name.get(name) if j is None else j for name, j in zip(names, found, strict=True)]
    return [NOT_GIVEN if j is None else data.entries[j] for j in places]


def _with_elements_joined(data: Labelled, spec: ProblemSpec) -> Labelled:
    """The columns of an output's elements become one, of arrays."""
    arrays = element_places(data.labels, spec.outputs, spec.space.names)
    if not arrays:
        return data
    joined: dict[str, Any] = {}
    for name, places in arrays.items():
        try:
            table = np.array([unmasked(data.entries[j]) for j in places], float).T
        except (TypeError, ValueError) as error:
            raise InputError(f"the elements of {name} must be numbers: {error}") from None
        rows = list(map(spec.array_from, np.atleast_2d(table)))
        joined[name] = rows if table.ndim > 1 else rows[0]
    used = {j for places in arrays.values() for j in places}
    pairs = enumerate(zip(data.labels, data.entries, strict=True))
    labels, entries = zip(
        *(p for j, p in pairs if j not in used and p[0] not in joined), *joined.items(), strict=True
    )
    return data._replace(labels=labels, entries=list(entries))


def _with_arrays_split(data: Labelled, space: Space) -> Labelled:
    """An array under its own name, for one point or for many, becomes its columns."""
    arrays = [each for each in space.parameters if each.variable.size]
    found = find_columns(data.labels, tuple(each.name for each in arrays))
    by_place, labels, entries = dict(zip(found, arrays, strict=True)), [], []
    for place, (label, entry) in enumerate(zip(data.labels, data.entries, strict=True)):
        if place not in by_place:
            labels.append(label)
            entries.append(entry)
            continue
        names, j = space.names[by_place[place].columns], by_place[place].columns.start
        items = list(entry) if _is_many(entry, space, j) else [entry]
        is_off = by_place[place].variable.when and all(item is None for item in items)
        rows = items if is_off or any(_is_many(item, space, j) for item in items) else [items]
        rows = [list(row) if _is_many(row, space, j) else [row] * len(names) for row in rows]
        if any(len(row) != len(names) for row in rows):
            raise InputError(f"{label} must have {len(names)} entries, not {brief(entry)}")
        labels += names
        is_one = len(rows) == 1
        entries += rows[0] if is_one else [_objects(list(c)) for c in zip(*rows, strict=True)]
    return data._replace(labels=tuple(labels), entries=entries)


def _is_many(entry: Any, space: Space, j: int) -> bool:
    return np.iterable(entry) and not isinstance(entry, str) and not _is_option(entry, space, j)


def _is_option(entry: Any, space: Space, j: int) -> bool:
    return j in space.choices and space.choices[j].place_of(entry) is not None


def _is_one_point(given: Any, space: Space) -> bool:
    first = given[0]
    return (
        _is_option(first, space, 0)
        or not (np.iterable(first) or as_labelled(first))
        or isinstance(first, str)
    )


def _row(row: Any, space: Space, spec: ProblemSpec | None) -> list[Any]:
    if labelled := as_labelled(row):
        return _by_name(labelled, space, spec)
    if not np.iterable(row) or isinstance(row, str):
        return [row]
    return list(row if isinstance(row, list | tuple) else unmasked(row).tolist())


def _column(entry: Any, space: Space, j: int) -> AnyArray:
    if not _is_many(entry, space, j):
        return _objects([entry])
    return _objects(list(entry) if isinstance(entry, list | tuple) else unmasked(entry).tolist())


def _objects(entries: list[Any]) -> AnyArray:
    """Options that are lists stay whole."""
    missing = ("NAType", "MaskedConstant")
    present = (math.nan if type(entry).__name__ in missing else entry for entry in entries)
    return np.fromiter(present, object, len(entries))
