"""The scores and outputs of starting points, between a table and columns by name."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from vede.arrays import AnyArray, Floats
from vede.errors import InputError
from vede.problems.array_outputs import MOST_NUMBERS, cells_of, from_cells
from vede.problems.spec import ProblemSpec


def by_name(spec: ProblemSpec, outputs: Floats) -> dict[str, AnyArray]:
    return dict(zip(spec.outputs, cells_of(outputs, len(spec.outputs)), strict=True))


def as_columns(spec: ProblemSpec, found: Mapping[str, AnyArray], count: int) -> Floats:
    """Returns the problem's `columns`, and after them what rows of outputs have of their arrays."""
    nothing, width = np.full(count, np.nan), len(spec.outputs)
    for name in spec.objectives:
        if found.get(name, nothing).dtype == object and any(np.size(v) > 1 for v in found[name]):
            raise InputError(f"the objective {name} is an array; expected one number")
    outputs = from_cells([found.get(name, nothing) for name in spec.outputs])
    if outputs.shape[1] > 3 * width + MOST_NUMBERS:
        raise InputError(f"a design's arrays may have {MOST_NUMBERS:,} numbers")
    numbers = {**found, **dict(zip(spec.outputs, outputs.T, strict=False))}
    columns = [numbers.get(name, nothing) for name in spec.columns]
    return np.column_stack([*columns, outputs[:, width:]]).astype(float, copy=False)


def column_of(entries: Iterable[Any]) -> AnyArray:
    """Returns floats, or objects if some entries are arrays."""
    with suppress(TypeError, ValueError):
        if isinstance(entries, np.ndarray):
            return entries.astype(float)
    values = [np.asarray(math.nan if entry is None else entry, float) for entry in entries]
    if not any(value.ndim for value in values):
        return np.array(values, float)
    return np.fromiter((v.ravel() if v.ndim else float(v) for v in values), object, len(values))
