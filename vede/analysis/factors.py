"""Designs as inputs for a model: numbers from 0 to 1, in a few columns for each variable."""

from typing import NamedTuple

import numpy as np

from vede.arrays import Floats, Indices, Mask
from vede.problems.space import Space
from vede.problems.variables import Choice, Permutation, Variable

MOST_OPTIONS = 8  # that get a column each


class Factor(NamedTuple):
    """A variable, an element of an array, or a whole permutation."""

    name: str
    inputs: Floats  # a row for each design
    is_on: Mask


def is_ordered(variable: Variable) -> bool:
    """Whether its values are amounts, which rise from one end of its range to the other."""
    if isinstance(variable, Choice):
        return variable.ordered and variable.numeric and bool((np.diff(variable.options) > 0).all())
    return not isinstance(variable, Permutation)


def in_unit_range(space: Space, values: Floats) -> Floats:
    """Logarithms where the search uses them, and NaN for what is off."""
    low, high = space.bounds
    unit = (space.genes(values) - low) / np.where(high > low, high - low, 1)
    return np.where(np.isnan(values), np.nan, unit.clip(0, 1))


def factors_of(space: Space, values: Floats, rng: np.random.Generator) -> list[Factor]:
    """Of the variables that take more than one value in these designs."""
    unit, factors = in_unit_range(space, values), []
    for name, variable, columns in space.parameters:
        if isinstance(variable, Permutation):
            parts = [(name, unit[:, columns])]
        elif isinstance(variable, Choice) and (
            variable.high < MOST_OPTIONS or not variable.ordered
        ):
            parts = [(space.names[j], _by_option(values[:, j])) for j in range(len(space))[columns]]
        else:
            parts = [(space.names[j], unit[:, [j]]) for j in range(len(space))[columns]]
        is_on = ~np.isnan(values[:, columns.start])
        for title, inputs in parts:
            if is_on.any() and np.ptp(inputs[is_on], axis=0).any():
                # Any fixed stand-in would tell the model the value of the variable that it needs.
                inputs[~is_on] = rng.choice(inputs[is_on], (~is_on).sum())
                factors.append(Factor(title, inputs, is_on))
    return factors


def _by_option(places: Floats) -> Floats:
    options, counts = np.unique(places[~np.isnan(places)], return_counts=True)
    commonest = options[np.argsort(-counts, kind="stable")[: 1 if len(options) == 2 else None]]
    return (places[:, None] == commonest[:MOST_OPTIONS]).astype(float)


def spread_out(points: Floats, count: int) -> Indices:
    """Rows of which each is the farthest from those before it. Equal rows come once."""
    squares, rows = (points * points).sum(axis=1), [0]
    nearest = np.full(len(points), np.inf)
    while len(rows) < count:
        nearest = np.minimum(nearest, squares + squares[rows[-1]] - 2 * (points @ points[rows[-1]]))
        if nearest.max() < 1e-10:
            break
        rows.append(int(nearest.argmax()))
    return np.array(rows)
