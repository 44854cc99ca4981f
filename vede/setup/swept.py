"""Reads the designs of a sweep: a grid, a table, or an earlier run's front."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vede.arrays import Floats, Indices
from vede.errors import InputError, brief
from vede.formatting import counted
from vede.problems.problem import Problem
from vede.problems.replicates import by_design
from vede.problems.space import Space
from vede.problems.variables import Choice, Real
from vede.results.result import Result, as_result
from vede.setup.point_file import read_points
from vede.setup.translation import Translation
from vede.setup.typed_designs import entry_of, middle_of, setting_of
from vede.setup.warm_start import from_data, is_run_file
from vede.textfiles import parse_number

MOST_DESIGNS = 100_000
Note = Callable[[str], None]
Axis = tuple[range, Floats]  # a variable's columns, and a row for each of its values


def swept(given: Any, problem: Problem, note: Note) -> Floats:
    space, is_path = problem.spec.space, isinstance(given, str | os.PathLike)
    if isinstance(given, Result) or (is_path and is_run_file(Path(given))):
        return front_of(as_result(given), problem, note)[0]
    if isinstance(given, Mapping):
        axes = [_axis_of(space, name, entries) for name, entries in given.items()]
        return crossed(problem, middle_of(space)[None], axes, note)[0]
    offer = read_points(Path(given), problem.spec) if is_path else from_data(given, problem.spec)
    if not offer.fits.all():
        raise InputError(f"{offer.source or 'the table'}, {offer.example}")
    _check_count(len(offer.values))
    for row in np.flatnonzero(~problem.spec.allows(offer.values))[:1].tolist():
        raise InputError(f"design {row + 1}, {space.show(offer.values[row])}, is not allowed")
    return offer.values


def front_of(run: Result, problem: Problem, note: Note) -> tuple[Floats, Indices]:
    """Returns the designs that fit this problem, and their rows of that front."""
    values, fits = Translation(run, problem).values(run.record.archive.X[run.record.front])
    fits[fits] = problem.spec.allows(values[fits])
    if not fits.any():
        raise InputError(
            "no design of that run's front lies within this problem's bounds and checks"
        )
    if lost := int((~fits).sum()):
        note(f"Left out, as outside this problem's bounds or checks: {counted(lost, 'design')}.")
    return values[fits], np.flatnonzero(fits)


def _check_count(count: float) -> None:
    if count > MOST_DESIGNS:
        raise InputError(f"a sweep may have {MOST_DESIGNS:,} designs, not {count:,}")


def _axis_of(space: Space, name: Any, entries: Any) -> Axis:
    _, columns, _ = setting_of(space, f"{name}=")
    is_one = isinstance(entries, str) or not np.iterable(entries)
    if not is_one and hasattr(entries, "__len__"):
        _check_count(len(entries))
    entries = [entries] if is_one else list(entries)
    if len(columns) > 1 and entries and not np.iterable(entries[0]):  # one value of an array
        entries = [entries]
    rows = [[entry] if len(columns) == 1 else list(entry) for entry in entries]
    if not rows or any(len(row) != len(columns) for row in rows):
        raise InputError(
            f"{name} needs a list of values, each of {counted(len(columns), 'element')}"
        )
    return columns, np.array([list(map(space.value, columns, row)) for row in rows])


def typed_axis(space: Space, setting: str) -> Axis:
    """From "depth=10:40:7" or "metal=steel,brass". An array as a whole takes one value."""
    name, columns, text = setting_of(space, setting)
    j, texts = columns[0], [each.strip() for each in text.strip("[] ").split(",")]
    variable = space.variables[j]
    if isinstance(variable, Choice) and len(columns) == 1:
        texts = (
            [text] if text in map(str, variable.labels) else [t.strip() for t in text.split(",")]
        )
    elif ":" in text:
        return columns, np.repeat(_spaced(space, j, name, text)[:, None], len(columns), axis=1)
    entries = [entry_of(space, j, each) for each in texts]
    return _axis_of(space, name, entries if len(columns) == 1 else [entries])


def _spaced(space: Space, j: int, name: str, text: str) -> Floats:
    """They are even in the logarithm where the search is, and lie on the variable's steps."""
    numbers, variable = [*map(parse_number, text.split(":"))], space.variables[j]
    low, high, count = numbers if len(numbers) == 3 else (None, None, None)
    if low is None or high is None or count is None or not (count >= 2 and count % 1 == 0):
        raise InputError(f"write {name}=LOW:HIGH:N, with an N of 2 or more, not {brief(text)}")
    _check_count(count)
    ends = [space.value(j, end) for end in (low, high)]
    spacing: Any = np.geomspace if isinstance(variable, Real) and variable.log else np.linspace
    values = np.array([float(f"{value:.14g}") for value in spacing(*ends, int(count))])
    values[[0, -1]] = ends
    if space.counted[j]:
        grid = getattr(variable, "grid", None)
        first, step = (grid.low, grid.step) if grid else (0, 1)
        values = first + step * np.round((values - first) / step)
    return np.array([space.value(j, value) for value in dict.fromkeys(values.tolist())])


def crossed(
    problem: Problem, bases: Floats, axes: Sequence[Axis], note: Note
) -> tuple[Floats, Indices]:
    """Returns each base with each combination of values, of which the last axis changes fastest;
    and for each of those designs, its base."""
    space, columns = problem.spec.space, [j for own, _ in axes for j in own]
    for j in (j for j in columns if columns.count(j) > 1):
        raise InputError(f"{space.names[j]} is given twice")
    shape = [len(bases), *(len(rows) for _, rows in axes)]
    _check_count(math.prod(shape))
    owners, *places = np.unravel_index(np.arange(math.prod(shape)), shape)
    if not axes:
        return bases, owners
    # Variables that are off get a value, as a setting may switch one on.
    values = np.where(np.isnan(bases), middle_of(space), bases)[owners]
    for (own, rows), place in zip(axes, places, strict=True):
        values[:, own] = rows[place]
    values, fits = space.fitted(values)
    if not fits.all():
        raise InputError(f"{space.show(values[~fits][0])} is no design of this problem")
    firsts = by_design(values).first  # a variable that is off makes no further designs
    is_allowed = problem.spec.allows(values[firsts])
    if not is_allowed.any():
        raise InputError("the problem's checks allow none of these designs")
    if lost := int((~is_allowed).sum()):
        note(f"Left out, as they are not allowed: {counted(lost, 'design')}.")
    return values[firsts[is_allowed]], owners[firsts[is_allowed]]
